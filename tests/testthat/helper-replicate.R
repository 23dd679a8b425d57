# Negative binomial counts of six donors, with programs of 20 genes each:
# "common" and "other" in all donors, "private" in the first, and "rare" in 12
# cells of all. `uses` says which cell has which.
cohort_study <- function(seed, cells = 720, genes = 160) {
  withr::local_seed(seed)
  donor <- paste0("D", rep_len(1:6, cells))
  uses <- cbind(
    common = stats::runif(cells) < 0.3, other = stats::runif(cells) < 0.2,
    private = donor == "D1" & stats::runif(cells) < 0.6,
    rare = seq_len(cells) <= 12
  )
  loadings <- 2 * outer((seq_len(genes) - 1) %/% 20, 0:3, `==`)
  baseline <- withr::with_seed(0, stats::rnorm(genes, 0, 1.2))
  means <- exp(
    outer(baseline, stats::rnorm(cells, 0, 0.3), `+`) + loadings %*% t(uses)
  )
  counts <- matrix(stats::rnbinom(length(means), 10, mu = means), genes)
  dimnames(counts) <- list(
    paste0("G", seq_len(genes)), paste0("S", seed, "C", seq_len(cells))
  )
  SingleCellExperiment::SingleCellExperiment(
    list(counts = counts),
    colData = data.frame(
      donor, arm = ifelse(donor > "D3", "treated", "placebo"), uses
    )
  )
}

cohort_cells <- once(function() cohort_study(1))

cohort_fit <- function(x = cohort_cells(), ..., model = "programs") {
  if (model == "programs") {
    find_programs(x, ..., seed = 1, threads = 1, verbose = FALSE)
  } else {
    cosin(x, ..., method = "fast", seed = 1, threads = 1, verbose = FALSE)
  }
}

# A fit of each model.
cohort_fits <- once(function() {
  list(programs = cohort_fit(), paper = cohort_fit(model = "paper"))
})

replicate_quietly <- function(fit, x = cohort_cells(), sample = "donor", ...) {
  replicate_factors(fit, x, sample, ..., threads = 1, verbose = FALSE)
}

replicated_fits <- once(function() lapply(cohort_fits(), replicate_quietly))

# The name of the factor that best follows each planted program.
planted_factors <- function(fit, programs = c("common", "other", "private")) {
  uses <- as.matrix(fit$model$col_data[programs])
  correlations <- abs(stats::cor(uses, factor_scores(fit)))
  best <- max.col(correlations, "first")
  stats::setNames(colnames(correlations)[best], programs)
}

printed_summary <- function(fit) {
  paste(trimws(utils::capture.output(print(summary(fit)))), collapse = " ")
}
