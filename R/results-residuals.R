#' Expected counts and residuals
#'
#' `fitted()` gives the expected counts: it is
#' [predict()][predict.cosin_fit] with `type = "mean"`. `residuals()` gives
#' randomised quantile residuals, which are standard normal where the model
#' holds, even for counts that are mostly zeros. Both work on a block of cells
#' at a time, so a few genes of a large study need little memory. On a sampled
#' fit `fitted()` averages over all draws; after [slim_fit()] it is much faster.
#'
#' A residual is the normal quantile of a point drawn uniformly between the
#' count's lower and upper cumulative probabilities. A cell's scores were fitted
#' to the same counts, so residuals from the posterior mean would be too small.
#' Each count is therefore set against a draw of its latent mean from the
#' (normal approximation to the) posterior, which restores their variance.
#' After [find_programs()] the probabilities are negative binomial, as
#' [predict()][predict.cosin_fit] describes.
#'
#' @section On real counts:
#' Expect residuals that are close to standard normal, with heavier tails: rare
#' genes have more very high counts than the model expects. Under [cosin()], the
#' most expressed genes also have more very low ones, and the expected counts
#' add up to more than the observed ones, as the mean of a log-normal is
#' sensitive to its upper tail.
#'
#' @inheritParams predict.cosin_fit
#' @param x The object that was fitted: a fit holds no counts.
#' @return A matrix of genes by cells. A missing count has the residual `NA`.
#' @references Dunn and Smyth (1996). Randomized quantile residuals. Journal of
#'   Computational and Graphical Statistics 5, 236-244.
#'
#'   Johnson (2007). Bayesian model assessment using pivotal quantities.
#'   Bayesian Analysis 2, 719-733.
#' @seealso [plot_predictive()], which draws the residuals
#' @examples
#' sce <- example_cells(80, 100)
#' fit <- cosin(sce, iter = 200, verbose = FALSE)
#' fitted(fit, genes = 1:3, cells = 1:4)
#' sd(residuals(fit, sce, seed = 1))
#' @importFrom stats fitted
#' @export
fitted.cosin_fit <- function(object, genes = NULL, cells = NULL, ...) {
  check_no_dots(...)
  predict.cosin_fit(object, "mean", genes, cells)
}

#' @rdname fitted.cosin_fit
#' @importFrom stats residuals
#' @export
residuals.cosin_fit <- function(object, x, genes = NULL, cells = NULL, ...,
                                seed = NULL) {
  fit <- check_fit(object)
  check_no_dots(...)
  if (missing(x)) abort_no_counts()
  check_whole(seed, allow_null = TRUE)
  genes <- select_genes(fit, genes)
  cells <- select_cells(fit, cells)
  check_matrix_memory(genes, cells, fewer_genes_or_cells)

  # A count source takes each gene once.
  source <- narrow_source(fitted_counts(fit$model, x), unique(genes))
  rows <- match(genes, unique(genes))
  expected <- count_distribution(fit, genes)
  of_cells <- function(cells) {
    counts <- as.matrix(read_cells(source, cells))[rows, , drop = FALSE]
    expected$residuals(fitted_cells(fit, cells), counts)
  }
  with_own_seed(seed, fill_by_cells(genes, cells, expected$width, of_cells))
}

abort_no_counts <- function() {
  abort_cosin(c(
    "{.arg x} is needed, as a fit holds no counts.",
    i = "Pass the object that was fitted."
  ))
}
