# How variable each gene is, by the rule `select_by`. Returns:
#   score    higher for a more variable gene
#   label    the score's name
#   leading  if known, for each cell a gene with a count in it that is likely to
#            score high, or 0
# `sizes` are the cells' totals, from `cell_sizes()`.
gene_variability <- function(source, scan, sizes, select_by) {
  switch(select_by,
    residuals = {
      found <- residual_variance(source, scan, sizes)
      # Without the error, genes with a handful of counts would be chosen by
      # chance: in a few thousand shallow cells they can take a third of the
      # places.
      list(
        score = found$variance - 3 * found$error,
        label = "residual variance", leading = found$leading
      )
    },
    deviance = list(score = scan$deviance, label = "deviance")
  )
}

# The variance of each gene's Pearson residuals over its observed cells, under
# a negative binomial whose mean is the gene's rate times the cell's size.
# Residuals are clipped at sqrt(n) (Lause, Berens and Kobak 2021). The sums
# start as if every count were zero, so that only the others need be visited.
# The standard `error` is that for Poisson counts in cells of one size.
residual_variance <- function(source, scan, sizes) {
  sizes[is.na(sizes)] <- 0
  sizes <- round(sizes)
  rates <- scan$gene_total / pmax(observed_sizes(source, scan, sizes), 1)
  null <- list(rates = rates, theta = 100, clip = sqrt(length(sizes)))
  sums <- zero_residual_sums(null, sizes)
  leading <- integer(length(sizes))
  for (cells in cell_chunks(source)) {
    added <- rust(rust_add_residuals(
      read_block(source, cells), sums, null, sizes[cells], scan$chi_squared
    ))
    sums <- added$sums
    leading[cells] <- added$leading
  }
  dim(sums) <- c(2, length(rates))
  observed <- pmax(length(sizes) - scan$gene_missing, 1)
  list(
    variance = sums[2, ] / observed - (sums[1, ] / observed)^2,
    error = sqrt(2 / observed + 1 / pmax(scan$gene_total, 1)),
    leading = leading
  )
}

# For each gene, the sum of the sizes of the cells in which it was observed.
observed_sizes <- function(source, scan, sizes) {
  observed <- sum(sizes)
  for (cells in cell_chunks(source, which(scan$incomplete))) {
    block <- read_cells(source, cells)
    block@x <- as.double(is.na(block@x))
    observed <- observed - as.vector(block %*% sizes[cells])
  }
  observed
}

# Many cells share a size and many genes a rate, and each pair is done once.
zero_residual_sums <- function(null, sizes) {
  sizes <- rle(sort(sizes))
  rates <- unique(null$rates)
  # Parts of about 20 ms, between which R can see Ctrl-C.
  width <- ceiling(5e6 / length(sizes$values))
  parts <- split(rates, seq_along(rates) %/% width)
  sums <- lapply(parts, function(part) {
    null$rates <- part
    rust(rust_zero_residuals(null, sizes$values, as.double(sizes$lengths)))
  })
  matrix(unlist(sums, use.names = FALSE), 2)[, match(null$rates, rates)]
}
