#' COSIN as a reduced dimension
#'
#' Fits the model and returns its stable factors in the manner of
#' `scater::runPCA()`, ready for plots, UMAP and clustering.
#'
#' @param x Raw counts, as for [cosin()]. `runCOSIN()` needs a
#'   `SingleCellExperiment`, or a `SummarizedExperiment` to turn into one.
#' @param ... Arguments of [cosin()], such as `design`, `pathways`,
#'   `assay.type`, `subset_row`, `ntop` and `BPPARAM`.
#' @param name The name under which the result is stored.
#' @return `calculateCOSIN()` gives the scaled scores, as cells by factors, with
#'   loadings of unit length as the attribute `rotation`. If no factor is
#'   stable, it has no columns and there is a warning.
#'
#'   `runCOSIN()` gives `x` with that matrix in `reducedDim(x, name)`, where the
#'   attribute survives subsetting, and the fit in `metadata(x)[[name]]`. The
#'   fit stays that of all the cells when `x` is subset.
#' @examples
#' sce <- runCOSIN(example_cells(100, 150), iter = 400, verbose = FALSE)
#' head(SingleCellExperiment::reducedDim(sce, "COSIN"))
#' S4Vectors::metadata(sce)$COSIN
#' @export
runCOSIN <- function(x, ..., name = "COSIN") { # nolint: object_name_linter.
  check_string(name)
  if (!methods::is(x, "SummarizedExperiment")) {
    abort_cosin(c(
      "{.arg x} must be a SingleCellExperiment, not {describe_value(x)}.",
      i = "For other counts, use {.fn calculateCOSIN} or {.fn cosin}."
    ))
  }
  loadNamespace("SingleCellExperiment")
  if (!methods::is(x, "SingleCellExperiment")) {
    x <- methods::as(x, "SingleCellExperiment")
  }
  fit <- cosin(x, ...)
  scores <- reduced_dimension(fit)
  # The fit has made the cells' names unique.
  rownames(scores) <- colnames(x)
  SingleCellExperiment::reducedDim(x, name) <-
    SingleCellExperiment::reduced.dim.matrix(scores)
  S4Vectors::metadata(x)[[name]] <- fit
  x
}

#' @rdname runCOSIN
#' @export
calculateCOSIN <- function(x, ...) { # nolint: object_name_linter.
  reduced_dimension(cosin(x, ...))
}

reduced_dimension <- function(fit) {
  if (n_factors(fit) == 0) {
    warn_cosin(c(
      "No factor is stable, so there is nothing to plot or cluster.",
      i = "The counts may hold only noise beside the covariates. If not, raise
           {.arg iter}, or fit more cells or genes."
    ))
  }
  loadings <- factor_loadings(fit)
  structure(
    factor_scores(fit, scaled = TRUE),
    rotation = loadings / rep(column_norms(loadings), each = nrow(loadings))
  )
}
