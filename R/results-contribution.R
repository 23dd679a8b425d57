#' The contribution of one factor
#'
#' The posterior mean of a factor's rank-one term in the latent log counts: its
#' loadings times its scores. A factor counts as zero in a draw that lacks it.
#' The contributions of all factors, stable or not, add up to the latent
#' prediction of [predict()][predict.cosin_fit] less the covariates' part
#' and any random intercepts. After [find_programs()] a contribution is never
#' negative: it is the natural log fold change that the program gives the gene
#' in that cell.
#'
#' @section Large fits:
#' Past `draws_memory` of [cosin_control()], only a sample of the cells keeps
#' its score draws. The others' scores in each draw are predicted from their
#' mean scores and covariates, by a regression on that sample. That leaves out
#' the scores' own uncertainty: predicted mean counts are a little low, and
#' simulated counts vary too little. The predictions of [slim_fit()] include it.
#'
#' @param fit A fit from [cosin()] or [find_programs()].
#' @param factor One factor, stable or not, by name or number: `3` is the
#'   third of all, such as `"COSIN3"` or `"P3"`.
#' @param genes,cells Names, numbers or logicals that choose among the fitted
#'   genes and cells, or `NULL` for all. Genes can also be given by symbol.
#' @return A matrix of genes by cells.
#' @seealso [plot_contributions()], [factor_scores()]
#' @examples
#' fit <- cosin(example_cells(80, 100), iter = 200, verbose = FALSE)
#' contribution(fit, "COSIN1", genes = 1:5, cells = 1:4)
#' @export
contribution <- function(fit, factor, genes = NULL, cells = NULL) {
  fit <- check_fit(fit)
  factor <- if (!missing(factor) && !is.null(factor)) {
    select_factors(fit, factor, "factor")
  }
  if (length(factor) != 1) {
    abort_cosin(c(
      "{.arg factor} must be the name or number of one factor.",
      i = "The fit's factors are {first_few(factor_names(fit), 3)}."
    ))
  }
  genes <- select_genes(fit, genes)
  cells <- select_cells(fit, cells)
  check_matrix_memory(genes, cells, fewer_genes_or_cells)
  if (has_draws(fit)) {
    return(contribution_of_draws(fit, factor, genes, cells))
  }
  coefficients <- contribution_coefficients(fit, factor)[genes, , drop = FALSE]
  fill_by_cells(genes, cells, 4e6 / max(dim(coefficients)), function(cells) {
    cells <- fitted_cells(fit, cells)
    tcrossprod(coefficients, cbind(cells$x, cells$mean))
  })
}

# What turns the covariates and the mean scores into a factor's contribution.
contribution_coefficients <- function(fit, factor) {
  signal <- fit$summaries[["signal"]]
  if (!is.null(signal)) {
    return(factor_coefficients(fit, signal) %*% signal$shares[[factor]])
  }
  loadings <- fit$factors$loadings$mean
  own <- c(numeric(ncol(fit$model$x)), seq_len(ncol(loadings)) == factor)
  outer(loadings[, factor], own)
}

contribution_of_draws <- function(fit, factor, genes, cells) {
  loadings <- parameter_draws(fit, "lambda", genes, factor)
  weights <- imputation_weights(fit, cells, factor)
  width <- min(2e9 / length(loadings), 4e6 / max(dim(loadings)))
  fill_by_cells(genes, cells, width, function(cells) {
    place <- match(cells, fit$tracked)
    tracked <- !is.na(place)
    values <- matrix(0, length(genes), length(cells))
    if (!all(tracked)) {
      values[] <- t(cell_features(fit, cells) %*% (weights %*% loadings))
    }
    scores <- parameter_draws(fit, "eta", place[tracked], factor)
    values[, tracked] <- crossprod(loadings, scores)
    values / n_draws(fit)
  })
}
