# Matrices that DelayedArray has bound side by side, as for a study's files, or
# one above the other. Each is read directly, and only for its own cells.
#   sources  a count source for each
#   along    2 for side by side, 1 for one above the other
#   starts   how many columns or rows come before each
joined_counts <- function(seed) {
  sources <- lapply(seed@seeds, function(part) {
    delayed_source(DelayedArray::DelayedArray(part))
  })
  sizes <- vapply(sources, function(source) source$dim[seed@along], 1L)
  structure(class = "sccosin_joined", list(
    sources = sources, along = seed@along, starts = cumsum(sizes) - sizes,
    dim = replace(sources[[1]]$dim, seed@along, sum(sizes))
  ))
}

#' @export
dim.sccosin_joined <- function(x) {
  x$dim
}

# The columns `cols`, as a dgCMatrix.
read_joined <- function(joined, cols) {
  if (joined$along == 1) {
    return(Reduce(stack_blocks, lapply(joined$sources, read_cells, cols)))
  }
  part <- findInterval(cols - 1, joined$starts)
  blocks <- lapply(sort(unique(part)), function(k) {
    read_cells(joined$sources[[k]], cols[part == k] - joined$starts[k])
  })
  block <- bind_blocks(joined$dim[1], blocks)
  if (is.unsorted(part)) block[, order(order(part)), drop = FALSE] else block
}

stack_blocks <- function(upper, lower) {
  if (!is_all_zero(lower)) {
    return(methods::rbind2(upper, lower))
  }
  upper@Dim[1] <- nrow(upper) + nrow(lower)
  upper
}

zero_counts <- function(genes, cells) {
  new_dgc(integer(), integer(cells + 1), numeric(), genes)
}

is_all_zero <- function(values) {
  inherits(values, "dgCMatrix") && length(values@x) == 0
}
