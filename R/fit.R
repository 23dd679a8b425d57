# A fit is a plain list, the same for all engines:
#   format_version
#   version    of the package that made it
#   model      see `specify_model()`; without the counts
#   settings   see `run_settings()`; `method` is "mcmc", "fast" or "programs"
#   factors    all factors, stable or not, in order of falling size:
#     stability, reliability, reproducibility  a number for each: an engine
#               gives the last two, and `assess_factors()` the first. A fit
#               from format 1 has no reproducibility.
#     loadings  mean, sd, inclusion and representative, as genes by factors
#     scores    mean, sd and representative, as cells by factors. Without a
#               representative, the mean stands for it. A fast fit adds the
#               `correlation` between the errors of a typical cell's scores.
#   summaries  the posterior `mean` and `sd` of the other parameters:
#     beta      genes by terms. With `df`, its intervals are Student's t.
#     sigma     the noise sd of each gene
#     gamma_T   meta-covariates by terms
#     gamma_B   features by factors, given that the factor is active
#     random    NULL, or for each random term, by name, genes by levels; and
#               each gene's `variance` between levels
#
# A fast fit adds
#   convergence  converged, passes, change, tolerance, and each pass's log_lik
#
# A fit of programs adds that too, and what fit-programs.R lists.
#
# Any fit may gain the factors' `name` and the numbers of those `dropped`, in
# `factors`, from `edit_factors()`; and what replicate-verdicts.R and
# project-fit.R list.
#
# A sampled fit adds what fit-sampled.R lists, and `slim_fit()` replaces its
# draws by what fit-slim.R lists. `...` takes these parts, by name.
new_cosin_fit <- function(model, settings, factors, summaries, ...) {
  model$counts <- NULL
  factors$loadings$representative <-
    factors$loadings$representative %||% factors$loadings$mean
  fit <- structure(
    list(
      format_version = format_version,
      version = unname(getNamespaceVersion("sccosin")), model = model,
      settings = settings, factors = factors, summaries = summaries, ...
    ),
    class = "cosin_fit"
  )
  if (is_program_fit(fit)) fit else assess_factors(fit)
}

has_draws <- function(fit) {
  !is.null(fit[["chains"]])
}

# Whether a fit was made in passes, of either model, and not by sampling.
is_fast <- function(fit) {
  fit$settings$method != "mcmc"
}

# Stops unless the fit has draws. `what` is the subject of the message.
check_draws <- function(fit, what) {
  if (is_program_fit(fit)) {
    abort_cosin(c(
      "{what} needs posterior draws, and {.fn find_programs} makes none.",
      i = "The sampler is for the paper's model: fit that with {.fn cosin}."
    ))
  }
  if (!has_draws(fit)) {
    abort_cosin(c(
      "{what} needs posterior draws, and a
       {if (is_fast(fit)) 'fast' else 'slim'} fit has none.",
      i = "Sample them with {.code extend_fit(fit, x, extra_iter = 1000)}."
    ))
  }
}

# Every public function that takes a fit starts with `fit <- check_fit(fit)`.
check_fit <- function(fit, arg = rlang::caller_arg(fit)) {
  if (!inherits(fit, "cosin_fit") || !is_one_number(fit[["format_version"]])) {
    abort_cosin(c(
      "{.arg {arg}} must be a fit from {.fn cosin} or {.fn find_programs}, not
       {describe_value(fit)}.",
      i = if (methods::is(fit, "SummarizedExperiment")) {
        "After {.fn runCOSIN}, the fit is {.code metadata(x)$COSIN}."
      } else if (inherits(fit, "Seurat")) {
        "After {.fn runCOSIN}, the fit is {.code Misc(x, \"COSIN\")}."
      }
    ))
  }
  check_format(fit$format_version, "fit")
  migrate_fit(fit)
}

# Says what a user must know before reading a new fit.
report_fit <- function(fit) {
  settings <- fit$settings
  stable <- n_factors(fit)
  capped <- settings$adapt &&
    settings$k_max < min(length(fit$model$genes), length(fit$model$cells))
  full <- length(fit$factors$stability) >= settings$k_max
  if (capped && full && stable >= 0.9 * settings$k_max) {
    warn_cosin(c(
      "Found {count_of(stable, 'stable factor')}, with room for only
       {settings$k_max}: there may be more.",
      i = "Raise {.arg k_max} in {.fn cosin_control}."
    ))
  }
  if (n_draws(fit) == 1) {
    warn_cosin(c(
      "Only one draw was kept, so intervals have no width and stability cannot
       be measured: any factor may look stable.",
      i = "Raise {.arg iter}, or add sweeps with {.fn extend_fit}."
    ))
  }
  inform_unsupported(fit)
  line <- disagreement_line(fit)
  if (!is.null(line)) {
    if (is_fast(fit)) warn_cosin("{line}") else inform_cosin(c("!" = "{line}"))
  }
  fit
}
