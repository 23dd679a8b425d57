#' Add sweeps to a finished fit
#'
#' Carries each chain on from where it stopped. The result has the draws of a
#' fit that ran that much longer with the same warm-up and thinning. Factors are
#' aligned and named anew. All the sweeps are made, also where the fit itself
#' stopped early.
#'
#' A fit without draws, from `method = "fast"` or [slim_fit()], has no chains to
#' carry on. New ones start from its estimates, and make 200 sweeps of warm-up
#' and then `extra_iter`. As they share that start, their agreement says less
#' than in a fit whose chains each have their own.
#'
#' A fit from [find_programs()] cannot be extended, as the sampler is for the
#' paper's model. For more passes, fit again with a higher `max_passes` in
#' [cosin_control()], which carries on from any `checkpoint` of the fit.
#'
#' @param fit A fit from [cosin()].
#' @param x The counts that were fitted, which a fit does not hold.
#' @param extra_iter The sweeps to add to each chain.
#' @param checkpoint A folder in which to save progress, as in [cosin()]. It may
#'   be the one that the fit used.
#' @inheritParams cosin
#' @return A `cosin_fit`.
#' @examples
#' sce <- example_cells(100, 150)
#' fit <- cosin(sce, iter = 400, verbose = FALSE)
#' extend_fit(fit, sce, 200, verbose = FALSE)
#' @export
extend_fit <- function(fit, x, extra_iter, ...,
                       threads = getOption("sccosin.threads", 2),
                       BPPARAM = NULL, # nolint: object_name_linter.
                       cluster = NULL, checkpoint = NULL, verbose = TRUE) {
  check_no_dots(...)
  fit <- check_fit(fit)
  if (is_program_fit(fit)) {
    abort_cosin(c(
      "A fit from {.fn find_programs} cannot be extended by sampling.",
      i = "The sampler is for the paper's model: fit that with {.fn cosin}.",
      i = "For more passes, fit again with a higher {.arg max_passes} in
           {.fn cosin_control}."
    ))
  }
  check_not_projected(fit, "Extend")
  if (missing(x) || missing(extra_iter)) {
    abort_cosin(c(
      "Both the fitted counts and the number of sweeps are needed.",
      i = "For example, {.code extend_fit(fit, x, extra_iter = 1000)}."
    ))
  }
  check_whole(extra_iter, min = 1, max = 1e9)
  resources <- run_resources(threads, BPPARAM, cluster, checkpoint, verbose)
  settings <- extended_settings(fit, as.double(extra_iter))
  resources$checkpoint <- extension_checkpoint(checkpoint, settings)
  check_draw_count(settings, "Lower `extra_iter`.")
  with_messages(verbose, {
    model <- fit$model
    model$counts <- fitted_counts(model, x)
    settings$tracked_share <- plan_memory(model, settings, resources)
    from <- if (has_draws(fit)) {
      # A cell without the earlier draws cannot keep the later ones.
      settings$tracked_share <-
        min(settings$tracked_share, fit$settings$tracked_share)
      narrow_tracked(fit, settings$tracked_share)
    } else {
      rep(list(chain_start(model, fit)), settings$chains)
    }
    chains <- run_chains(model, settings, resources, from)
    report_fit(sampled_fit(model, settings, chains, threads))
  })
}

extended_settings <- function(fit, extra_iter) {
  settings <- fit$settings
  if (!has_draws(fit)) {
    settings$method <- "mcmc"
    settings$max_iter <- NULL
    settings$restarts <- (settings$restarts %||% 0) + 1
    settings$iter <- settings$warmup <- default_warmup
    settings$thin <- default_thin(extra_iter)
  }
  settings$iter <- settings$iter + extra_iter
  settings
}

# Chains that start from a fit's estimates are another run than the one that
# made the fit, so within its checkpoint they have one of their own.
extension_checkpoint <- function(path, settings) {
  stored <- if (!is.null(path)) read_manifest(path)$settings
  nested <- !identical(stored$restarts, settings$restarts) &&
    identical(stored$seed, settings$seed)
  if (nested) file.path(path, paste0("restart-", settings$restarts)) else path
}

# A fit's chains, with the score draws of only a `share` of all cells: more
# draws leave room for fewer cells.
narrow_tracked <- function(fit, share) {
  kept <- fit$tracked %in% rust(rust_tracked(length(fit$model$cells), share))
  if (all(kept)) {
    return(fit$chains)
  }
  lapply(fit$chains, function(chain) {
    chain$draws <- lapply(chain$draws, function(draw) {
      draw$scores <- draw$scores[rep(kept, each = 4 * length(draw$slots))]
      draw
    })
    chain
  })
}
