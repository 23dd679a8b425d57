# What tools/fixtures.R saves, and the tests compute again.

fixture_run <- function(inputs, ...) {
  inputs$control <- do.call(cosin_control, inputs$control)
  arguments <- c(inputs, list(..., threads = 1, verbose = FALSE))
  ignoring_k_max(do.call(cosin, arguments))
}

with_donors <- function(inputs) {
  inputs$col_data$donor <- rep_len(letters[1:5], nrow(inputs$col_data))
  inputs$design <- stats::update(inputs$design, ~ . + (1 | donor))
  inputs
}

fixture_fast <- function(inputs, ...) {
  inputs$control <- c(inputs$control, k_init = 2)
  fixture_run(with_donors(inputs), method = "fast", ...)
}

# Whether the few columns of a fixture fill up depends on the draws.
ignoring_k_max <- function(code) {
  suppressWarnings(code, classes = "sccosin_warning")
}

# Results that follow from what was saved alone.
fixture_summaries <- function(fit) {
  each <- function(accessor, types) {
    lapply(stats::setNames(nm = types), accessor, fit = fit, min_stability = 0)
  }
  types <- c("mean", "sd", "representative")
  list(
    n_factors = n_factors(fit),
    scores = each(factor_scores, types),
    loadings = each(factor_loadings, c(types, "inclusion")),
    coef = stats::coef(fit),
    sigma = stats::sigma(fit),
    contribution = contribution(fit, 1),
    covariance = gene_covariance(fit),
    latent = stats::predict(fit, type = "latent"),
    covariate_bounds = covariate_effects(fit)$lower,
    metacovariate_effects = metacovariate_effects(fit)$estimate,
    pathway_effects = pathway_effects(fit)$estimate,
    draws = if (sccosin:::has_draws(fit)) fixture_draws(fit),
    programs = if (identical(fit$settings$method, "programs")) {
      list(
        active = each(factor_scores, "active"), fitted = stats::fitted(fit),
        variance = variance_explained(fit)
      )
    }
  )
}

# Iterations by chains by the variables that no alignment touches.
fixture_draws <- function(fit) {
  variables <- c("log_lik", "n_active", "sigma2", "beta", "gamma_T")
  draws <- posterior::as_draws(fit, variable = variables)
  unclass(posterior::as_draws_array(draws))
}

# A writable copy of one of a format's checkpoints.
local_checkpoint <- function(folder, name, env = parent.frame()) {
  copy <- withr::local_tempdir(.local_envir = env)
  file.copy(file.path(folder, name), copy, FALSE, TRUE, copy.mode = FALSE)
  file.path(copy, name)
}
