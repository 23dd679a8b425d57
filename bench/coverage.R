# How often the 90% intervals of beta hold the true value, on data drawn from
# the model and fitted with the defaults of a method. The sampler's runs are
# shortened to 4,000 sweeps, as they are many. The method "stopping" instead
# samples smaller data sets twice with one seed: by default, which stops once
# the chains agree, and to the default's limit.
#
#   Rscript bench/coverage.R [replicates = 50] [output = build/coverage]
#     [method = mcmc, fast or stopping]
#
# Run it from the repository's root, with sccosin and knitr installed. It prints
# Markdown and writes results.md. An interrupted run carries on where it
# stopped.

source("bench/study-tools.R")
use_one_blas_thread()
arguments <- study_arguments(
  list(replicates = 50, output = "build/coverage", method = "mcmc")
)
options(sccosin.threads = 1)
for (package in c("sccosin", "SingleCellExperiment", "knitr")) {
  suppressMessages(loadNamespace(package))
}

stopping <- arguments$method == "stopping"
n_cells <- if (stopping) 100 else 200
n_genes <- if (stopping) 60 else 200

# Three factors, a batch, a numeric covariate, a meta-covariate and a pathway.
# The hyperparameters are fixed at values that give realistic counts.
draw_data <- function() {
  normal <- function(rows, cols, sd = 1) {
    matrix(stats::rnorm(rows * cols, sd = rep(sd, each = rows)), rows)
  }
  cells <- data.frame(
    batch = rep_len(c("A", "B"), n_cells), quality = scale(normal(n_cells, 1))
  )
  genes <- data.frame(gc = scale(normal(n_genes, 1)))
  names <- paste0("gene", seq_len(n_genes))
  in_pathway <- seq_len(n_genes) <= n_genes / 4

  x <- stats::model.matrix(~ batch + quality, cells)
  meta_effects <- rbind(c(0.7, 0, 0.2), c(0.3, 0.15, 0))
  beta <- cbind(1, genes$gc) %*% meta_effects +
    normal(n_genes, 3, c(0.9, 0.3, 0.1))
  dimnames(beta) <- list(names, colnames(x))
  chance <- 0.95 * stats::plogis(cbind(1, in_pathway) %*% normal(2, 3))
  loadings <- (stats::runif(chance) < chance) * normal(n_genes, 3, 0.6)
  noise_sd <- stats::rgamma(n_genes, shape = 5, rate = 2)^-0.5
  z <- tcrossprod(beta, x) + loadings %*% normal(3, n_cells) +
    noise_sd * normal(n_genes, n_cells)
  list(
    counts = floor(exp(z)), cells = cells, genes = genes, beta = beta,
    pathways = list(pathway = names[in_pathway])
  )
}

intervals <- function(data, seed, ...) {
  fit <- sccosin::cosin(data$counts, ~ batch + quality, ~gc, data$pathways,
    col_data = data$cells, row_data = data$genes, depth = FALSE, seed = seed,
    threads = 1, verbose = FALSE, ...
  )
  effects <- sccosin::covariate_effects(fit, level = 0.9)
  truth <- data$beta[cbind(effects$gene, effects$term)]
  data.frame(
    replicate = seed, term = effects$term,
    sparse = unname(rowMeans(data$counts == 0)[effects$gene] > 0.8),
    covered = effects$lower <= truth & truth <= effects$upper,
    width = effects$upper - effects$lower, sweeps = fit$settings$iter
  )
}

limit <- asNamespace("sccosin")$default_length(n_cells, n_genes)

run_replicate <- function(seed) {
  set.seed(seed)
  data <- draw_data()
  if (!stopping) {
    return(intervals(data, seed,
      iter = 4000, warmup = 1000, method = arguments$method
    ))
  }
  full <- intervals(data, seed, iter = limit$iter, warmup = limit$warmup)
  cbind(intervals(data, seed), full = full[c("covered", "width")])
}

seeds <- seq_len(arguments$replicates)
results <- do.call(rbind, run_cached(
  stats::setNames(seeds, paste0(arguments$method, "_", seeds)), run_replicate,
  arguments$output, "bench/coverage.R"
))

# A replicate's genes share its scores, so the error is between replicates.
standard_error <- function(x, replicate) {
  deviations <- tapply(x - mean(x), replicate, sum)
  stats::sd(deviations) * sqrt(length(deviations)) / length(x)
}

summarise <- function(label, rows) {
  error <- standard_error(rows$covered, rows$replicate)
  data.frame(
    Effects = label, Intervals = nrow(rows),
    `Covered, %` = round(100 * mean(rows$covered), 1),
    `Standard error` = round(100 * error, 1), `Mean width` = mean(rows$width),
    check.names = FALSE
  )
}

compare_with_full <- function(label, rows) {
  change <- rows$covered - rows$full.covered
  data.frame(
    Effects = label,
    `Covered at full length, %` = 100 * mean(rows$full.covered),
    `Change by stopping` = 100 * mean(change),
    `Standard error` = 100 * standard_error(change, rows$replicate),
    `Ratio of widths` = mean(rows$width) / mean(rows$full.width),
    check.names = FALSE
  )
}

groups <- c(
  list(All = results), split(results, results$term),
  list(`Genes with over 80% zeros` = results[results$sparse, ])
)
start_report(arguments$output)
say("## Coverage of the 90% intervals of beta")
say(
  arguments$replicates, " replicates of ", n_genes, " genes by ", n_cells,
  " cells."
)
show_table(do.call(rbind, Map(summarise, names(groups), groups)))
if (stopping) {
  say("## Beside the same chains at their full length")
  show_table(do.call(rbind, Map(compare_with_full, names(groups), groups)))
  ends <- table(Sweeps = results$sweeps[!duplicated(results$replicate)])
  show_table(as.data.frame(ends, responseName = "Replicates"))
  show_target(
    abs(mean(results$covered - results$full.covered)) <= 0.01,
    "stopping changes the coverage by at most 1 point"
  )
}
if (arguments$method != "fast") {
  show_target(
    abs(mean(results$covered) - 0.9) <= 0.03,
    "the intervals cover 87% to 93% of the true values"
  )
} else {
  show_target(
    vapply(groups, function(rows) abs(mean(rows$covered) - 0.9) <= 0.05, NA),
    "the intervals cover 85% to 95% of the true values"
  )
}
sink()
