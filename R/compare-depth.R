# A guard against differences that come from sequencing depth. The paper's model
# has no sampling step, so fewer reads look like other biology: one slope for
# each gene removes only a part of that.

# How far a unit of log depth may move a score, in its standard deviations, and
# a gene's effect. docs/samples.md has the measurements.
score_depth_slope <- 1
gene_depth_slope <- 0.25

warn_of_depth <- function(findings) {
  if (length(findings) > 0) {
    warn_cosin(c(
      "{paste(findings, collapse = ' ')}",
      i = "Use {.fn find_programs} for programs and {.fn compare_genes} for
           genes: both model how reads are sampled. Or downsample the deeper
           samples' counts, and fit again."
    ), class = "sccosin_unequal_depth")
  }
}

# Each cell's log depth, up to a constant. A fit of format 1 or 2 without that
# covariate has the depth in its other parts: there it is the genes' mean fitted
# log count, weighted by their usual shares.
cell_log_depths <- function(fit) {
  model <- fit$model
  recipe <- model$recipe$design
  scale <- (recipe$depth %||% recipe$rules[["log_depth"]])$scale
  if (!is.null(scale) && "log_depth" %in% colnames(model$x)) {
    return(model$x[, "log_depth"] * scale)
  }
  if (!is.null(model[["log_depth"]])) {
    return(model$log_depth)
  }
  shares <- proportions(model$recipe$shares[model$genes] + 1e-12)
  of_groups <- Map(function(levels, name) {
    drop(shares %*% fit$summaries$random[[name]]$mean)[levels]
  }, model[["groups"]], names(model[["groups"]]))
  drop(
    model$x %*% crossprod(fit$summaries$beta$mean, shares) +
      fit$factors$scores$mean %*% crossprod(fit$factors$loadings$mean, shares)
  ) + Reduce(`+`, of_groups, 0)
}

# The `plain_test()` of the samples' log depths, or NULL if they differ no more
# than by chance. A test's own standard error allows for such a difference.
depth_difference <- function(depths, layout, test) {
  found <- plain_test(depths, layout, test)
  if (found$p_value < 0.05) found
}

# The `depth_difference()` of each test, from the cells' `log_depths`.
depth_differences <- function(study, log_depths) {
  depths <- sample_log_depths(study, log_depths)
  whole <- testing_layout(which(!is.na(depths)), study)
  lapply(whole$tests, function(test) {
    depth_difference(depths[whole$samples], whole, test)
  })
}

depth_problem <- function(name, difference, what, errors) {
  if (errors >= 1) {
    problem(
      "Sequencing depth differs by a factor of
       {signif(exp(difference$spread), 3)} with {first_few(name)}. That alone
       can move {what} by a standard error or more, so a difference may be
       technical."
    )
  }
}

# For each test, how depth can bias it, or NULL. `means` are the groups'
# `sample_means()` of the `scores` that are tested in them.
depth_problems <- function(study, fit, scores, means, layouts) {
  if (is_program_fit(fit)) {
    return(NULL)
  }
  differences <- depth_differences(study, cell_log_depths(fit))
  slopes <- score_depth_slope * apply(scores, 2, stats::sd)
  Map(function(difference, name) {
    if (is.null(difference)) {
      return(NULL)
    }
    # The most that a unit of log depth moves a score, against its noise.
    moves <- Map(function(layout, group) {
      if (name %in% names(layout$tests) && ncol(group$means) > 0) {
        noise <- plain_test(group$means, layout, layout$tests[[name]])$sigma
        slopes[colnames(group$means)] / noise
      }
    }, layouts, means[match(names(layouts), names(means))])
    errors <- column_norms(difference$effect) * max(unlist(moves), 0)
    depth_problem(name, difference, "a program's score", errors)
  }, differences, names(differences))
}

# The program model allows for depth, but only approximately for a program of
# few counts. Beyond this ratio, that can show in a study of many cells.
most_depth_ratio <- 3

warn_of_far_depths <- function(study, fit, table) {
  differences <- depth_differences(study, fit$summaries$log_size)
  far <- Filter(function(difference) {
    isTRUE(difference$spread > log(most_depth_ratio))
  }, differences[names(differences) %in% table$term[table$fdr < 0.05]])
  if (length(far) > 0) {
    warn_cosin(c(
      "Sequencing depth differs more than {most_depth_ratio}-fold with
       {first_few(names(far))}. A rare or weakly counted program can score a
       little higher in the shallow samples.",
      i = "Check a small difference with {.fn compare_genes}. Or downsample the
           deeper samples' counts, and fit again."
    ), class = "sccosin_unequal_depth")
  }
}

# A sample's log depth is the median over the groups of how far its cells are
# from the group's. Depth that differs in a few cell types alone is likely to be
# their biology.
sample_log_depths <- function(study, depths) {
  groups <- sample_means(study, cbind(depths))
  offsets <- lapply(groups, function(group) group$means - mean(group$means))
  samples <- unlist(lapply(groups, `[[`, "samples"), use.names = FALSE)
  as.vector(tapply(
    unlist(offsets, use.names = FALSE), factor(samples, seq_along(study$names)),
    stats::median
  ))
}

# Warns of the terms of a fit that differ between samples, and whose effects on
# genes depth can bias. A batch is only adjusted for.
warn_biased_effects <- function(fit) {
  model <- fit$model
  named <- Filter(is_sample_name, names(model$col_data))
  units <- lapply(c(model[["groups"]], model$col_data[named]), level_codes)
  units <- Filter(function(unit) max(unit) > 3, units)
  units <- units[order(vapply(units, max, 0))]
  terms <- setdiff(colnames(model$x), c("(Intercept)", "log_depth"))
  names <- as.character(names(model$recipe$design$rules))
  for (name in names[is_batch_name(names) | is_sample_name(names)]) {
    terms <- terms[!startsWith(terms, name)]
  }
  # The effects of a projected fit owe nothing to its cells.
  exposed <- !is_program_fit(fit) && !is_projected(fit)
  if (exposed && length(units) > 0 && length(terms) > 0) {
    depths <- cell_log_depths(fit)
    warn_of_depth(unlist(lapply(terms, biased_effect, fit, units, depths)))
  }
}

# The samples are the coarsest of the `units` in which the term is constant, and
# any coarser units pair them.
biased_effect <- function(term, fit, units, depths) {
  x <- fit$model$x
  at <- Position(function(unit) constant_within(x[, term], unit), units)
  if (is.na(at)) {
    return(NULL)
  }
  sample <- units[[at]]
  first <- which(!duplicated(sample))
  pairs <- Find(
    function(unit) constant_within(unit, sample), units[seq_len(at - 1)],
    right = TRUE
  ) %||% rep(1, nrow(x))
  between <- apply(x, 2, constant_within, sample) & colnames(x) != "log_depth"
  design <- list(
    x = x[first, between, drop = FALSE], pairs = pairs[first],
    term = colnames(x)[between]
  )
  layout <- sample_layout(design, seq_along(first))
  test <- column_test(match(term, design$term), design)[[1]]
  test <- restrict_test(test, layout)
  depths <- rowsum(depths, sample) / tabulate(sample)
  difference <- if (!is.null(test)) depth_difference(depths, layout, test)
  if (!is.null(difference)) {
    slope <- sum(layout$solution %*% test$weights * depths)
    sds <- fit$summaries$beta$sd[, match(term, colnames(x))]
    errors <- gene_depth_slope * abs(slope) / stats::quantile(sds, 0.1)
    depth_problem(term, difference, "its effect on a gene", errors)
  }
}
