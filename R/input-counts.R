# Takes the counts and their annotation out of whatever holds them. Returns:
#   source              a count source over all genes and cells
#   genes, cells        unique names
#   given_genes         the gene names before repeats were made unique
#   named               whether genes and cells came with names
#   col_data, row_data  plain data frames, in the order of the counts
#   assay               the name of the assay, if there was one
# `arg` is the name under which the user passed `x`.
as_counts <- function(x, assay.type = "counts", # nolint: object_name_linter.
                      col_data = NULL, row_data = NULL, arg = "x") {
  parts <- unpack_container(x, assay.type, arg)
  size <- dim(parts$values)
  check_matrix_size(size[1], size[2])
  if (any(size == 0)) {
    abort_cosin(c(
      "{.arg {arg}} is empty: it has {count_of(size[1], 'gene')} and
       {count_of(size[2], 'cell')}.",
      i = "Check any filter or subset that made it."
    ))
  }
  if (seems_transposed(parts$names)) {
    warn_cosin(c(
      "{.arg {arg}} seems to have cells in rows, to judge by its names.",
      i = "Genes must be in rows: if they are not, use {.code t()}."
    ))
  }
  genes <- axis_names(parts$names[[1]], size[1], "gene")
  cells <- axis_names(parts$names[[2]], size[2], "cell")
  list(
    source = as_count_source(parts$values, arg),
    genes = genes$unique,
    cells = cells$unique,
    given_genes = genes$given,
    named = c(genes = genes$named, cells = cells$named),
    col_data = annotate_axis(parts$col_data, col_data, cells, genes, arg),
    row_data = annotate_axis(parts$row_data, row_data, genes, cells, arg),
    assay = parts$assay
  )
}

# The result of `as_counts()`, for some of its rows.
keep_rows <- function(counts, rows) {
  counts$source <- narrow_source(counts$source, rows)
  counts$genes <- counts$genes[rows]
  counts$given_genes <- counts$given_genes[rows]
  counts$row_data <- plain_frame(
    lapply(counts$row_data, take_rows, rows), length(rows)
  )
  counts
}

# Returns the matrix as `values`, its `names`, and any `col_data`, `row_data`
# and name of the `assay`.
unpack_container <- function(x, assay, arg) {
  if (rlang::is_string(x) && nzchar(x)) {
    read_count_parts(x, if (!identical(assay, "counts")) assay)
  } else if (methods::is(x, "SummarizedExperiment")) {
    unpack_experiment(x, assay, arg)
  } else if (inherits(x, "Seurat")) {
    unpack_seurat(x, assay, arg)
  } else if (length(dim(x)) == 2) {
    if (!identical(assay, "counts")) {
      inform_cosin("Ignoring {.arg assay.type}, as {.arg {arg}} has no assays.")
    }
    frame <- is.data.frame(x) || methods::is(x, "DataFrame")
    if (frame) unpack_frame(x, arg) else unpack_matrix(x)
  } else {
    abort_cosin(c(
      "{.arg {arg}} must hold counts, not {describe_value(x)}.",
      i = "Pass a SingleCellExperiment, a Seurat object, the path of one file,
           or a matrix or data frame with genes in rows and cells in columns.",
      i = if (is.character(x)) "{.fn read_counts} joins several files.",
      i = if (is.numeric(x)) "To keep one cell as a matrix, subset with
                              {.code drop = FALSE}."
    ))
  }
}

unpack_experiment <- function(x, assay, arg) {
  available <- SummarizedExperiment::assayNames(x) %||%
    character(length(SummarizedExperiment::assays(x, withDimnames = FALSE)))
  index <- choose_assay(assay, available, arg)
  values <- SummarizedExperiment::assay(x, index, withDimnames = FALSE)
  if (is.data.frame(values) || methods::is(values, "DataFrame")) {
    values <- frame_to_matrix(values, arg)
  }
  if (length(dim(values)) != 2) {
    abort_cosin(c(
      "The assay of {.arg {arg}} must have two dimensions.",
      i = "Set {.arg assay.type} to a matrix of genes by cells."
    ))
  }
  check_only_cells(colnames(x), arg)
  list(
    values = values,
    names = dimnames(x),
    col_data = SummarizedExperiment::colData(x),
    row_data = SummarizedExperiment::rowData(x),
    assay = if (nzchar(available[index])) available[index]
  )
}

# Only the default name falls back on a lone assay: any other is a request.
choose_assay <- function(assay, available, arg) {
  if (is.numeric(assay)) {
    return(check_whole(assay, 1, length(available), arg = "assay.type"))
  }
  check_string(assay, arg = "assay.type")
  if (assay %in% available) {
    return(match(assay, available))
  }
  if (assay != "counts" || length(available) != 1) {
    abort_cosin(c(
      "{.arg {arg}} has no assay {first_few(assay)}.",
      i = "Its assays are: {first_few(available, 20)}.",
      i = "Set {.arg assay.type} to the one with the raw counts."
    ))
  }
  if (nzchar(available)) {
    inform_cosin("Using the only assay, {first_few(available)}, as the counts.")
  }
  1
}

# A data frame of numbers as a matrix. A first column of text, or one with a
# heading such as `gene_id`, gives the row names.
frame_to_matrix <- function(x, arg) {
  columns <- as.list(x)
  rows <- table_row_names(x)
  if (length(columns) > 0 && holds_row_names(columns[[1]], names(columns)[1])) {
    rows <- as_text(columns[[1]])
    columns <- columns[-1]
  }
  values <- columns_to_matrix(columns, nrow(x), arg)
  rownames(values) <- if (!is.null(rows)) as_text(rows)
  values
}

# Dropping a container's columns would part the scores from its cells.
check_only_cells <- function(cells, arg) {
  other <- cells[misplaced_annotation(cells)]
  if (length(other) > 0) {
    abort_cosin(c(
      "{.arg {arg}} has annotation of the genes among its cells:
       {first_few(other)}.",
      i = "Remove these columns, or rename them if they are cells."
    ))
  }
}

holds_row_names <- function(column, heading) {
  is.character(column) || is.factor(column) ||
    plain_heading(heading) %in% c(symbol_headings, id_headings)
}

# Triplets and compressed rows have no cheap columns, so they alone are
# converted, once.
as_count_source <- function(values, arg) {
  if (methods::is(values, "sparseMatrix")) {
    return(count_source(as_dgc(values)))
  }
  if (inherits(values, "IterableMatrix") && isTRUE(values@transpose)) {
    inform_cosin("The BPCells counts are stored gene by gene, which is slow to
                  read: see {.fn BPCells::transpose_storage_order}.")
  }
  if (methods::is(values, "DelayedArray")) {
    DelayedArray::seedApply(values, check_unchanged)
  }
  corner <- tryCatch(as.matrix(values[1, 1, drop = FALSE]), error = identity)
  if (inherits(corner, "error")) {
    abort_cosin(c(
      "Cannot read the counts in {.arg {arg}}.",
      i = "If they are on disk, check that their file is still in its place."
    ), parent = corner)
  }
  if (!is.numeric(corner) && !is.logical(corner) && !is.raw(corner)) {
    abort_cosin(c(
      "{.arg {arg}} must hold numbers, not {typeof(corner)} values.",
      i = "Gene names belong in the row names, and raw counts in the matrix."
    ))
  }
  if (methods::is(values, "DelayedArray")) {
    delayed_source(values)
  } else {
    count_source(values)
  }
}

# The values of `assay.type` that `x` offers.
assay_choices <- function(x) {
  if (rlang::is_string(x) && utils::file_test("-f", x)) {
    if (file_kind(x) == "hdf5") names(h5ad_matrices(survey_h5(x)))
  } else if (methods::is(x, "SummarizedExperiment")) {
    SummarizedExperiment::assayNames(x)
  } else if (inherits(x, "Seurat")) {
    layers <- lapply(x@assays, function(assay) {
      if (methods::.hasSlot(assay, "layers")) names(assay@layers) else "data"
    })
    c(names(x@assays), unlist(layers, use.names = FALSE))
  }
}

# The part of `as_counts()` that describes genes, from names or a container.
as_genes <- function(genes) {
  if (!is.null(dim(genes))) {
    any_assay <- if (methods::is(genes, "SummarizedExperiment")) 1 else "counts"
    return(as_counts(genes, any_assay, arg = "genes"))
  }
  if (!is.atomic(genes) || is.logical(genes) || length(genes) == 0) {
    abort_argument(genes, "genes", "gene names, or an object with counts")
  }
  given <- fill_names(genes, length(genes), "gene")
  list(
    genes = make.unique(given), given_genes = given,
    named = c(genes = TRUE), row_data = list()
  )
}
