#' Settings of the COSIN sampler
#'
#' @param k_init The number of candidate factors at the start, each of which can
#'   be on or off. `NULL` is 4 log(p) for p genes, and at most `k_max`, the
#'   number of cells and the number of genes.
#' @param k_max The most candidate factors that warm-up may grow to. Unless it
#'   is given, [find_programs()] has room for 100.
#' @param adapt Whether warm-up drops, merges and adds candidate factors, from
#'   its 100th sweep on. With `FALSE` the chain samples the model with exactly
#'   `k_init` of them.
#' @param y_max A count of `y_max` or more says only that it is that large.
#' @param checkpoint_seconds The time between checkpoints.
#' @param draws_memory Bytes for the kept draws. Past it, a fixed, evenly spread
#'   sample of cells keeps its score draws, and serves for alignment and
#'   stability. The other cells keep running means and standard deviations, and
#'   their contributions and predictions use their mean scores.
#' @param tolerance,max_passes A fast fit stops when it has found its factors
#'   and a pass changes the log likelihood by less than `tolerance` for each
#'   count, or else after `max_passes`, with a warning. See [cosin-fast].
#' @return A list of class `cosin_control`, for [cosin()] or [find_programs()].
#' @examples
#' cosin_control(k_init = 8, adapt = FALSE)
#' @export
cosin_control <- function(k_init = NULL, k_max = 40, adapt = TRUE, y_max = Inf,
                          checkpoint_seconds = 60, draws_memory = 2e9,
                          tolerance = 1e-4, max_passes = 100) {
  default_k_max <- if (missing(k_max)) k_max
  check_whole(k_max, min = 1, max = limits$factors)
  check_whole(k_init, min = 1, max = limits$factors, allow_null = TRUE)
  if (isTRUE(k_init > k_max)) {
    abort_cosin(c(
      "{.arg k_init} is {k_init}, more than the {k_max} of {.arg k_max}.",
      i = "Raise {.arg k_max} or lower {.arg k_init}."
    ))
  }
  control <- list(
    k_init = k_init,
    k_max = k_max,
    adapt = check_flag(adapt),
    y_max = check_whole(y_max, min = 1, max = Inf),
    checkpoint_seconds = check_number(checkpoint_seconds, min = 0, max = Inf),
    draws_memory = check_number(draws_memory, min = 1, max = Inf),
    tolerance = check_number(tolerance, min = 0, open = TRUE),
    max_passes = check_whole(max_passes, min = 1)
  )
  structure(control, class = "cosin_control", default_k_max = default_k_max)
}
