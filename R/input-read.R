#' Read counts from files or folders
#'
#' Reads raw counts with their annotation of cells and genes, from one file or
#' from one for each sample of a study. [cosin()], [extend_fit()] and
#' [project_cells()] take one such path in place of counts.
#'
#' @details
#' Each path is one of:
#'
#' * An AnnData `.h5ad` file, of any version. The counts are the first of these
#'   to hold whole numbers that are not negative: a layer with a name such as
#'   `counts`, then `X`, then `raw`, then the only other such layer. A message
#'   says which. `obs` and `var` become `colData()` and `rowData()`.
#' * A 10x Genomics `.h5` file or folder, of version 2 or 3, or the `.mtx` file
#'   in such a folder. Rows are named by id, and `rowData()` has `ID`, `Symbol`
#'   and, where known, `Type` and `Genome`. All types of feature are read, and
#'   [cosin()] leaves out those that are not genes.
#' * The output folder of Cell Ranger (`count` or `multi`), Xenium, STARsolo,
#'   kb, Parse or alevin-fry. The filtered cells are read if there are any.
#'   alevin-fry's spliced, unspliced and ambiguous counts are added up.
#' * A table of counts, separated by commas, tabs, semicolons or spaces, and
#'   compressed with gzip, bzip2 or xz or not at all. The rows' names come
#'   first. Columns that describe genes, such as `Length`, go to `rowData()`.
#' * A folder with such a table as `counts.csv` or `counts.tsv`.
#'
#' A folder may also hold `cells.csv` and `genes.csv`, which are matched by
#' name, and `pathways.gmt`, which goes to `metadata(x)$pathways`.
#'
#' HDF5 files need the package rhdf5, and HDF5Array to stay on disk.
#'
#' @section Several paths:
#' The column `sample` is that of the sample sheet, or else holds the names of
#' `paths`, or else the part of each path that tells it from the others. A
#' cell is named by its sample and its barcode, as in `"d1_AAACCTGA-1"`, and the
#' barcode is kept as `Barcode`.
#'
#' Genes are joined by id, with or without an Ensembl version, or by symbol if a
#' file has no ids. A gene that a file lacks gets zeros there, with a message.
#' That is right if it was dropped for having no counts. If it was not measured,
#' leave it out of a fit with `exclude_row = rowData(x)$n_files_lacking > 0`.
#'
#' @param paths The paths of one or more files or folders, which may be named by
#'   sample.
#' @param ... Must be empty: the arguments that follow need their full names.
#' @param layer The matrix of an `.h5ad` file to read, whatever its values:
#'   `"X"`, `"raw"` or the name of a layer. `NULL` looks for the raw counts.
#' @param genome The genome to read from 10x data. `NULL` reads all.
#' @param on_disk Whether the counts of an HDF5 file stay in it, to be read in
#'   blocks when needed. `NULL` leaves them there if there are more than 25
#'   million stored values, divided by the number of `paths`. A sparse matrix
#'   that is stored gene by gene (CSC) is always read into memory. A fit refuses
#'   counts whose file has changed since it was read.
#' @param col_data A data frame, or the path of a table, with more annotation of
#'   the cells. A sample sheet has a row for each path, matched through a column
#'   of the paths or the samples' names, or else by position. A table with a row
#'   for each cell is matched as in [cosin()].
#' @param cells Whether a table has its cells in `"columns"` or in `"rows"`.
#'   `"auto"` takes rows if the names show it, as barcodes or gene names do, and
#'   stops if numbered rows leave it open.
#' @return A `SingleCellExperiment` with the assay `counts`: a `dgCMatrix`, or a
#'   `DelayedMatrix` if any counts stay on disk.
#' @examples
#' samples <- data.frame(
#'   path = tempfile(fileext = c(".csv", ".csv")),
#'   sample = c("d1", "d2"), condition = c("control", "treated")
#' )
#' writeLines(c("gene,c1,c2", "ACTB,40,7", "CD3E,0,2"), samples$path[1])
#' writeLines(c("gene,c1,c2", "CD3E,1,0", "ACTB,12,31"), samples$path[2])
#' read_counts(samples$path[1])
#' read_counts(samples$path, col_data = samples)
#' unlink(samples$path)
#' @export
read_counts <- function(paths, ..., layer = NULL, genome = NULL,
                        on_disk = NULL, col_data = NULL,
                        cells = c("auto", "columns", "rows")) {
  check_no_dots(...)
  if (missing(paths)) {
    abort_cosin("{.arg paths} is missing: name a file or folder of counts.")
  }
  options <- reading_options(layer, genome, on_disk, check_choice(cells))
  paths <- check_paths(paths)
  table <- as_annotation(col_data)
  sheet <- match_sample_sheet(table, paths)
  parts <- if (length(paths) > 1 || !is.null(sheet)) {
    read_study(paths, options, sheet)
  } else {
    read_path(unname(paths), options)
  }
  if (!is.null(table) && is.null(sheet)) {
    parts$col_data <- annotate_cells(parts, table, length(paths))
  }
  as_experiment(parts)
}

as_experiment <- function(parts) {
  dimnames(parts$values) <- parts$names
  annotation <- function(columns, names) {
    table <- S4Vectors::DataFrame(row.names = names)
    if (length(columns) > 0) table[names(columns)] <- as.list(columns)
    table
  }
  x <- SingleCellExperiment::SingleCellExperiment(
    list(counts = parts$values),
    colData = annotation(parts$col_data, parts$names[[2]]),
    rowData = annotation(parts$row_data, parts$names[[1]])
  )
  S4Vectors::metadata(x)$pathways <- parts$pathways
  x
}

# `files` is the number that are read together.
reading_options <- function(layer = NULL, genome = NULL, on_disk = NULL,
                            cells = "auto") {
  check_string(layer, allow_null = TRUE)
  check_string(genome, allow_null = TRUE)
  if (!is.null(on_disk)) check_flag(on_disk)
  list(
    layer = layer, genome = genome, on_disk = on_disk, cells = cells, files = 1
  )
}

check_paths <- function(paths) {
  if (is.factor(paths)) paths <- as.character(paths)
  if (!is.character(paths) || length(paths) == 0 || anyNA(paths)) {
    abort_argument(paths, "paths", "the paths of one or more files or folders")
  }
  absent <- paths[!file.exists(paths)]
  if (length(absent) > 0) {
    abort_cosin(c(
      "There is no file or folder {first_few(absent)}.",
      i = check_the_path
    ))
  }
  repeated <- paths[duplicated(normalizePath(paths))]
  if (length(repeated) > 0) {
    abort_cosin(c(
      "{.arg paths} has {first_few(repeated)} more than once.",
      i = "Give each file once, or its cells would count twice."
    ))
  }
  paths
}

read_count_parts <- function(path, layer = NULL) {
  read_path(check_paths(unname(path)), reading_options(layer))
}

# What `unpack_container()` returns, and the `pathways` of a folder.
read_path <- function(path, options) {
  if (dir.exists(path)) {
    return(read_folder(path, options))
  }
  kind <- file_kind(path)
  file <- if (kind == "hdf5") survey_h5(path, options$files)
  if (kind == "hdf5") kind <- h5_kind(file)
  check_reading_options(path, kind, options)
  parts <- switch(kind,
    mtx = read_mtx(path, options$cells),
    h5ad = read_h5ad(file, options$layer, options$on_disk),
    tenx = read_tenx_h5(file, options$genome, options$on_disk),
    read_count_table(path, options$cells)
  )
  if (any(dim(parts$values) == 0)) {
    abort_cosin(c(
      "{first_few(path)} holds {count_of(nrow(parts$values), 'gene')} and
       {count_of(ncol(parts$values), 'cell')}.",
      i = "It needs counts, with genes in rows and cells in columns."
    ))
  }
  keep_genome(parts, options$genome, path)
}

check_reading_options <- function(path, kind, options) {
  layer <- options$layer
  hdf5 <- kind %in% c("h5ad", "tenx")
  if (!is.null(layer) && kind != "h5ad") {
    abort_cosin(c(
      "{first_few(path)} has no layer {first_few(layer)}: only an .h5ad file has
       layers to choose from.",
      i = "Leave out {.arg layer} or {.arg assay.type}."
    ))
  }
  if (options$cells != "auto" && hdf5) {
    inform_cosin("Ignoring {.arg cells} for HDF5, which says where they are.")
  }
  if (isTRUE(options$on_disk) && !hdf5) {
    abort_cosin(c(
      "{first_few(path)} cannot stay on disk: only HDF5 files can.",
      i = "Leave out {.arg on_disk}."
    ))
  }
}

h5_kind <- function(file) {
  names <- names(file$nodes)
  if (all(c("obs", "var") %in% names) && !"mod" %in% names) {
    return("h5ad")
  }
  if (length(tenx_groups(file)) > 0) {
    return("tenx")
  }
  abort_cosin(c(
    "{first_few(file$path)} is an HDF5 file, but neither AnnData nor a count
     matrix of 10x Genomics.",
    i = "It holds {first_few(names[!grepl('/', names, fixed = TRUE)], 8)}.",
    i = "Save it as .h5ad, or open its counts with {.fn HDF5Array::HDF5Array}."
  ))
}
