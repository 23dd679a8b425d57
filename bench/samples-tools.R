# What the parts of samples.R share: splits of the donors, and the two analyses
# that they set side by side.

# The 35 ways to split eight donors into two arms of four, in a fixed random
# order: a column of the second arm's donors for each.
donor_splits <- function(donors) {
  splits <- utils::combn(sort(unique(donors))[-1], 4)
  splits[, withr::with_seed(1, sample.int(ncol(splits)))]
}

arms <- function(donors, second) ifelse(donors %in% second, "b", "a")

fit_study <- function(x, design, arguments, ..., seed = 1) {
  length <- if (arguments$method == "mcmc") {
    list(iter = arguments$sweeps, warmup = arguments$sweeps %/% 6)
  }
  fit <- function(...) {
    sccosin::cosin(x, design, ...,
      method = arguments$method, seed = seed, verbose = FALSE
    )
  }
  do.call(fit, c(list(...), length))
}

# For each gene, the `estimate` of a term and its intervals at several levels.
# `size` is the estimate over half of the first interval, to rank genes by.
cosin_effects <- function(fit, term, levels) {
  tables <- lapply(levels, function(level) {
    effects <- sccosin::covariate_effects(fit, level)
    effects[effects$term == term, ]
  })
  effect_summary(
    tables[[1]]$gene, tables[[1]]$estimate,
    sapply(tables, `[[`, "lower"), sapply(tables, `[[`, "upper")
  )
}

# The same from limma-voom on sums by sample, for the last column of `design`,
# on the scale of the natural log.
limma_effects <- function(counts, sample, design, cells, genes, levels) {
  sample <- factor(sample)
  sums <- as.matrix(counts %*% Matrix::t(Matrix::fac2sparse(sample)))
  x <- stats::model.matrix(design, cells[match(levels(sample), sample), ])
  sums <- edgeR::calcNormFactors(edgeR::DGEList(sums)[genes, ])
  fit <- limma::eBayes(limma::lmFit(limma::voom(sums, x), x))
  estimate <- log(2) * fit$coefficients[, ncol(x)]
  error <- log(2) * sqrt(fit$s2.post) * fit$stdev.unscaled[, ncol(x)]
  half <- sapply(levels, function(level) {
    error * stats::qt((1 + level) / 2, fit$df.total)
  })
  effect_summary(genes, estimate, estimate - half, estimate + half)
}

effect_summary <- function(genes, estimate, lower, upper) {
  list(
    genes = genes, estimate = estimate, lower = lower, upper = upper,
    size = 2 * abs(estimate) / (upper[, 1] - lower[, 1])
  )
}

flagged <- function(effects) {
  effects$lower > 0 | effects$upper < 0
}

# `run(i)` for each of `ids`, kept between runs.
run_part <- function(name, ids, run, arguments) {
  names(ids) <- paste(name, arguments$method, arguments$sweeps, ids, sep = "_")
  scripts <- list.files("bench", "^samples", full.names = TRUE)
  run_cached(ids, run, arguments$output, scripts)
}
