# Negative binomial counts with these log fold changes (genes by cells).
counts_with <- function(effects, level = 0, size_sd = 0.4, dispersion = 0.2) {
  sizes <- stats::rnorm(ncol(effects), 0, size_sd)
  means <- exp(level + effects + rep(sizes, each = nrow(effects)))
  x <- stats::rnbinom(length(means), mu = means, size = 1 / dispersion)
  matrix(x, nrow(effects), dimnames = list(
    paste0("G", seq_len(nrow(effects))), paste0("c", seq_len(ncol(effects)))
  ))
}

# Log fold changes of `genes` genes, of which each type raises `markers`.
marker_effects <- function(type, genes, markers, effect) {
  effect * outer(ceiling(seq_len(genes) / markers), type, `==`)
}

quiet_programs <- function(x, ..., threads = 1) {
  find_programs(x, ..., seed = 1, threads = threads, verbose = FALSE)
}

# For each column of `truth`, the factor that correlates most with it.
best_factors <- function(truth, fit) {
  scores <- factor_scores(fit)
  colnames(scores)[apply(stats::cor(truth, scores), 1, which.max)]
}
