# The counts summed by sample and group, in one pass over blocks of cells.

# For each group: the numbers of the `samples` that have counts in it, their
# numbers of `cells`, and their `sums` as genes by samples. Where some counts
# are missing, a sum is scaled up from the cells in which the gene was observed,
# and is NA if there are none.
group_sums <- function(counts, study) {
  numbers <- cell_numbers(study)
  filled <- which(numbers > 0)
  units <- match(cell_units(study), filled)
  check_memory(
    16 * length(counts$genes) * length(filled),
    "The sums of each gene, sample and group",
    "Merge groups, or compare a few of them at a time."
  )
  sums <- sum_units(counts, units, length(filled))
  group <- factor(row(numbers)[filled], seq_len(nrow(numbers)))
  groups <- lapply(split(seq_along(filled), group), function(own) {
    own <- own[colSums(sums[, own, drop = FALSE], na.rm = TRUE) > 0]
    list(
      samples = col(numbers)[filled[own]], cells = numbers[filled[own]],
      sums = sums[, own, drop = FALSE]
    )
  })
  stats::setNames(groups, rownames(numbers))
}

# Genes by `n` units. `units` has each cell's, or NA to leave it out.
sum_units <- function(counts, units, n) {
  source <- counts$source
  sums <- matrix(0, source$dim[1], n, dimnames = list(counts$genes, NULL))
  unseen <- NULL
  for (chunk in cell_chunks(source)) {
    block <- sparse_block(read_block(source, chunk))
    check_count_values(block, counts$genes, counts$cells[chunk])
    kept <- which(!is.na(units[chunk]))
    members <- Matrix::sparseMatrix(
      kept, units[chunk][kept],
      x = 1, dims = c(length(chunk), n)
    )
    if (anyNA(block@x)) {
      gaps <- block
      gaps@x <- as.double(is.na(block@x))
      block@x[is.na(block@x)] <- 0
      added <- stored_entries(gaps %*% (members * Matrix::colSums(block)))
      unseen <- unseen %||% array(0, dim(sums))
      unseen[added$at] <- unseen[added$at] + added$x
    }
    added <- stored_entries(block %*% members)
    sums[added$at] <- sums[added$at] + added$x
  }
  if (is.null(unseen)) {
    return(sums)
  }
  seen <- 1 - sweep(unseen, 2, pmax(colSums(sums), 1), "/")
  sums / replace(seen, seen == 0, NA)
}

# The values `x` of a dgCMatrix, and the places `at` which a dense one has them.
stored_entries <- function(x) {
  starts <- as.double(nrow(x)) * (seq_len(ncol(x)) - 1)
  list(x = x@x, at = x@i + 1 + rep(starts, diff(x@p)))
}

check_count_values <- function(block, genes, cells) {
  x <- block@x
  valid <- min(x, 0, na.rm = TRUE) == 0 &&
    max(x, 0, na.rm = TRUE) <= limits$count && all(x == trunc(x), na.rm = TRUE)
  if (!valid) refuse_count_values(block, genes, cells, "x")
}
