#' Predict or simulate the counts of a fit
#'
#' `predict()` summarises the posterior predictive distribution of each count of
#' the fitted cells, and `simulate()` draws from it. Both use every factor,
#' stable or not. An entry that was missing (`NA`) is predicted like any other,
#' which imputes it. For new cells, see [project_cells()].
#'
#' @inheritSection contribution Large fits
#' @inheritParams contribution
#' @param object A fit from [cosin()].
#' @param type The `"median"` count, which has the least absolute error; the
#'   `"mean"` count, which has the least squared error; or `"latent"`, the
#'   posterior mean of \eqn{x'\beta + \eta'\lambda}: denoised expression on the
#'   log scale.
#' @param nsim The number of data sets.
#' @param seed A seed for this call alone, which leaves R's generator as it was.
#'   With `NULL`, R's generator is used.
#' @param ... Not used.
#' @return `predict()` gives a matrix of genes by cells. `simulate()` gives a
#'   list of `nsim` integer matrices of genes by cells, each from one posterior
#'   draw chosen at random, with counts capped at `2^31 - 1`.
#' @seealso [plot_predictive()]
#' @examples
#' counts <- as.matrix(SingleCellExperiment::counts(example_cells(80, 100)))
#' counts[1, 1:4]
#' counts[1, 1:4] <- NA
#' fit <- cosin(counts, iter = 200, verbose = FALSE)
#' predict(fit, genes = 1, cells = 1:4)
#' predict(fit, "mean", genes = 1, cells = 1:4)
#' vapply(simulate(fit, nsim = 3), function(y) mean(y == 0), 0)
#' @importFrom stats predict
#' @export
predict.cosin_fit <- function(object, type = c("median", "mean", "latent"),
                              genes = NULL, cells = NULL, ...) {
  fit <- check_fit(object)
  if ("newdata" %in% ...names() || !is.null(dim(type))) {
    abort_cosin(c(
      "{.fn predict} is for the cells that were fitted.",
      i = "Get the scores of new cells with {.fn project_cells}."
    ))
  }
  check_no_dots(...)
  type <- check_choice(type)
  genes <- select_genes(fit, genes)
  cells <- select_cells(fit, cells)
  check_matrix_memory(genes, cells, fewer_genes_or_cells)

  # A thread takes 64 cells at a time, and a piece about a second.
  tiles <- 5e5 / (length(genes) * max(n_draws(fit), 50))
  width <- 64 * default_threads() * ceiling(tiles)
  stand_ins <- stand_in_weights(fit, cells)
  fill_by_cells(genes, cells, width, function(cells) {
    part <- list(
      features = cell_features(fit, cells), stand_ins = stand_ins,
      tracked = match(cells, fit$tracked, nomatch = 0L)
    )
    on_threads(
      rust_predict, all_draws(fit), fit$factors$alignment, genes, part, type
    )
  })
}

#' @rdname predict.cosin_fit
#' @importFrom stats simulate
#' @export
simulate.cosin_fit <- function(object, nsim = 1, seed = NULL, ...,
                               genes = NULL, cells = NULL) {
  fit <- check_fit(object)
  check_no_dots(...)
  check_whole(nsim, min = 1)
  check_whole(seed, allow_null = TRUE)
  genes <- select_genes(fit, genes)
  cells <- select_cells(fit, cells)
  check_matrix_memory(genes, cells,
    "Lower `nsim`, or ask for a part with `genes =` or `cells =`.",
    count = nsim, bytes = 4
  )
  simulate_all <- function() {
    draws <- sample.int(n_draws(fit), nsim, replace = nsim > n_draws(fit))
    names(draws) <- paste0("sim_", seq_len(nsim))
    lapply(draws, function(draw) simulate_draw(fit, draw, genes, cells))
  }
  # local_seed() of withr 3.0.2 does not put the user's generator back.
  if (is.null(seed)) simulate_all() else withr::with_seed(seed, simulate_all())
}

simulate_draw <- function(fit, draw, genes, cells) {
  of_genes <- function(parameter) {
    parameter_draw(fit, parameter, draw)[genes, , drop = FALSE]
  }
  coefficients <- cbind(of_genes("beta"), of_genes("lambda"))
  noise_sd <- sqrt(of_genes("sigma2"))
  scores <- draw_scores(fit, draw)
  fill_by_cells(genes, cells, 2e6 / length(genes), zero = 0L, function(cells) {
    means <- tcrossprod(coefficients, cbind(
      fit$model$x[cells, , drop = FALSE], scores[cells, , drop = FALSE]
    ))
    z <- stats::rnorm(length(means), means, noise_sd)
    as.integer(pmin(exp(z), .Machine$integer.max))
  })
}
