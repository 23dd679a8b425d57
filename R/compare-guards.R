# Which terms of a comparison cannot be tested, and why.

# The names of the design's columns that can be tested on all cells.
testable_columns <- function(study, layout, removed) {
  design <- study$design
  wanted <- colnames(design$x)[design$reported]
  if (length(wanted) == 0) {
    abort_cosin(c(
      "{.arg design} only groups the samples, and has nothing to compare.",
      i = "Add the condition, as in {.code ~ donor + condition}."
    ))
  }
  problems <- lapply(wanted, function(column) {
    if (column %in% names(layout$aliased)) {
      confounded_problem(design, column, layout$aliased[[column]])
    } else if (!column %in% layout$replicated) {
      unreplicated_problem(study, column, layout)
    } else if (removed[[column]]$share > 0.95) {
      removed_problem(design, column, removed[[column]]$by)
    }
  })
  tested <- wanted[lengths(problems) == 0]
  lost <- column_terms(design, setdiff(wanted, tested))
  report_problems(Filter(length, problems), lost, fatal = length(tested) == 0)
  tested
}

column_terms <- function(design, columns) {
  design$term[match(columns, colnames(design$x))]
}

# A cause and its remedies, as plain text in which nothing is left to evaluate.
problem <- function(cause, ..., .envir = parent.frame()) {
  vapply(c(cause, ...), function(line) {
    cli::format_inline(gsub("\\s+", " ", line), .envir = .envir)
  }, "", USE.NAMES = FALSE)
}

# One report for each term. A batch is in a design to be adjusted for, so the
# loss of its own test is worth only a message.
report_problems <- function(problems, terms, fatal) {
  batch <- is_batch_name(terms)
  for (i in intersect(order(batch, -seq_along(terms)), match(terms, terms))) {
    lines <- problems[[i]]
    template <- sprintf("{lines[[%d]]}", seq_along(lines))
    names(template) <- c("", rep("i", length(lines) - 1))
    if (fatal) abort_cosin(template)
    if (batch[i]) inform_cosin(template[1]) else warn_cosin(template)
  }
}

confounded_problem <- function(design, column, others) {
  term <- column_terms(design, column)
  varies <- any(design$x[, column] != design$x[1, column])
  if (!varies) {
    return(problem(
      "Cannot test {first_few(column)}: it is the same in all samples.",
      "A comparison needs samples of each condition in one fit."
    ))
  }
  others <- setdiff(column_terms(design, others), term)
  if (length(others) == 0 && !is.null(design$pairing)) {
    return(problem(
      "Cannot test {first_few(term)}: it is confounded with
       {first_few(design$pairing)}, within whose levels it does not vary.",
      "To compare it between those, leave {first_few(design$pairing)} out of
       {.arg design}, and write {.code sample = {deparse1(design$pairing)}}."
    ))
  }
  problem(
    "Cannot test {first_few(term)}: it is confounded with
     {first_few(c(others, design$pairing))}, so their effects cannot be told
     apart.",
    "Only samples of each condition in the same batch can separate them. With
     the batch left out of {.arg design}, the result is the two together."
  )
}

unreplicated_problem <- function(study, column, layout) {
  problem(
    "Cannot test {first_few(column)}: it rests on a single sample without a
     replicate ({first_few(study$names[layout$lone[[column]]])}).",
    "Each condition needs at least two samples, and a paired design two whole
     pairs. The cells of one sample are not replicates.",
    "{.arg sample} gives {count_of(length(study$names), 'sample')}. Check that
     it names the right columns, merge rare levels, or use fewer terms."
  )
}

removed_problem <- function(design, column, by) {
  problem(
    "Cannot test {first_few(column_terms(design, column))}: the fit's own design
     has taken it out of the scores, through {first_few(by)}.",
    "To compare programs, fit again without that in the {.arg design} of
     {.fn cosin}.",
    if (identical(by, column)) "Its effects on genes are in
                                {.fn covariate_effects}."
  )
}

# Warns of the tested columns whose estimates are biased, by the fit's own
# design or by depth. Findings that have the same remedy share a warning.
warn_biased_columns <- function(study, model, removed) {
  warn <- function(findings, remedy) {
    if (length(findings) > 0) {
      warn_cosin(c("{paste(findings, collapse = ' ')}", i = remedy))
    }
  }
  ratios <- depth_ratios(study, model)
  for (column in study$tested) {
    taken <- partly_removed(column, removed[[column]])
    of_depth <- unequal_depth(column, ratios)
    if (identical(removed[[column]]$by, "log_depth")) {
      warn(c(of_depth, taken), depth_remedy)
    } else {
      warn(
        taken,
        "Adjust for the same in this {.arg design}, or fit again without it."
      )
      warn(of_depth, depth_remedy)
    }
  }
}

partly_removed <- function(column, removed) {
  if (removed$share > 0.5) {
    problem(
      "The fit's own design has taken {round(100 * removed$share)}% of any
       effect of {first_few(column)} out of the scores, through
       {first_few(removed$by)}. Its estimates are too small."
    )
  }
}

# For each column that has a contrast: the `share` of an effect on the scores
# that the fit's design would absorb, and the terms it is absorbed `by`. Scores
# are residuals from the fixed terms, and from the levels of each random term.
removed_by_fit <- function(study, layout, model) {
  cells <- tabulate(study$of_cell)
  x <- cbind(`(Intercept)` = rep(1, length(study$of_cell)), model$x)
  sums <- rowsum(x, study$of_cell)
  gram <- qr(crossprod(x), tol = 1e-10)
  sizes <- sqrt(pmax(colMeans(x^2) - colMeans(x)^2, 0))
  tables <- lapply(model$groups, function(levels) {
    Matrix::sparseMatrix(study$of_cell, level_codes(levels), x = 1)
  })
  lapply(stats::setNames(nm = colnames(layout$x)), function(column) {
    effect <- layout$x[, column]
    share <- function(totals) sum(layout$contrasts[, column] * totals / cells)
    slopes <- qr.coef(gram, crossprod(sums, effect))[, 1]
    slopes[is.na(slopes)] <- 0
    parts <- abs(slopes) * sizes
    shares <- c(share(sums %*% slopes), vapply(tables, function(table) {
      means <- Matrix::crossprod(table, effect) / Matrix::colSums(table)
      share(as.vector(table %*% means))
    }, 0))
    causes <- c(
      list(colnames(x)[parts > 0.1 * max(parts)]),
      sprintf("(1 | %s)", names(tables))
    )
    list(share = max(shares), by = causes[[which.max(shares)]])
  })
}

# Warns of a batch that the design does not name, and that has only one level
# of a tested category in each of its own.
warn_hidden_batch <- function(study, cells) {
  design <- study$design
  terms <- column_terms(design, study$tested)
  used <- rowSums(design$factors[, terms, drop = FALSE]) > 0
  conditions <- Filter(is_categorical, design$values[used])
  others <- setdiff(names(cells), c(design$columns, study$columns))
  for (name in Filter(is_batch_name, others)) {
    batch <- cells[[name]]
    if (is.matrix(batch) || !constant_within(batch, study$of_cell)) next
    batch <- batch[study$first]
    confounded <- names(Filter(function(condition) {
      anyDuplicated(batch) && constant_within(condition, batch)
    }, conditions))
    if (length(confounded) > 0) {
      warn_cosin(c(
        "{first_few(confounded)} is confounded with {first_few(name)}: no batch
         holds more than one of its levels, so a difference may be technical.",
        i = "If each condition has several batches, take those as the replicates
             with {.code sample = {deparse1(name)}}. Otherwise, confirm the
             result on other data."
      ))
    }
  }
}

# Reports the groups that some samples lack, and those with too few to test.
report_thin_groups <- function(study, means, tested) {
  untested <- names(tested)[lengths(tested) < length(study$tested)]
  remedy <- "Each condition needs two samples with cells of the group, and a
             paired design two whole pairs. Merge rare groups in
             {.arg col_data}."
  if (all(lengths(tested) == 0)) {
    abort_cosin(c("No group of {.arg by} is in enough samples.", i = remedy))
  }
  sizes <- vapply(means, function(group) length(group$samples), 1)
  partial <- names(sizes)[sizes < length(study$names) & lengths(tested) > 0]
  if (length(partial) > 0) {
    inform_cosin(c(
      "Some samples have no cells of {first_few(partial)}, and are left out of
       those tests.",
      i = "{.field n_samples} says how many were used. To use all, merge rare
           groups in {.arg col_data}."
    ))
  }
  if (length(untested) > 0) {
    warn_cosin(c(
      "Too few samples have cells of {first_few(untested)} to test
       {first_few(setdiff(study$tested, Reduce(intersect, tested)))} there.",
      i = remedy
    ))
  }
}
