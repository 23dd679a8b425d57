#' Write the factors for Python
#'
#' Writes the stable factors as an `.h5ad` file without counts, which anndata
#' and scanpy read. It needs the package rhdf5.
#'
#' @section What the file holds:
#' * `obsm["cosin_scores"]`: [factor_scores()], as cells by factors.
#' * `obsm["X_cosin"]`: the scaled scores, for neighbours, UMAP and clustering.
#' * `varm["cosin_loadings"]`: [factor_loadings()], as fitted genes by factors.
#' * `uns["cosin_factors"]`: the table `summary(fit)$factors`. Its rows are the
#'   columns of these matrices, in order, and its index is their names.
#' * `obs`: the cells' annotation as it was fitted, without columns of lists.
#' * `var`: the genes' `symbol`, if their names are ids.
#'
#' Text, factors, dates and logicals become categories, and `NA` a missing
#' value. A column whose name HDF5 cannot hold, such as one with a slash, is
#' renamed with a message. To use the scores beside your counts:
#'
#' ```python
#' factors = anndata.read_h5ad("factors.h5ad")
#' adata.obsm["X_cosin"] = factors[adata.obs_names].obsm["X_cosin"].copy()
#' scanpy.pp.neighbors(adata, use_rep="X_cosin")
#' ```
#'
#' @inheritParams factor_scores
#' @param file The file to write, whose name ends in `.h5ad`. An existing one is
#'   replaced only if this function wrote it, so your counts are safe.
#' @return `file`, invisibly.
#' @seealso [add_factors()] for objects in R
#' @examplesIf requireNamespace("rhdf5", quietly = TRUE)
#' fit <- find_programs(example_cells(200, 150), verbose = FALSE)
#' file <- write_factors(fit, tempfile(fileext = ".h5ad"))
#' rhdf5::h5ls(file, recursive = 2)
#' unlink(file)
#' @export
write_factors <- function(fit, file) {
  fit <- check_fit(fit)
  if (missing(file)) {
    abort_cosin('{.arg file} is missing: pass a path such as "factors.h5ad".')
  }
  check_installed("rhdf5", "Writing an .h5ad file")
  check_factors_file(file)
  model <- fit$model
  factors <- factor_table(fit, 0.5)
  genes <- with_symbols(data.frame(gene = model$genes), fit)
  elements <- list(
    obs = h5ad_frame(model$col_data, model$cells),
    var = h5ad_frame(genes[-1], genes$gene),
    obsm = list(
      X_cosin = reduced_dimension(fit), cosin_scores = factor_scores(fit)
    ),
    varm = list(cosin_loadings = factor_loadings(fit)),
    uns = list(cosin_factors = h5ad_frame(factors, factors$factor))
  )
  replace_file(file, function(draft) write_h5ad(elements, draft))
  invisible(file)
}

check_factors_file <- function(file) {
  check_string(file)
  if (!grepl("[.]h5ad$", file, ignore.case = TRUE)) {
    abort_cosin(c(
      "{.arg file} must end in {.file .h5ad}, and {.file {file}} does not.",
      i = "For a table, use {.code write.csv(factor_scores(fit), file)}."
    ))
  }
  if (file.exists(file) && !is_own_h5ad(file)) {
    abort_cosin(c(
      "{.file {file}} exists, and {.fn write_factors} did not write it.",
      i = 'It was left alone. Give {.arg file} a name such as "factors.h5ad".'
    ))
  }
  check_folder_of(file)
}
