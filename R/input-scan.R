# One pass over a count source that checks every value and adds up:
#   gene_total, cell_total     sums of the observed counts
#   gene_stored, gene_missing  entries that are not zero, and those that are NA
#   deviance                   each gene's binomial deviance, if asked for
# Every sum is exact, so that it cannot depend on how the cells were chunked.
# `genes` and `cells` are the names to use in errors.
scan_counts <- function(source, genes, cells, arg = "x", deviance = FALSE) {
  cell_total <- numeric(source$dim[2])
  gene_total <- gene_stored <- gene_missing <- numeric(source$dim[1])
  saturated <- unseen <- numeric(source$dim[1])
  for (chunk in cell_chunks(source)) {
    block <- read_block(source, chunk)
    check_count_values(block, genes, cells[chunk], arg)
    block <- tidy_counts(block)
    gene_stored <- gene_stored + tabulate(block@i + 1L, nrow(block))
    missing <- if (anyNA(block@x)) is.na(block@x)
    if (!is.null(missing)) block@x[missing] <- 0
    totals <- Matrix::colSums(block)
    cell_total[chunk] <- totals
    gene_total <- gene_total + Matrix::rowSums(block)
    trials <- if (deviance) rep.int(totals, diff(block@p))
    if (deviance) {
      saturated <- saturated + sum_by_gene(block, log_binomial(block@x, trials))
    }
    if (!is.null(missing)) {
      gene_missing <- gene_missing + sum_by_gene(block, missing)
      if (deviance) unseen <- unseen + sum_by_gene(block, missing * trials)
    }
  }
  list(
    gene_total = gene_total, cell_total = cell_total,
    gene_stored = gene_stored, gene_missing = gene_missing,
    deviance = if (deviance) {
      2 * (saturated - log_binomial(gene_total, sum(cell_total) - unseen))
    }
  )
}

sum_by_gene <- function(block, values) {
  block@x <- as.double(values)
  Matrix::rowSums(block)
}

# The binomial log likelihood of y out of n at the rate y / n. It is rounded to
# a multiple of 2^-12, so that sums of it are the same in any order.
log_binomial <- function(y, n) {
  rate <- y / n
  value <- y * log(rate) + (n - y) * log1p(-rate)
  if (anyNA(value)) value[is.na(value)] <- 0
  floor(value * 4096 + 0.5) / 4096
}

check_count_values <- function(block, genes, cells, arg) {
  x <- block@x
  tolerance <- 1e-8
  refuse <- function(bad, problem, remedy) {
    at <- which(bad)[1]
    abort_count(
      x[at], genes[block@i[at] + 1L], cells[findInterval(at - 1L, block@p)],
      arg, problem, remedy
    )
  }
  use_raw <- c(i = "If these are log-normalised, scaled or corrected values,
                    pass the raw counts instead, or set {.arg assay.type}.")
  lowest <- min(x, 0, na.rm = TRUE)
  highest <- max(x, 0, na.rm = TRUE)
  if (is.infinite(lowest) || is.infinite(highest)) {
    refuse(is.infinite(x), "infinite values", use_raw)
  }
  if (lowest < -tolerance) {
    refuse(x < -tolerance, "negative values", use_raw)
  }
  if (highest > limits$count) {
    refuse(
      x > limits$count, paste("values above", big_number(limits$count)),
      c(i = "Set such entries to NA, or leave out their genes.")
    )
  }
  distance <- abs(x - floor(x + 0.5))
  if (max(distance, 0, na.rm = TRUE) > tolerance) {
    refuse(distance > tolerance, "values that are not whole numbers", c(
      use_raw,
      i = "If they are estimated counts, as from salmon or SoupX, use
           {.code round()}."
    ))
  }
}

abort_count <- function(value, gene, cell, arg, problem, remedy) {
  abort_cosin(c(
    "{.arg {arg}} must hold raw counts, but has {problem}.",
    x = "Gene {first_few(gene)} has {format(value, digits = 12)} in cell
         {first_few(cell)}.",
    remedy
  ))
}

# One number for each cell, from `summary(block)` over chunks of cells.
map_cells <- function(source, summary) {
  result <- numeric(source$dim[2])
  for (chunk in cell_chunks(source)) {
    result[chunk] <- summary(read_cells(source, chunk))
  }
  result
}
