# The rule by which a gene set names a program: see `?factor_enrichment`.

n_leading_genes <- 30
least_naming_genes <- 3

# Whether a set covers a program's leading genes: half of their weight, or a
# quarter if `in_core`, the share of the set's genes in the core, is a third.
covers <- function(coverage, in_core) {
  coverage >= 1 / 2 | coverage >= 1 / 4 & in_core >= 1 / 3
}

# Adds `coverage`, `n_core` and `names` to an enrichment table, whose rows are
# by factor and then by set.
add_names <- function(table, fit, factors, sets) {
  overlaps <- lapply(unname(factors), set_overlaps, fit = fit, sets = sets)
  column <- function(name) as.double(unlist(lapply(overlaps, `[[`, name)))
  table$coverage <- column("coverage")
  table$n_core <- as.integer(column("n_core"))
  able <- which(
    table$fdr < naming_rate & table$n_core >= least_naming_genes &
      covers(table$coverage, table$n_core / table$n_genes)
  )
  able <- able[order(table$p_value[able])]
  table$names <- seq_len(nrow(table)) %in% able[!duplicated(table$factor[able])]
  table
}

set_overlaps <- function(h, fit, sets) {
  core <- core_genes(fit, h, least_inclusion = 0.5)
  leading <- utils::head(core, n_leading_genes)
  weights <- gene_weights(fit, h)[leading]
  list(
    n_core = Matrix::colSums(sets[core, , drop = FALSE]),
    coverage = Matrix::colSums(sets[leading, , drop = FALSE] * weights) /
      max(sum(weights), 1e-24)
  )
}
