# The signal of a fit, x'beta + eta'lambda plus any random intercepts, as a
# normal distribution for each gene and cell. It serves where draws are absent
# or too slow. In a fit of programs it leaves out the cell's size.
#
# Factors rotate among themselves from draw to draw, so the mean loadings times
# the mean scores of a sampled fit would shrink the signal, and their sds would
# overstate its variance. Its summary is therefore taken from whole draws.

# What the signal of `genes` follows from:
#   coefficients  genes by (terms + factors): they turn a cell's covariates and
#                 mean scores into the signal's posterior mean
#   variance      for each gene, the variance that the scores' uncertainty adds,
#                 averaged over the cells
# A fast fit gives that variance for each cell, and has in its place
#   weights       genes by factors, which multiply the scores' variances
signal_summary <- function(fit, genes = seq_along(fit$model$genes)) {
  rows <- function(x) x[genes, , drop = FALSE]
  stored <- fit$summaries[["signal"]]
  if (!is.null(stored)) {
    return(list(
      coefficients = rows(stored$coefficients),
      variance = stored$variance[genes]
    ))
  }
  if (has_draws(fit)) {
    # A fit of format 1, whose migration must stay cheap.
    return(summarise_signal(fit, genes))
  }
  loadings <- rows(fit$factors$loadings$mean)
  list(
    coefficients = cbind(rows(fit$summaries$beta$mean), loadings),
    weights = variance_weights(loadings, fit$factors$scores)
  )
}

# The squared loadings, scaled by gene to allow for the correlations between a
# typical cell's uncertain scores. A fit of programs takes those as independent.
variance_weights <- function(loadings, scores) {
  if (is.null(scores[["correlation"]])) {
    return(loadings^2)
  }
  typical <- t(t(loadings) * column_norms(scores$sd))
  joint <- rowSums(serial_product(typical, scores$correlation) * typical)
  loadings^2 * pmax(joint, 0) / pmax(rowSums(typical^2), .Machine$double.xmin)
}

summarise_signal <- function(fit, genes = seq_along(fit$model$genes)) {
  regression <- score_regression(fit)
  features <- regression$features
  coefficients <- matrix(0, length(genes), ncol(features))
  variance <- numeric(length(genes))
  for (draw in seq_len(n_draws(fit))) {
    loadings <- unname(parameter_draw(fit, "lambda", draw, genes))
    scores <- regression$scores(draw)
    weights <- regression$weights(scores)
    coefficients <- coefficients + serial_product(loadings, t(weights))
    errors <- scores - serial_product(features, weights)
    squares <- serial_product(t(errors), errors)
    variance <- variance + rowSums(serial_product(loadings, squares) * loadings)
  }
  coefficients <- t(t(coefficients) * feature_scales(fit)) / n_draws(fit)
  terms <- seq_len(ncol(fit$model$x))
  coefficients[, terms] <- coefficients[, terms] +
    fit$summaries$beta$mean[genes, ]
  freedom <- max(nrow(features) - ncol(features), nrow(features) / 2)
  list(
    coefficients = coefficients, variance = variance / (freedom * n_draws(fit))
  )
}

# What the signal of some cells depends on: their covariates `x`, the `mean` and
# `sd` of their scores, and their `groups`, with the summaries of the groups'
# `random` intercepts. A level that the fit has not seen is NA. The counts of a
# fit of programs also depend on their `log_size`.
describe_cells <- function(fit, x, scores, groups, cells, log_size = NULL) {
  rows <- function(x) x[cells, , drop = FALSE]
  list(
    x = rows(x), mean = rows(scores$mean), sd = rows(scores$sd),
    groups = slice_groups(groups, cells), random = fit$summaries[["random"]],
    log_size = log_size[cells]
  )
}

fitted_cells <- function(fit, cells) {
  describe_cells(
    fit, fit$model$x, fit$factors$scores, fit$model[["groups"]], cells,
    fit$summaries[["log_size"]]
  )
}

# The cells to take at a time, so that no matrix passes a million entries.
signal_width <- function(signal) {
  1e6 / max(dim(signal$coefficients), 1)
}

# Genes by cells, for the `signal_summary()` of `genes` and `fitted_cells()`.
signal_mean <- function(signal, genes, cells) {
  tcrossprod(signal$coefficients, cbind(cells$x, cells$mean)) +
    sum_over_groups(cells, genes, level_means)
}

# What the uncertainty of the scores and of the random intercepts adds.
signal_variance <- function(signal, genes, cells) {
  of_scores <- if (is.null(signal$variance)) {
    tcrossprod(signal$weights, cells$sd^2)
  } else {
    matrix(signal$variance, length(genes), nrow(cells$x))
  }
  of_scores + sum_over_groups(cells, genes, level_variances)
}

# Genes by levels, with a last column for a new level, which follows the prior.
level_means <- function(term) {
  cbind(term$mean, 0)
}

# Less the variance of the mean of all levels, which the fixed intercept cancels
# in the fitted levels, and adds in a new one.
level_variances <- function(term) {
  shared <- term$variance / ncol(term$sd)
  cbind(pmax(term$sd^2 - shared, 0), term$variance + shared)
}

has_groups <- function(fit) {
  length(fit$model[["groups"]]) > 0
}

# The posterior means of the random intercepts, added over the random terms, as
# genes by cells. Both are numbers. It is 0 without any random term.
random_part <- function(fit, genes, cells) {
  sum_over_groups(fitted_cells(fit, cells), genes, level_means)
}

# What the design's `columns` and the `random` terms add to `genes`, on average
# over the fitted cells.
average_effects <- function(fit, genes, columns = seq_len(ncol(fit$model$x)),
                            random = names(fit$model[["groups"]])) {
  beta <- fit$summaries$beta$mean[genes, columns, drop = FALSE]
  total <- drop(beta %*% colMeans(fit$model$x)[columns])
  for (name in random) {
    shares <- level_shares(fit$model$groups[[name]])
    total <- total + drop(fit$summaries$random[[name]]$mean %*% shares)[genes]
  }
  total
}

# Adds up, over the random terms, each cell's column of `by_level(term)`.
sum_over_groups <- function(cells, genes, by_level) {
  total <- 0
  for (name in names(cells$groups)) {
    values <- by_level(cells$random[[name]])
    levels <- as.integer(cells$groups[[name]])
    levels[is.na(levels)] <- ncol(values)
    total <- total + values[genes, levels, drop = FALSE]
  }
  unname(total)
}
