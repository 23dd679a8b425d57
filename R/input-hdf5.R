# Reading HDF5 files. The HDF5 library can crash, hang or ask for any amount of
# memory on a damaged file, so a file is opened in a process of its own first,
# and a small one is read there altogether.

# The most stored values that are read into memory unasked.
largest_in_memory <- 2.5e7

# The file's `path`, and its `nodes` by name. Each has `group`, and those of use
# to AnnData or 10x also have the `attributes` of a group, or else `dim` in R's
# order and either their `value`, the `problem` in reading a column, or whether
# a sample of a matrix `holds_counts`.
# It is one of `files`, which share the memory.
survey_h5 <- function(path, files = 1) {
  check_installed("rhdf5", "Reading an HDF5 file")
  nodes <- run_isolated(path, survey_nodes, list(
    matrices = "^(X|raw[./]X|layers/[^/]+|[^/]+(?=/))(/data|/indices)?$",
    values = paste0(
      "^(obs|var|raw[./]var)(/|$)|^uns/[^/]+_categories$|",
      "^([^/]+|raw/X|layers/[^/]+)/(indptr|shape|barcodes|genes|gene_names)$|",
      "^matrix/features/(id|name|feature_type|genome)$"
    ),
    columns = "^(obs|var|raw[./]var|uns)/"
  ))
  names(nodes) <- as_text(names(nodes))
  list(path = path, nodes = nodes, in_memory = largest_in_memory / files)
}

# The matrix `name` as genes by cells, of which there are `size`. A sparse one
# is stored cell by cell, or else `by_gene`.
read_h5_matrix <- function(file, name, size, on_disk, by_gene = FALSE) {
  check_matrix_size(size[1], size[2])
  path <- file$path
  sparse <- file$nodes[[name]]$group
  starts <- if (sparse) checked_starts(file, name, size, by_gene)
  stored <- if (sparse) starts[length(starts)] else prod(size)
  on_disk <- on_disk %||% (stored > file$in_memory)
  if (on_disk && !by_gene) {
    return(open_h5_matrix(path, name, sparse))
  }
  if (on_disk) {
    inform_cosin(c(
      "Reading the counts into memory, as they are stored gene by gene.",
      i = "To keep them on disk, save them after {.code tocsr()}."
    ))
  }
  if (stored > largest_in_memory && !sparse) {
    # Block by block, which leaves out the zeros: most of the values.
    check_fits_in_memory(stored / 4, path)
    source <- count_source(open_h5_matrix(path, name, sparse))
    return(read_cells(source, seq_len(size[2])))
  }
  if (by_gene) {
    Matrix::t(load_h5_matrix(path, name, rev(size), starts, stored))
  } else {
    load_h5_matrix(path, name, size, starts, stored)
  }
}

# `starts` is NULL for a dense matrix.
load_h5_matrix <- function(path, name, size, starts, stored) {
  check_fits_in_memory(stored, path)
  names <- if (is.null(starts)) name else paste0(name, c("/data", "/indices"))
  read <- run_isolated(path, read_datasets, list(names = names), stored)
  block <- list(
    x = read[[1]], n_rows = size[1], rows = NULL, cols = seq_len(size[2])
  )
  if (!is.null(starts)) {
    block$i <- checked_indices(read[[2]], size[1], path)
    block$p <- as.integer(starts)
  }
  sparse_block(block)
}

check_fits_in_memory <- function(stored, path) {
  remedy <- "Save it as .h5ad with CSR counts, which can stay on disk."
  check_limit(stored, "loaded_values", "values to read into memory", remedy)
  check_memory(40 * stored, paste("Reading", first_few(path)), remedy)
}

open_h5_matrix <- function(path, name, sparse) {
  check_installed("HDF5Array", "Keeping counts on disk")
  # HDF5Array relies on a handler of errors that its own reads can unset.
  rhdf5::h5errorHandling()
  open <- if (sparse) HDF5Array::H5SparseMatrix else HDF5Array::HDF5Array
  values <- tryCatch(open(path, name), error = function(error) {
    abort_cosin(c(
      "HDF5Array cannot open the counts of {first_few(path)}.",
      i = "For lzf compression, start R anew and load sccosin before any HDF5
           file is opened. Or set {.code on_disk = FALSE}."
    ), parent = error)
  })
  values@seed <- with_stamp(values@seed)
  values
}

# HDF5Array has its own copy of the HDF5 library, which learns of lzf and other
# filters only from this variable, and only when it first opens a file.
.onLoad <- function(...) { # nolint: object_name_linter.
  if (!nzchar(Sys.getenv("HDF5_PLUGIN_PATH")) &&
        requireNamespace("rhdf5filters", quietly = TRUE)) {
    Sys.setenv(HDF5_PLUGIN_PATH = rhdf5filters::hdf5_plugin_path())
  }
}

# Where each cell or gene of a sparse matrix starts, and where the last ends.
checked_starts <- function(file, name, size, by_gene) {
  n <- size[2 - by_gene]
  # A place may be stored twice, but not over and over.
  longest <- 4 * size[1 + by_gene]
  part <- function(part) file$nodes[[paste0(name, "/", part)]]
  starts <- as.vector(part("indptr")$value)
  stored <- list(part("data")$dim, part("indices")$dim)
  sound <- is.numeric(starts) && length(starts) == n + 1 && isTRUE(all(
    starts[1] == 0, diff(as.double(starts)) >= 0, starts == round(starts),
    diff(as.double(starts)) <= longest,
    lengths(stored) == 1, unlist(stored) == starts[n + 1]
  ))
  if (!sound) {
    abort_damaged_file(
      file$path, paste("The parts of", first_few(name), "do not fit together.")
    )
  }
  starts
}

checked_indices <- function(indices, n, path) {
  if (anyNA(indices) || min(indices, 0) < 0 || max(indices, -1) >= n) {
    abort_damaged_file(path, "It has counts outside its matrix.")
  }
  if (is.integer(indices)) indices else as.integer(indices)
}

is_h5_vector <- function(value) {
  !is.null(value) && is.atomic(value) && length(dim(value)) < 2
}

# The vector `name`, which must have `n` values if that is given.
h5_vector <- function(file, name, n = NULL) {
  value <- file$nodes[[name]]$value
  if (!is_h5_vector(value) || length(value) != (n %||% length(value))) {
    abort_damaged_file(
      file$path, paste(first_few(name), "is absent or of the wrong size.")
    )
  }
  plain_h5_vector(value)
}

# rhdf5 gives h5py's booleans as a factor, and unsigned bytes as raw.
plain_h5_vector <- function(value) {
  if (is.factor(value)) {
    text <- as.character(value)
    boolean <- all(levels(value) %in% c("FALSE", "TRUE"))
    return(if (boolean) text == "TRUE" else text)
  }
  if (is.character(value)) {
    return(as_utf8(as.vector(value)))
  }
  if (is.raw(value)) as.integer(value) else as.vector(value)
}
