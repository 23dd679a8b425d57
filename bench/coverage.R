# How often the 90% intervals of beta hold the true value, on data drawn from
# the model and fitted with the defaults of a method. The sampler's runs are
# shortened to 4,000 sweeps, as they are many.
#
#   Rscript bench/coverage.R [replicates = 50] [output = build/coverage]
#     [method = mcmc]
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

n_cells <- 200
n_genes <- 200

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

run_replicate <- function(seed) {
  set.seed(seed)
  data <- draw_data()
  fit <- sccosin::cosin(data$counts, ~ batch + quality, ~gc, data$pathways,
    col_data = data$cells, row_data = data$genes, depth = FALSE, seed = seed,
    iter = 4000, warmup = 1000, threads = 1, verbose = FALSE,
    method = arguments$method
  )
  effects <- sccosin::covariate_effects(fit, level = 0.9)
  truth <- data$beta[cbind(effects$gene, effects$term)]
  data.frame(
    replicate = seed, term = effects$term,
    sparse = unname(rowMeans(data$counts == 0)[effects$gene] > 0.8),
    covered = effects$lower <= truth & truth <= effects$upper,
    width = effects$upper - effects$lower
  )
}

seeds <- seq_len(arguments$replicates)
results <- do.call(rbind, run_cached(
  stats::setNames(seeds, paste0(arguments$method, "_", seeds)), run_replicate,
  arguments$output, "bench/coverage.R"
))

# A replicate's genes share its scores, so the error is between replicates.
summarise <- function(label, rows) {
  total <- function(x) tapply(x, rows$replicate, sum)
  deviations <- total(rows$covered - mean(rows$covered))
  error <- stats::sd(deviations) * sqrt(length(deviations)) / nrow(rows)
  data.frame(
    Effects = label, Intervals = nrow(rows),
    `Covered, %` = round(100 * mean(rows$covered), 1),
    `Standard error` = round(100 * error, 1), `Mean width` = mean(rows$width),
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
if (arguments$method == "mcmc") {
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
