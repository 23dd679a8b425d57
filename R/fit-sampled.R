# The fit of finished chains. Beside what every fit has (fit.R), it holds
#   chains     the chains at rest, with their draws: see run-chains.R
#   tracked    the cells whose scores the draws hold
#   agreement  the share of a sample of beta and sigma^2 with R-hat below 1.05
#   stopped_early  whether a default run ended before `settings$max_iter`: see
#                  run-stages.R. Absent from other runs, from extended fits and
#                  from formats 1 and 2.
#   factors$alignment       for each draw, each candidate's signed factor
#                           number, or 0
#   factors$representative  the number of the draw of highest likelihood
#   summaries$signal        see `signal_summary()`; absent from format 1
sampled_fit <- function(model, settings, chains, threads) {
  cells <- length(model$cells)
  tracked <- rust(rust_tracked(cells, settings$tracked_share))
  aligned <- list(model = model, chains = chains, tracked = tracked)
  aligned$factors <- on_threads(
    rust_factors, all_draws(aligned), lapply(chains, `[[`, "cells"), tracked,
    cells,
    threads = threads
  )
  factors <- aligned$factors
  factors$loadings$representative <- representative_loadings(aligned)
  fit <- new_cosin_fit(model, settings, factors, draw_summaries(aligned),
    chains = chains, tracked = tracked,
    agreement = sample_agreement(aligned, threads)
  )
  # Only now are the factors' signs final.
  fit$summaries$signal <- summarise_signal(fit)
  fit
}

representative_loadings <- function(fit) {
  unname(parameter_draw(fit, "lambda", fit$factors$representative))
}

# The `summaries` of a fit, from its draws.
draw_summaries <- function(fit) {
  moments <- function(parameter, transform = identity) {
    parts <- map_parameter(fit, parameter, absent = NA_real_, function(draws) {
      column_moments(transform(draws))
    })
    size <- lengths(parameter_dimnames(fit, parameter))
    lapply(c(mean = "mean", sd = "sd"), function(moment) {
      matrix(as.double(unlist(lapply(parts, `[[`, moment))), size[1], size[2])
    })
  }
  list(
    beta = moments("beta"),
    sigma = lapply(moments("sigma2", sqrt), as.vector),
    gamma_T = moments("gamma_T"),
    gamma_B = moments("gamma_B"),
    random = intercept_summaries(fit)
  )
}

# Draws do not hold the random intercepts: each chain has their running moments.
intercept_summaries <- function(fit) {
  groups <- fit$model$groups
  if (is.null(groups)) {
    return(NULL)
  }
  pooled <- function(name) {
    total <- Reduce(`+`, lapply(fit$chains, function(x) x$state[[name]]))
    matrix(total / length(fit$chains), length(fit$model$genes))
  }
  mean <- pooled("kept_intercept_mean")
  sd <- sqrt(pmax(pooled("kept_intercept_mean_square") - mean^2, 0))
  variance <- pooled("kept_intercept_variance")
  terms <- rep(seq_along(groups), vapply(groups, nlevels, 1))
  lapply(stats::setNames(seq_along(groups), names(groups)), function(term) {
    list(
      mean = mean[, terms == term, drop = FALSE],
      sd = sd[, terms == term, drop = FALSE], variance = variance[, term]
    )
  })
}

# Missing draws are left out, and the sd of a single one is 0.
column_moments <- function(draws) {
  mean <- colMeans(draws, na.rm = TRUE)
  squares <- colSums((draws - rep(mean, each = nrow(draws)))^2, na.rm = TRUE)
  list(mean = mean, sd = sqrt(squares / pmax(colSums(!is.na(draws)) - 1, 1)))
}
