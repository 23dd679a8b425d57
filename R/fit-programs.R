# A fit of the program model has the layout of fit.R, with the `convergence` of
# a fast fit. In it
#   settings$method  is "programs"
#   factors          are the programs by falling size, and then the signatures:
#     name           of each
#     signature      the column of `model$signatures` that each is, or NA
#     proposed_by    the name of the gene set that proposed it, or NA
#     prior          the `share` of cells that use it, and their scores' `rate`
#     scores         add `active`, from `active_probabilities()`, and
#                    the `estimate` and `precision` of `score_evidence()`
#   summaries$sigma  is the root of each gene's dispersion
#   summaries$log_size  has each cell's log size
program_fit <- function(model, settings, run) {
  state <- run$state
  k <- length(state$stability)
  genes <- length(model$genes)
  by_gene <- function(x) matrix(x, genes)
  moments <- function(mean, variance, rows) {
    list(mean = matrix(mean, rows), sd = sqrt(matrix(variance, rows)))
  }

  cells <- program_cells(run$cells, k, length(model$cells))
  loadings <- moments(state$loadings, state$loading_variances, genes)
  loadings$inclusion <- by_gene(state$inclusion)
  sizes <- vapply(seq_len(k), function(h) {
    own <- loadings$mean[, h]
    sum((own - stats::median(own))^2) * score_variance(cells$scores, h)
  }, 0)
  ranks <- order(-sizes)
  scales <- unit_scales(cells$scores)[ranks]
  scores <- rescale_columns(cells$scores, ranks, 1 / scales)
  loadings <- rescale_columns(loadings, ranks, scales)
  rates <- state$score_rate * scales
  scores$active <- active_probabilities(scores, rates)

  beta <- moments(state$effects, state$effect_variances, genes)
  if (length(model$groups) > 0) beta$df <- by_gene(state$effect_freedom)
  features <- c(colnames(model$w_b), colnames(model$signatures))
  gamma <- moments(
    state$pathway_effects, state$pathway_effect_variances, length(features)
  )
  proposers <- abs(state$identity %||% numeric(k))
  sigma <- sqrt(state$dispersion)
  reproducibility <- known_share(loadings)
  fit <- new_cosin_fit(model, settings,
    factors = list(
      name = sprintf("P%d", seq_len(k)), signature = rep(NA_integer_, k),
      proposed_by = c(NA, features)[1 + proposers[ranks]],
      stability = state$stability[ranks], reproducibility = reproducibility,
      reliability = reproducibility * known_share(scores),
      prior = list(share = state$score_shares[ranks], rate = rates),
      loadings = loadings, scores = scores
    ),
    summaries = list(
      beta = beta,
      sigma = list(
        mean = sigma, sd = sigma * sqrt(state$log_dispersion_variances) / 2
      ),
      gamma_T = moments(
        state$meta_effects, state$meta_effect_variances, ncol(model$w_t)
      ),
      gamma_B = lapply(gamma, function(x) {
        x[seq_len(ncol(model$w_b)), ranks, drop = FALSE]
      }),
      random = level_summaries(
        model, state, by_gene(state$intercept_variances)
      ),
      log_size = cells$log_size
    ),
    convergence = convergence_record(state, settings)
  )
  if (n_signatures(model) > 0) assign_signatures(fit) else fit
}

is_program_fit <- function(fit) {
  fit$settings$method == "programs"
}

# The `log_size` of `n` cells and their `scores` on `k` programs, from the
# packed values that Rust leaves with them.
program_cells <- function(packed, k, n) {
  values <- unpack(packed)
  dim(values) <- c(1 + 5 * k, n)
  part <- function(i) t(values[1 + (i - 1) * k + seq_len(k), , drop = FALSE])
  precision <- part(5)
  list(
    log_size = values[1, ],
    scores = list(
      mean = part(1), sd = sqrt(part(2)), active = part(3),
      estimate = part(4) / precision, precision = precision
    )
  )
}

# Each cell's likelihood of each score, given its other scores: normal, with
# this `estimate` and `precision`. No prior shrinks it, so it can be negative.
score_evidence <- function(fit) {
  fit$factors$scores[c("estimate", "precision")]
}

# What to divide each program's scores by, so that the posterior means of their
# sum and of their sum of squares are equal.
unit_scales <- function(scores) {
  vapply(seq_len(ncol(scores$mean)), function(h) {
    means <- scores$mean[, h]
    (sum(means^2) + sum(scores$sd[, h]^2) + 1e-12) / (sum(means) + 1e-12)
  }, 0)
}

# A cell uses a program if it scores above this. Counts cannot tell a far lower
# score from zero, even for a clear cell type.
least_used_score <- 0.15

# The probability of that, from `scores` whose `active` is that of being above
# zero. There the posterior is a truncated normal.
active_probabilities <- function(scores, rates) {
  active <- scores$active
  for (h in seq_along(rates)) {
    precision <- scores$precision[, h]
    centre <- scores$estimate[, h] - rates[h] / precision
    above <- function(x) {
      stats::pnorm((centre - x) * sqrt(precision), log.p = TRUE)
    }
    active[, h] <- active[, h] * exp(above(least_used_score) - above(0))
  }
  active
}

# These `columns` of the summaries of scores or loadings, times `factors`.
rescale_columns <- function(parts, columns, factors) {
  powers <- c(mean = 1, sd = 1, estimate = 1, precision = -2)
  for (name in names(parts)) {
    part <- parts[[name]][, columns, drop = FALSE]
    if (name %in% names(powers)) {
      for (h in seq_along(columns)) {
        part[, h] <- part[, h] * factors[h]^powers[[name]]
      }
    }
    parts[[name]] <- part
  }
  parts
}
