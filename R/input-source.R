# A count source is a view of some rows and columns of a matrix, in memory or
# on disk, that is read a few cells at a time. Making one copies no counts.
#   values      the matrix: a dgCMatrix, or anything that `[` can subset
#   rows, cols  indices into it, or NULL for all
#   dim         c(genes, cells) of the view
count_source <- function(values, rows = NULL, cols = NULL) {
  size <- as.integer(dim(values))
  if (identical(rows, seq_len(size[1]))) rows <- NULL
  if (identical(cols, seq_len(size[2]))) cols <- NULL
  if (!is.null(rows)) size[1] <- length(rows)
  if (!is.null(cols)) size[2] <- length(cols)
  list(values = values, rows = rows, cols = cols, dim = size)
}

# The view of some of a source's genes and cells; NULL keeps all.
narrow_source <- function(source, genes = NULL, cells = NULL) {
  count_source(
    source$values,
    compose_index(source$rows, genes), compose_index(source$cols, cells)
  )
}

compose_index <- function(outer, inner) {
  if (is.null(inner)) outer else as.integer(outer[inner] %||% inner)
}

# The counts of `cells` as a dgCMatrix without names: whole numbers, no stored
# zeros, and NA stored where a count is missing.
read_cells <- function(source, cells) {
  bind_blocks(source$dim[1], lapply(cell_chunks(source, cells), function(run) {
    sparse_block(read_block(source, run))
  }))
}

# Calls `visit(counts, cells)` on runs of cells, as `read_cells()` gives them.
# All but the last hold a multiple of `size` cells. What is left of a chunk
# waits for the next, so that no tile of a file is read twice.
walk_cells <- function(source, size, visit) {
  done <- 0
  waiting <- list()
  for (chunk in cell_chunks(source)) {
    waiting <- c(waiting, sparse_block(read_block(source, chunk)))
    end <- max(chunk)
    if (end < source$dim[2]) end <- end %/% size * size
    if (end > done) {
      held <- count_source(bind_blocks(source$dim[1], waiting))
      ready <- seq_len(end - done)
      visit(sparse_block(read_block(held, ready)), done + ready)
      rest <- end - done + seq_len(max(chunk) - end)
      waiting <- list(sparse_block(read_block(held, rest)))
      done <- end
    }
  }
}

# A source of `cells` alone that is cheap to send to another process.
slice_cells <- function(source, cells) {
  if (is_on_disk(source$values)) {
    narrow_source(source, cells = cells)
  } else {
    count_source(read_cells(source, cells))
  }
}

# Splits `cells` into runs that each cost about `entries` numbers to read.
cell_chunks <- function(source, cells = seq_len(source$dim[2]),
                        entries = 5e5) {
  if (length(cells) == 0) {
    return(list())
  }
  values <- source$values
  cols <- compose_index(source$cols, cells)
  part <- if (inherits(values, "dgCMatrix")) {
    cumsum(values@p[cols + 1L] - values@p[cols] + 1) %/% entries
  } else if (is_sparse_file(values)) {
    cumsum(sparse_file_costs(values@seed, cols) + 1) %/% (8 * entries)
  } else {
    # Cut where the file's tiles end, wherever the view starts.
    position <- if (is.unsorted(cols)) seq_along(cols) else cols
    (position - 1) %/% chunk_width(values, 4 * entries)
  }
  ends <- c(which(diff(part) > 0), length(cells))
  Map(function(from, to) cells[from:to], c(1, ends[-length(ends)] + 1), ends)
}

# One chunk of cells, as src/rust/src/chunk.rs reads it: the columns `cols` and
# the rows `rows` (NULL for all) of a matrix in memory with `n_rows` rows. That
# has the values `x`, and `i` and `p` if it is sparse. Nothing is copied that
# was in memory in such a form.
read_block <- function(source, cells) {
  values <- source$values
  rows <- source$rows
  cols <- compose_index(source$cols, cells)
  if (is_sparse_file(values)) {
    return(c(read_sparse_file(values@seed, cols), list(rows = rows)))
  }
  plain <- is.matrix(values) && is.numeric(values) && !is.object(values)
  if (!plain && !inherits(values, "dgCMatrix")) {
    values <- realise_columns(values, cols)
    cols <- seq_along(cols)
  }
  stored <- if (is.matrix(values)) {
    list(x = values)
  } else {
    list(x = values@x, i = values@i, p = values@p)
  }
  c(stored, list(n_rows = nrow(values), rows = rows, cols = cols))
}

# Some columns of any matrix, as a numeric matrix or a dgCMatrix.
realise_columns <- function(values, cols) {
  block <- if (methods::is(values, "DelayedArray")) {
    read_delayed(values, cols)
  } else if (inherits(values, "sccosin_joined")) {
    read_joined(values, cols)
  } else {
    values[, cols, drop = FALSE]
  }
  if (!is.matrix(block) && !methods::is(block, "denseMatrix")) {
    return(as_dgc(block))
  }
  block <- as.matrix(block)
  if (is.numeric(block) && !is.object(block)) {
    return(block)
  }
  matrix(as.double(block), nrow(block))
}

sparse_block <- function(block) {
  slots <- rust(rust_sparse_chunk(block))
  n_rows <- if (is.null(block$rows)) block$n_rows else length(block$rows)
  new_dgc(slots$i, slots$p, slots$x, n_rows)
}
