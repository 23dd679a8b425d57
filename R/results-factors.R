#' Factors of a COSIN fit
#'
#' The scores, loadings and number of the stable factors. Factors are named
#' `COSIN1`, `COSIN2`, ... by falling size, and a name means the same factor
#' everywhere, so the names of the stable ones can have gaps. Each is signed so
#' that its largest loading is positive. A factor counts as zero in a draw that
#' lacks it.
#'
#' @section Stability:
#' The posterior also holds tiny factors that the data cannot rule out.
#' Stability, from 0 to 1, tells them apart. It is the squared size of a
#' factor's mean contribution over its mean squared size, across all chains,
#' once each draw has been rotated onto the mean loadings. A factor that only
#' one of two chains has stays below 0.5.
#'
#' @param fit A fit from [cosin()].
#' @param type The posterior `"mean"` or `"sd"`; the `"representative"` draw,
#'   which has the highest likelihood; or the probability of a gene's
#'   `"inclusion"` in a factor.
#' @param scaled Whether to multiply each factor's scores by the length of its
#'   loadings, as PCA does. Use this for clustering and embedding: unscaled, a
#'   faint factor weighs as much as a cell type.
#' @param min_stability The least stability of a factor that is reported.
#' @return `n_factors()` gives a number, `factor_scores()` a matrix of cells by
#'   factors, and `factor_loadings()` a matrix of genes by factors.
#' @examples
#' fit <- cosin(example_cells(100, 150), iter = 400, verbose = FALSE)
#' n_factors(fit)
#' head(factor_scores(fit, scaled = TRUE))
#' head(factor_loadings(fit, "inclusion"))
#' @export
factor_scores <- function(fit, type = c("mean", "sd", "representative"),
                          scaled = FALSE, min_stability = 0.5) {
  fit <- check_fit(fit)
  type <- check_choice(type)
  factors <- stable_factors(fit, min_stability)
  scores <- fit$factors$scores[[type]][, factors, drop = FALSE]
  dimnames(scores) <- list(fit$model$cells, names(factors))
  if (check_flag(scaled)) {
    by <- if (type == "representative") type else "mean"
    scores <- scale_scores(scores, factor_loadings(fit, by, min_stability))
  }
  scores
}

#' @rdname factor_scores
#' @export
factor_loadings <- function(fit,
                            type = c(
                              "mean", "sd", "representative", "inclusion"
                            ),
                            min_stability = 0.5) {
  fit <- check_fit(fit)
  type <- check_choice(type)
  factors <- stable_factors(fit, min_stability)
  loadings <- fit$factors$loadings[[type]] %||%
    parameter_draw(fit, "lambda", fit$factors$representative)
  loadings <- loadings[, factors, drop = FALSE]
  dimnames(loadings) <- list(fit$model$genes, names(factors))
  loadings
}

#' @rdname factor_scores
#' @export
n_factors <- function(fit, min_stability = 0.5) {
  length(stable_factors(check_fit(fit), min_stability))
}

factor_names <- function(fit) {
  sprintf("COSIN%d", seq_along(fit$factors$stability))
}

# The numbers of the stable factors, with their names.
stable_factors <- function(fit, min_stability) {
  check_number(min_stability, min = 0, max = 1)
  stable <- which(fit$factors$stability >= min_stability)
  stats::setNames(stable, factor_names(fit)[stable])
}

column_norms <- function(x) {
  sqrt(colSums(x^2))
}

scale_scores <- function(scores, loadings) {
  scores * rep(column_norms(loadings), each = nrow(scores))
}
