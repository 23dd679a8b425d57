# Counts that stay on disk: HDF5 files behind a DelayedMatrix, and BPCells.

is_on_disk <- function(values) {
  has_path <- function(seed) {
    !is.null(tryCatch(DelayedArray::path(seed), error = function(e) NULL))
  }
  if (inherits(values, "sccosin_joined")) {
    return(all(vapply(values$sources, function(part) {
      is_on_disk(part$values) || is_all_zero(part$values)
    }, NA)))
  }
  inherits(values, "IterableMatrix") || methods::is(values, "DelayedArray") &&
    all(unlist(DelayedArray::seedApply(values, has_path)))
}

# A count source of a DelayedMatrix. Its names and subsets are taken off, so
# that the file beneath can be read directly.
delayed_source <- function(values, rows = NULL, cols = NULL) {
  seed <- values@seed
  beneath <- function(seed) DelayedArray::DelayedArray(seed@seed)
  if (methods::is(seed, "DelayedSetDimnames")) {
    return(delayed_source(beneath(seed), rows, cols))
  }
  if (methods::is(seed, "DelayedSubset") && !anyDuplicated(seed@index[[1]])) {
    return(delayed_source(
      beneath(seed), compose_index(seed@index[[1]], rows),
      compose_index(seed@index[[2]], cols)
    ))
  }
  if (methods::is(seed, "DelayedAbind")) {
    values <- joined_counts(seed)
  }
  count_source(if (inherits(seed, "dgCMatrix")) seed else values, rows, cols)
}

file_stamp <- function(path) {
  list(path = path, size = file.size(path), time = as.double(file.mtime(path)))
}

# A seed with its file's size and date. They ride on the name of the matrix, as
# Bioconductor drops the attributes of the seed itself.
with_stamp <- function(seed) {
  attr(attr(seed, name_slot(seed)), "stamp") <- file_stamp(seed@filepath)
  seed
}

name_slot <- function(seed) {
  if (methods::.hasSlot(seed, "group")) "group" else "name"
}

# The genes and cells were read with the stamp, and fit only that file.
check_unchanged <- function(seed) {
  stamp <- attr(attr(seed, name_slot(seed), TRUE), "stamp")
  if (!is.null(stamp) && stamp$path == seed@filepath &&
        !identical(stamp, file_stamp(stamp$path))) {
    check_file(stamp$path)
    abort_cosin(c(
      "{first_few(stamp$path)} has changed since it was read.",
      i = "Its counts stayed on disk, and may no longer fit their names. Read it
           again with {.fn read_counts}."
    ))
  }
}

has_seed <- function(values, class) {
  methods::is(values, "DelayedArray") && methods::is(values@seed, class)
}

# Whether it is a sparse HDF5 matrix stored cell by cell, as in most .h5ad files
# and in all of 10x.
is_sparse_file <- function(values) {
  has_seed(values, "CSC_H5SparseMatrixSeed") && is.null(values@seed@subdata)
}

# A file is compressed in tiles, so reading across a gap of up to this many
# entries is cheaper than stopping and starting again.
longest_gap <- 1e5

# About how many entries it costs to read each of `cols` after the one before.
sparse_file_costs <- function(seed, cols) {
  ranges <- seed@indptr_ranges
  gaps <- gaps_before(ranges, cols)
  ranges$width[cols] + ifelse(gaps < 0, longest_gap, pmin(gaps, longest_gap))
}

gaps_before <- function(ranges, cols) {
  before <- cols[-length(cols)]
  c(0, ranges$start[cols[-1]] - ranges$start[before] - ranges$width[before])
}

# The columns `cols` of such a file, as the parts of `read_block()`.
read_sparse_file <- function(seed, cols) {
  check_unchanged(seed)
  ranges <- seed@indptr_ranges
  sorted <- sort(unique(cols))
  opens <- c(TRUE, gaps_before(ranges, sorted)[-1] > longest_gap)
  first <- sorted[opens]
  last <- sorted[c(opens[-1], TRUE)]
  read <- sequence(last - first + 1L, from = first)
  starts <- ranges$start[first]
  sizes <- ranges$start[last] + ranges$width[last] - starts
  names <- paste0(seed@group, c("/data", "/indices"))
  runs <- lapply(which(sizes > 0), function(run) {
    or_damaged(seed@filepath, read_datasets(
      seed@filepath, names,
      start = starts[run], count = sizes[run]
    ))
  })
  part <- function(k) unlist(lapply(runs, `[[`, k)) %||% integer()
  list(
    x = part(1), i = checked_indices(part(2), seed@dim[1], seed@filepath),
    p = c(0L, cumsum(ranges$width[read])),
    n_rows = seed@dim[1], cols = match(cols, read)
  )
}

# Some columns of a DelayedMatrix, dense or sparse as it is stored.
read_delayed <- function(values, cols) {
  if (has_seed(values, "HDF5ArraySeed")) {
    check_unchanged(values@seed)
    return(or_damaged(
      values@seed@filepath,
      DelayedArray::extract_array(values@seed, list(NULL, cols))
    ))
  }
  block <- values[, cols, drop = FALSE]
  # Coercing it straight to a dgCMatrix would turn NA into 0.
  DelayedArray::blockApply(block, identity,
    grid = DelayedArray::colAutoGrid(block, ncol = ncol(block)),
    as.sparse = NA, BPPARAM = NULL
  )[[1]]
}

# The cells in a chunk of about `entries` numbers. Reading part of a file's tile
# costs as much as reading all of it, so a chunk is as wide as a tile where
# memory allows.
chunk_width <- function(values, entries) {
  width <- entries / nrow(values)
  if (inherits(values, c("IterableMatrix", "sccosin_joined"))) {
    width <- 16 * width
  } else if (methods::is(values, "DelayedArray")) {
    tile <- DelayedArray::chunkdim(values)[2] %||% 1
    sparse <- DelayedArray::is_sparse(values) &&
      !has_seed(values, "HDF5ArraySeed")
    if (sparse) width <- 8 * width
    width <- min(ceiling(width / tile) * tile, 32 * width)
  }
  max(floor(width), 1)
}
