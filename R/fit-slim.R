#' Drop the draws of a fit
#'
#' Most of a sampled fit's size is its draws. `slim_fit()` keeps only the
#' posterior summaries, as a fast fit has them, for a fit that is to be stored
#' or shared.
#'
#' Scores, loadings, effects, the noise and [diagnose()] stay exactly as they
#' were. Intervals become normal approximations. Predictions, contributions and
#' the genes' covariance come from low-rank summaries of the draws, which allow
#' for factors that rotate from draw to draw, and are close to the full fit's.
#' [as_draws()][as_draws.cosin_fit] and most of [plot_trace()] need draws, which
#' [extend_fit()] samples anew.
#'
#' @param fit A fit from [cosin()]. One without draws, such as any from
#'   [find_programs()], is returned as it is.
#' @return A `cosin_fit`.
#' @examples
#' fit <- cosin(example_cells(80, 100), iter = 200, verbose = FALSE)
#' slim <- slim_fit(fit)
#' c(object.size(fit), object.size(slim))
#' @export
slim_fit <- function(fit) {
  fit <- check_fit(fit)
  if (!has_draws(fit)) {
    return(fit)
  }
  signal <- signal_summary(fit)
  signal$shares <- contribution_maps(fit, signal)
  fit$summaries$signal <- signal
  fit$summaries$roots <- list(
    covariance = nystrom_root(fit, function(loadings, noise) loadings),
    partial = nystrom_root(fit, partial_root)
  )
  fit$sampling <- list(
    diagnosis = diagnose(fit),
    log_lik = log_lik_draws(fit), n_active = n_active_draws(fit)
  )
  fit[c("chains", "tracked")] <- NULL
  fit$factors[c("alignment", "representative")] <- NULL
  fit
}

# In place of its draws, a slim fit holds
#   sampling          its `diagnosis`, and each draw's `log_lik` and `n_active`
#   summaries$signal  beside what any sampled fit has there, `shares`:
#                     see `contribution_maps()`
#   summaries$roots   of the genes' `covariance` and `partial` correlations:
#                     see `nystrom_root()`

# The signal's coefficients less beta: those of all factors together.
factor_coefficients <- function(fit, signal) {
  terms <- seq_len(ncol(fit$model$x))
  signal$coefficients[, terms] <-
    signal$coefficients[, terms] - fit$summaries$beta$mean
  signal$coefficients
}

# For each factor, the square matrix that turns `factor_coefficients()` into the
# coefficients of its own contribution, by least squares. The contributions add
# up to the whole.
contribution_maps <- function(fit, signal) {
  factors <- seq_along(factor_names(fit))
  if (length(factors) == 0) {
    return(list())
  }
  inverse <- pseudo_inverse(factor_coefficients(fit, signal))
  regression <- score_regression(fit)
  size <- c(nrow(inverse), length(factors), n_draws(fit))
  left <- right <- array(0, size)
  for (draw in seq_len(n_draws(fit))) {
    left[, , draw] <- inverse %*% parameter_draw(fit, "lambda", draw)
    right[, , draw] <- regression$weights(regression$scores(draw))
  }
  right <- right * feature_scales(fit) / n_draws(fit)
  lapply(factors, function(h) {
    tcrossprod(matrix(left[, h, ], size[1]), matrix(right[, h, ], size[1]))
  })
}

pseudo_inverse <- function(x) {
  parts <- svd(x)
  kept <- parts$d > 1e-8 * parts$d[1]
  parts$v[, kept, drop = FALSE] %*%
    (t(parts$u[, kept, drop = FALSE]) / parts$d[kept])
}

# A matrix C whose CC' approximates the mean over draws of RR', where R is
# `root(loadings, noise_variances)`. It is the Nystrom approximation, of at
# most four times the rank of a draw, on the leading span of a few draws.
nystrom_root <- function(fit, root) {
  factors <- length(factor_names(fit))
  if (factors == 0) {
    return(fit$factors$loadings$mean)
  }
  of_draw <- function(draw) {
    unname(root(
      parameter_draw(fit, "lambda", draw),
      as.vector(parameter_draw(fit, "sigma2", draw))
    ))
  }
  some <- do.call(cbind, lapply(spread(n_draws(fit), 12), of_draw))
  basis <- svd(some, nu = min(dim(some), 4 * factors), nv = 0)$u
  image <- 0
  for (draw in seq_len(n_draws(fit))) {
    part <- of_draw(draw)
    image <- image + part %*% (crossprod(part, basis) / n_draws(fit))
  }
  core <- eigen(crossprod(basis, image), symmetric = TRUE)
  kept <- core$values > 1e-10 * core$values[1]
  image %*% t(t(core$vectors[, kept, drop = FALSE]) / sqrt(core$values[kept]))
}
