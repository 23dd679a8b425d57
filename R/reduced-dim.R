#' COSIN as a reduced dimension
#'
#' Fits the model and returns its stable factors in the manner of
#' `scater::runPCA()`, ready for plots, UMAP and clustering.
#'
#' @param x Raw counts, as for [cosin()]. `runCOSIN()` needs a Seurat object, a
#'   `SingleCellExperiment`, or a `SummarizedExperiment` or path to turn into
#'   one.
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
#'
#'   A Seurat object, of version 4 or 5, gets the reduction `x[[name]]`, with
#'   the loadings, and the fit in `Misc(x, name)`. Give `FindNeighbors()` and
#'   `RunUMAP()` `reduction = "COSIN"` and `dims = seq_len(ncol(x[["COSIN"]]))`.
#' @seealso [add_factors()], to store a fit from [find_programs()] in this way
#' @examples
#' sce <- runCOSIN(example_cells(100, 150), iter = 400, verbose = FALSE)
#' head(SingleCellExperiment::reducedDim(sce, "COSIN"))
#' S4Vectors::metadata(sce)$COSIN
#' @export
runCOSIN <- function(x, ..., name = "COSIN") { # nolint: object_name_linter.
  check_string(name)
  if (rlang::is_string(x)) x <- read_for_fit(x, ...)
  x <- as_container(
    x, name, "For other counts, use {.fn calculateCOSIN} or {.fn cosin}."
  )
  fit <- cosin(x, ...)
  store_factors(x, fit, reduced_dimension(fit), name)
}

#' @rdname runCOSIN
#' @export
calculateCOSIN <- function(x, ...) { # nolint: object_name_linter.
  reduced_dimension(cosin(x, ...))
}

#' Store a fit in a SingleCellExperiment or a Seurat object
#'
#' Stores a finished fit as [runCOSIN()] does: the scaled scores of its stable
#' factors as a reduced dimension, ready for UMAP and clustering, and the fit
#' itself. What was stored under `name` before is replaced.
#'
#' @inheritParams factor_scores
#' @inheritParams runCOSIN
#' @param x A `SingleCellExperiment`, a `SummarizedExperiment` or a Seurat
#'   object, with the fit's cells or some of them, in any order. Cells are
#'   matched by name. If their names are absent or repeated, `x` must have them
#'   all, in the fitted order.
#' @return `x`, as from [runCOSIN()]. Seurat numbers a reduction's columns, so
#'   there the factors' names are in `Misc(x[[name]], "factors")`.
#' @seealso [write_factors()] for Python, [project_cells()] for other cells
#' @examples
#' sce <- example_cells(200, 150)
#' fit <- find_programs(sce, verbose = FALSE)
#' sce <- add_factors(sce, fit, name = "programs")
#' head(SingleCellExperiment::reducedDim(sce, "programs"))
#' @export
add_factors <- function(x, fit, name = "COSIN") {
  check_string(name)
  x <- as_container(
    x, name, "Pass the object and then the fit. {.fn factor_scores} gives the
              scores as a matrix."
  )
  fit <- check_fit(fit)
  cells <- match_fitted_cells(fit, colnames(x), ncol(x), "x")
  if (anyNA(cells)) {
    abort_cosin(c(
      "The fit lacks {count_of(sum(is.na(cells)), 'cell')} of {.arg x}:
       {first_few(colnames(x)[is.na(cells)], 3)}.",
      i = "Its cells are {first_few(fit_cells(fit), 3)}.",
      i = "Subset {.arg x} to them, or pass the fit from
           {.code project_cells(fit, x, type = 'fit')}."
    ))
  }
  scores <- reduced_dimension(fit)
  rotation <- attr(scores, "rotation")
  scores <- structure(scores[cells, , drop = FALSE], rotation = rotation)
  store_factors(x, fit, scores, name)
}

# The counts at a path, in an assay named after the layer that the arguments of
# `cosin()` ask for.
read_for_fit <- function(path, ...) {
  at <- match("assay.type", ...names())
  assay <- if (is.na(at)) "counts" else ...elt(at)
  check_string(assay, arg = "assay.type")
  x <- read_counts(path, layer = if (assay != "counts") assay)
  SummarizedExperiment::assayNames(x) <- assay
  x
}

# `x` as an object that can hold a reduced dimension called `name`.
as_container <- function(x, name, remedy) {
  if (inherits(x, "Seurat")) {
    check_installed("SeuratObject", "Using a Seurat object")
    loadNamespace("SeuratObject")
    check_reduction_name(x, name)
    return(x)
  }
  if (!methods::is(x, "SummarizedExperiment")) {
    abort_cosin(c(
      "{.arg x} must be a SingleCellExperiment or a Seurat object, not
       {describe_value(x)}.",
      i = remedy
    ))
  }
  loadNamespace("SingleCellExperiment")
  if (!methods::is(x, "SingleCellExperiment")) {
    x <- methods::as(x, "SingleCellExperiment")
  }
  x
}

# Seurat would refuse or change such a name only after the fit.
check_reduction_name <- function(x, name) {
  if (name != make.names(name) ||
        name %in% c(names(x@assays), names(x@graphs), names(x@meta.data))) {
    abort_cosin(c(
      "{.arg name} cannot be {first_few(name)} in this Seurat object.",
      i = "Use letters and digits, and no name of an assay, graph or column."
    ))
  }
}

store_factors <- function(x, fit, scores, name) {
  if (inherits(x, "Seurat")) {
    x@reductions[[name]] <- NULL
    x@misc[[name]] <- fit
    if (ncol(scores) > 0) x[[name]] <- seurat_reduction(x, scores, fit, name)
    return(x)
  }
  # The fit has made the cells' names unique.
  rownames(scores) <- colnames(x)
  SingleCellExperiment::reducedDim(x, name) <-
    SingleCellExperiment::reduced.dim.matrix(scores)
  S4Vectors::metadata(x)[[name]] <- fit
  x
}

seurat_reduction <- function(x, scores, fit, name) {
  key <- paste0(sub("^[0-9]*", "", gsub("[^A-Za-z0-9]", "", name)), "_")
  numbered <- function(values) {
    matrix(values, nrow(values), dimnames = list(
      rownames(values), paste0(key, seq_len(ncol(values)))
    ))
  }
  assay <- fit$model$recipe$assay %||% "counts"
  SeuratObject::CreateDimReducObject(
    embeddings = numbered(scores),
    loadings = numbered(attr(scores, "rotation")),
    assay = suppressMessages(seurat_assay_name(x, assay, "x")),
    stdev = unname(apply(scores, 2, stats::sd)), key = key,
    misc = list(factors = colnames(scores))
  )
}

reduced_dimension <- function(fit) {
  if (n_factors(fit) == 0) {
    warn_cosin(c(
      "No factor is stable, so there is nothing to plot or cluster.",
      i = "The counts may hold only noise beside the covariates. If not, fit
           more cells or genes.",
      i = if (!is_fast(fit)) "A higher {.arg iter} may help too."
    ))
  }
  loadings <- factor_loadings(fit)
  structure(
    factor_scores(fit, scaled = TRUE),
    rotation = loadings / rep(column_norms(loadings), each = nrow(loadings))
  )
}
