# Large simulated counts are drawn a few cells at a time, straight into the
# slots of a sparse matrix.

# One chunk of cells, whose counts `x` stand at the positions `at` of its dense
# matrix of genes by cells.
chunk_slots <- function(at, x, genes, cells) {
  list(
    i = (at - 1L) %% as.integer(genes), x = x,
    sizes = tabulate((at - 1L) %/% genes + 1L, cells)
  )
}

# The slots of the matrix that has the chunks side by side.
join_slots <- function(chunks) {
  join <- function(name) unlist(lapply(chunks, `[[`, name), use.names = FALSE)
  list(i = join("i"), x = join("x"), p = c(0L, cumsum(join("sizes"))))
}
