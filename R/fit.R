# The version of the format of fits and checkpoints. Every later release must
# open every earlier format: raise this with any change of layout, migrate in
# `check_fit()` and `read_record()`, and add fixtures beside the old ones.
format_version <- 1L

check_format <- function(version, what) {
  if (version > format_version) {
    abort_cosin(c(
      "This {what} has format version {version}, and this sccosin knows up to
       {format_version}.",
      i = "It was made by a newer version. Update sccosin to open it."
    ))
  }
}

# A fit is a plain list:
#   format_version
#   model     see `specify_model()`; without the counts
#   settings  see `run_settings()` and `complete_settings()`
#   chains    the chains at rest, with their draws: see run-chains.R
#   tracked   the cells whose scores the draws hold
#   factors   of all factors, stable or not, in order of falling size:
#     alignment       for each draw, each column's signed factor number, or 0
#     stability
#     representative  the number of the draw of highest likelihood
#     loadings        mean, sd and inclusion, as genes by factors
#     scores          mean, sd and representative, as cells by factors
#   agreement the share of a sample of beta and sigma^2 with R-hat below 1.05
new_cosin_fit <- function(model, settings, chains, threads) {
  model$counts <- NULL
  cells <- length(model$cells)
  fit <- structure(
    list(
      format_version = format_version, model = model, settings = settings,
      chains = chains,
      tracked = rust(rust_tracked(cells, settings$tracked_share))
    ),
    class = "cosin_fit"
  )
  fit$factors <- on_threads(
    rust_factors, all_draws(fit), lapply(chains, `[[`, "cells"), fit$tracked,
    cells,
    threads = threads
  )
  fit$agreement <- sample_agreement(fit, threads)
  fit
}

# Every public function that takes a fit starts with `fit <- check_fit(fit)`.
check_fit <- function(fit, arg = rlang::caller_arg(fit)) {
  if (!inherits(fit, "cosin_fit") || !is_one_number(fit[["format_version"]])) {
    abort_cosin(c(
      "{.arg {arg}} must be a fit from {.fn cosin}, not {describe_value(fit)}.",
      i = if (methods::is(fit, "SummarizedExperiment")) {
        "After {.fn runCOSIN}, the fit is {.code metadata(x)$COSIN}."
      }
    ))
  }
  check_format(fit$format_version, "fit")
  fit
}

# Says what a user must know before reading a new fit.
report_fit <- function(fit) {
  settings <- fit$settings
  stable <- n_factors(fit)
  capped <- settings$adapt &&
    settings$k_max < min(length(fit$model$genes), length(fit$model$cells))
  if (capped && stable >= 0.9 * settings$k_max) {
    warn_cosin(c(
      "Found {count_of(stable, 'stable factor')}, with room for only
       {settings$k_max}: there may be more.",
      i = "Raise {.arg k_max} in {.fn cosin_control}."
    ))
  }
  line <- disagreement_line(fit)
  if (!is.null(line)) inform_cosin(c("!" = "{line}"))
  fit
}
