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
    tidy_counts(read_block(source, run))
  }))
}

bind_blocks <- function(n_rows, blocks) {
  if (length(blocks) == 1) {
    return(blocks[[1]])
  }
  join <- function(part) unlist(lapply(blocks, part), use.names = FALSE)
  new_dgc(
    as.integer(join(function(block) block@i)),
    c(0L, cumsum(as.integer(join(function(block) diff(block@p))))),
    as.double(join(function(block) block@x)),
    n_rows
  )
}

# A source of `cells` alone that is cheap to send to another process.
slice_cells <- function(source, cells) {
  if (is_on_disk(source$values)) {
    narrow_source(source, cells = cells)
  } else {
    count_source(read_cells(source, cells))
  }
}

is_on_disk <- function(values) {
  has_path <- function(seed) {
    !is.null(tryCatch(DelayedArray::path(seed), error = function(e) NULL))
  }
  methods::is(values, "DelayedArray") &&
    all(unlist(DelayedArray::seedApply(values, has_path)))
}

# Splits `cells` into runs that each cost about `entries` numbers to read.
cell_chunks <- function(source, cells = seq_len(source$dim[2]),
                        entries = 5e5) {
  if (length(cells) == 0) {
    return(list())
  }
  values <- source$values
  if (inherits(values, "dgCMatrix")) {
    cols <- compose_index(source$cols, cells)
    cost <- cumsum(values@p[cols + 1L] - values@p[cols] + 1)
    ends <- c(which(diff(cost %/% entries) > 0), length(cells))
  } else {
    width <- chunk_width(values, 4 * entries)
    ends <- unique(c(seq_len(length(cells) %/% width) * width, length(cells)))
  }
  Map(function(from, to) cells[from:to], c(1, ends[-length(ends)] + 1), ends)
}

# A file is compressed in tiles, and reading part of a tile costs as much as
# reading all of it, so a chunk is as wide as a tile where memory allows.
chunk_width <- function(values, entries) {
  width <- entries / nrow(values)
  if (methods::is(values, "DelayedArray")) {
    tile <- DelayedArray::chunkdim(values)[2] %||% 1
    width <- if (DelayedArray::is_sparse(values)) 8 * width else width
    width <- min(ceiling(width / tile) * tile, 16 * width)
  }
  max(floor(width), 1)
}

# One chunk of cells as a dgCMatrix, with its values as they are stored.
read_block <- function(source, cells) {
  values <- source$values
  cols <- compose_index(source$cols, cells)
  if (inherits(values, "dgCMatrix")) {
    return(sparse_block(values, source$rows, cols))
  }
  block <- if (is.null(source$rows)) {
    values[, cols, drop = FALSE]
  } else {
    values[source$rows, cols, drop = FALSE]
  }
  if (methods::is(block, "DelayedArray")) {
    # Coercing it straight to a dgCMatrix would turn NA into 0.
    block <- DelayedArray::blockApply(block, identity,
      grid = DelayedArray::colAutoGrid(block, ncol = ncol(block)),
      as.sparse = NA, BPPARAM = NULL
    )[[1]]
  }
  if (is.matrix(block) || methods::is(block, "denseMatrix")) {
    return(dense_block(as.matrix(block)))
  }
  block <- as_dgc(block)
  new_dgc(block@i, block@p, block@x, nrow(block))
}

# Matrix's own `[` takes time in step with the whole matrix, for each chunk.
sparse_block <- function(values, rows, cols) {
  starts <- values@p[cols]
  sizes <- values@p[cols + 1L] - starts
  at <- sequence(sizes, from = starts + 1L)
  p <- c(0L, cumsum(sizes))
  if (is.null(rows)) {
    return(new_dgc(values@i[at], p, values@x[at], nrow(values)))
  }
  position <- integer(nrow(values))
  position[rows] <- seq_along(rows)
  i <- position[values@i[at] + 1L]
  kept <- which(i > 0L)
  p <- findInterval(p, kept)
  if (is.unsorted(rows)) {
    kept <- kept[order(rep.int(seq_along(cols), diff(p)), i[kept])]
  }
  new_dgc(i[kept] - 1L, p, values@x[at[kept]], length(rows))
}

dense_block <- function(block) {
  genes <- nrow(block)
  stored <- block != 0
  if (anyNA(stored)) stored[is.na(stored)] <- TRUE
  at <- which(as.vector(stored))
  p <- findInterval(genes * as.double(0:ncol(block)), at)
  new_dgc((at - 1L) %% genes, p, as.double(block[at]), genes)
}

tidy_counts <- function(block) {
  x <- floor(block@x + 0.5)
  if (anyNA(x)) x[is.na(x)] <- NA_real_
  if (min(x, 1, na.rm = TRUE) > 0) {
    return(new_dgc(block@i, block@p, x, nrow(block)))
  }
  kept <- which(x != 0 | is.na(x))
  new_dgc(block@i[kept], findInterval(block@p, kept), x[kept], nrow(block))
}

# Fills the slots one by one, which skips a validity check of every entry.
new_dgc <- function(i, p, x, n_rows) {
  block <- methods::new(
    methods::getClass("dgCMatrix", where = asNamespace("Matrix"))
  )
  block@Dim <- c(n_rows, length(p) - 1L)
  block@i <- i
  block@p <- p
  block@x <- x
  block
}

as_dgc <- function(x) {
  if (inherits(x, "dgCMatrix")) {
    return(x)
  }
  if (is.matrix(x)) {
    sparse <- dense_block(x)
    sparse@Dimnames <- unname(dimnames(x)) %||% list(NULL, NULL)
    return(sparse)
  }
  if (!methods::is(x, "Matrix")) {
    return(methods::as(x, "dgCMatrix"))
  }
  x <- methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix")
  methods::as(x, "dMatrix")
}
