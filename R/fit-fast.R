# The fit of a finished run of the fast engine.
fast_fit <- function(model, settings, run) {
  found <- fast_estimates(model, run)
  fit <- new_cosin_fit(model, settings, found$factors, found$summaries,
    convergence = convergence_record(run$state, settings)
  )
  if (!is.null(run$state$crowded)) warn_crowded(fit)
  fit
}

convergence_record <- function(state, settings) {
  list(
    converged = state$change < settings$tolerance,
    passes = length(state$log_likelihoods), change = state$change,
    tolerance = settings$tolerance, log_lik = state$log_likelihoods
  )
}

# For a fit whose last search showed many faint modules. Of one that is full of
# stable factors, `report_fit()` says as much.
warn_crowded <- function(fit) {
  room <- fit$settings$k_max
  fitted <- length(factor_names(fit))
  if (fitted < room || n_factors(fit) < 0.9 * room) {
    warn_cosin(c(
      "The fit has {count_of(fitted, 'factor')}, and its last search showed
       many small groups of correlated genes: there may be more.",
      i = "Raise {.arg k_init} and {.arg k_max} in {.fn cosin_control}."
    ))
  }
}

# The `factors` and `summaries` of a fit, from the names of the saved state.
fast_estimates <- function(model, run) {
  state <- run$state
  cells <- length(model$cells)
  genes <- length(model$genes)
  terms <- seq_len(ncol(model$x))
  k <- length(state$variance)
  moments <- function(mean, variance, rows, cols, kept) {
    part <- function(x) matrix(x, rows, cols)[, kept, drop = FALSE]
    list(mean = part(mean), sd = sqrt(part(variance)))
  }
  coefficients <- function(kept) {
    moments(
      state$coefficients, state$coefficient_variances, genes,
      length(terms) + k, kept
    )
  }

  saved <- matrix(unpack(run$cells), 2 * k, cells)
  loadings <- coefficients(length(terms) + seq_len(k))
  ranks <- order(
    -colSums(loadings$mean^2) * rowSums(saved[seq_len(k), , drop = FALSE]^2)
  )
  scores <- cell_moments(saved, ranks)
  loadings <- coefficients(length(terms) + ranks)
  loadings$inclusion <-
    matrix(state$inclusion, genes)[, length(terms) + ranks, drop = FALSE]
  if (k > 0) {
    covariance <- matrix(state$score_covariance, k)[ranks, ranks, drop = FALSE]
    scores$correlation <- stats::cov2cor(covariance)
  }

  reproducibility <- known_share(loadings)
  beta <- coefficients(terms)
  if (length(model$groups) > 0) beta$df <- matrix(state$effect_freedom, genes)
  sigma <- sqrt(state$noise_variance)
  list(
    factors = list(
      reproducibility = reproducibility,
      reliability = reproducibility * known_share(scores),
      loadings = loadings, scores = scores
    ),
    summaries = list(
      beta = beta,
      sigma = list(mean = sigma, sd = sigma * sqrt(state$log_sigma_variances)),
      gamma_T = moments(
        state$meta_effects, state$meta_effect_variances, ncol(model$w_t),
        length(terms), terms
      ),
      gamma_B = moments(
        state$pathway_effects, state$pathway_effect_variances, ncol(model$w_b),
        k, ranks
      ),
      random = fast_intercepts(model, state)
    )
  )
}

# `values` has a column for each cell: its scores' means, and their variances.
cell_moments <- function(values, factors) {
  list(
    mean = t(values[factors, , drop = FALSE]),
    sd = t(sqrt(values[nrow(values) / 2 + factors, , drop = FALSE]))
  )
}

fast_intercepts <- function(model, state) {
  by_gene <- function(x) matrix(x, length(model$genes))
  k <- length(state$variance)
  loadings <- by_gene(state$coefficients)[, ncol(model$x) + seq_len(k)]
  variances <- by_gene(state$intercept_variances) + serial_product(
    by_gene(loadings^2),
    matrix(state$score_intercept_variances, k, length(model$groups))
  )
  level_summaries(model, state, variances)
}

# A fit's `summaries$random`. `variances` is genes by random terms.
level_summaries <- function(model, state, variances) {
  sizes <- vapply(model$groups, nlevels, 0)
  by_gene <- function(x) matrix(x, length(model$genes))
  terms <- lapply(seq_along(sizes), function(term) {
    own <- rep(seq_along(sizes), sizes) == term
    list(
      mean = by_gene(state$intercepts)[, own, drop = FALSE],
      sd = sqrt(by_gene(state$intercept_spreads)[, own, drop = FALSE]),
      variance = variances[, term]
    )
  })
  if (length(terms) > 0) stats::setNames(terms, names(sizes))
}

# For each column, its mean's squared length over its mean squared length.
known_share <- function(moments) {
  known <- colSums(moments$mean^2)
  known / pmax(known + colSums(moments$sd^2), .Machine$double.xmin)
}
