# Corrected expression: the latent prediction with some terms held at their
# means over the fitted cells.

# A function of `fitted_cells()` that gives what the terms in `remove` add to
# `genes`, beyond what they add to the average fitted cell.
removed_effects <- function(fit, remove, genes) {
  removed <- choose_terms(fit, remove)
  beta <- fit$summaries$beta$mean[genes, removed$columns, drop = FALSE]
  usual <- average_effects(fit, genes, removed$columns, removed$random)
  function(cells) {
    cells$groups <- cells$groups[removed$random]
    tcrossprod(beta, cells$x[, removed$columns, drop = FALSE]) +
      sum_over_groups(cells, genes, level_means) - usual
  }
}

# The numbers of the design's `columns` and the names of the `random` terms that
# `remove` names. A variable stands for every term that it is part of.
choose_terms <- function(fit, remove) {
  columns <- column_labels(fit)
  rules <- fit$model$recipe$design$groups
  random <- lapply(rules, function(rule) names(rule$calls))
  random <- Map(c, names(random), random)
  known <- unique(as.character(unlist(c(columns, random))))
  if (is.factor(remove)) remove <- as.character(remove)
  if (!is.null(remove) && (!is.character(remove) || anyNA(remove))) {
    abort_argument(remove, "remove", "names of the design's terms", TRUE)
  }
  unknown <- setdiff(remove, known)
  if (length(unknown) > 0) {
    abort_cosin(c(
      "{.arg remove} names {first_few(unknown)}, which the fit's design lacks.",
      i = "Its terms are {first_few(setdiff(known, '(Intercept)'), 20)}.",
      i = "To remove another variable, fit again with it in {.arg design}."
    ))
  }
  is_named <- function(labels) any(labels %in% (remove %||% known))
  list(
    columns = which(vapply(columns, is_named, NA)),
    random = names(Filter(is_named, random))
  )
}

# For each column of the design: its own name, its term's, and its variables'.
# The recipe does not record the terms, so one typical cell is coded again.
column_labels <- function(fit) {
  recipe <- fit$model$recipe$design
  values <- lapply(recipe$rules, function(rule) {
    rule$levels[1] %||% rbind(rule$centre)
  })
  term <- attr(code_design(recipe, values, 0, 1, cell_side), "assign")
  uses <- attr(recipe$terms, "factors")
  calls <- term_variables(recipe$terms)
  Map(function(name, term) {
    if (is.na(term) || term == 0) {
      return(name)
    }
    used <- uses[, term] > 0
    labels <- names(recipe$rules)[used]
    columns <- unlist(lapply(calls[used], all.vars))
    unique(c(labels, paste(labels, collapse = ":"), columns, name))
  }, as.character(colnames(fit$model$x)), term[recipe$columns])
}
