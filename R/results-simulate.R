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
  simulated <- with_own_seed(seed, if (predicts_by_draws(fit)) {
    draws <- sample.int(n_draws(fit), nsim, replace = nsim > n_draws(fit))
    lapply(draws, function(draw) simulate_draw(fit, draw, genes, cells))
  } else {
    counts <- count_distribution(fit, genes)
    replicate(nsim, simulate_summaries(fit, counts, genes, cells), FALSE)
  })
  stats::setNames(simulated, paste0("sim_", seq_len(nsim)))
}

simulate_summaries <- function(fit, counts, genes, cells) {
  fill_by_cells(genes, cells, counts$width, zero = 0L, function(cells) {
    counts$draw(fitted_cells(fit, cells))
  })
}

simulate_draw <- function(fit, draw, genes, cells) {
  of_genes <- function(parameter) parameter_draw(fit, parameter, draw, genes)
  coefficients <- cbind(of_genes("beta"), of_genes("lambda"))
  noise_sd <- sqrt(of_genes("sigma2"))
  scores <- draw_scores(fit, draw)
  fill_by_cells(genes, cells, 2e6 / length(genes), zero = 0L, function(cells) {
    means <- tcrossprod(coefficients, cbind(
      fit$model$x[cells, , drop = FALSE], scores[cells, , drop = FALSE]
    ))
    draw_counts(means, noise_sd)
  })
}
