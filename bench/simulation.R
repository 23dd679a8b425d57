# The simulation study of the COSIN paper, beside its published medians.
#
#   Rscript bench/simulation.R [replicates = 50] [output = build/simulation]
#
# Run it from the repository's root, with sccosin, clue and knitr installed, and
# glmpca for the rival's RMSE. It prints Markdown, and writes results.md,
# replicates.csv and mae.png. An interrupted run carries on where it stopped.

source("bench/study-tools.R")
use_one_blas_thread()
arguments <- study_arguments(list(replicates = 50, output = "build/simulation"))
source("bench/simulation-replicate.R")
options(sccosin.threads = 1)
for (package in c("sccosin", "SingleCellExperiment", "clue", "knitr")) {
  suppressMessages(loadNamespace(package))
}

scenario_of <- function(x) sprintf("%g, %g, %g", x$n, x$p, x$sigma)
published <- utils::read.csv("bench/simulation-published.csv")
scenarios <- unique(published[c("n", "p", "sigma")])
labels <- scenario_of(scenarios)

# A job for each replicate of each scenario, named by its settings.
plan_jobs <- function(replicates, longer) {
  jobs <- data.frame(
    scenarios[rep(seq_along(labels), replicates), ],
    replicate = rep(seq_len(replicates), each = length(labels)),
    longer = longer, row.names = NULL
  )
  jobs$seed <- seq_len(nrow(jobs))
  names <- do.call(paste, c(jobs[1:5], sep = "_"))
  jobs$scenario <- factor(scenario_of(jobs), labels)
  stats::setNames(split(jobs, jobs$seed), names)
}

longer <- 5
plans <- list(
  short = plan_jobs(arguments$replicates, 1),
  long = plan_jobs(ceiling(arguments$replicates / 10), longer)
)
measures <- lapply(
  plans, run_cached, run_replicate, arguments$output,
  "bench/simulation-replicate.R"
)
results <- cbind(do.call(rbind, plans$short), do.call(rbind, measures$short))
long <- cbind(do.call(rbind, plans$long), do.call(rbind, measures$long))
utils::write.csv(
  results, file.path(arguments$output, "replicates.csv"),
  row.names = FALSE
)

by_scenario <- function(values, summarise = stats::median, rows = results) {
  c(tapply(values, rows$scenario, summarise, na.rm = TRUE))
}

# The standard error of a median of `n` roughly normal values.
median_error <- function(iqr, n) {
  sqrt(pi / 2) * iqr / (2 * stats::qnorm(0.75)) / sqrt(n)
}

# Our median and the paper's in each scenario, each with its standard error.
compare <- function(measure) {
  values <- results[[measure]]
  theirs <- published[published$measure == measure, ]
  theirs <- theirs[match(labels, scenario_of(theirs)), ]
  found <- data.frame(
    scenario = labels, ours = by_scenario(values),
    our_error = median_error(
      by_scenario(values, stats::IQR), by_scenario(!is.na(values), sum)
    ),
    paper = theirs$median, paper_error = median_error(theirs$iqr, 50)
  )
  error <- sqrt(found$our_error^2 + found$paper_error^2)
  found$z <- (found$ours - found$paper) / error
  found
}

with_error <- function(value, error) {
  ifelse(is.na(value), "", sprintf("%.3f (%.3f)", value, error))
}

# A row for each scenario and method, from `rows(method)`.
method_table <- function(methods, rows) {
  table <- do.call(rbind, lapply(names(methods), function(method) {
    data.frame(
      `n, p, sigma` = labels, Method = methods[[method]], rows(method),
      check.names = FALSE
    )
  }))
  table[order(match(table[[1]], labels)), ]
}

mae_methods <- c(
  paper = "Paper's settings", no_pathway = "Paper's settings, no pathway",
  pca = "PCA of Pearson residuals", defaults = "Defaults, per draw",
  predict = "Defaults, predict()", truth = "True mean"
)
contributions <- c("C1", "C2", "C3")

start_report(arguments$output)
say("## MAE on the held-out quarter of the entries")
say(
  "Medians of ", arguments$replicates, " replicates, with their standard ",
  "errors. The ratio is to the MAE of the true mean on the same entries. ",
  "The defaults include an intercept and the cells' depth as covariates."
)
show_table(method_table(mae_methods, function(method) {
  measure <- paste0(method, ".mae")
  found <- compare(measure)
  data.frame(
    MAE = with_error(found$ours, found$our_error),
    Published = with_error(found$paper, found$paper_error),
    Ratio = by_scenario(results[[measure]] / results$truth.mae)
  )
}))

say("## RMSE of the contributions")
say(
  "Medians with their standard errors. Fits are to the full data, but for the ",
  "defaults at p = 1000, which see three quarters. glmpca gave a fit in ",
  sum(!is.na(results$glmpca.C1)), " of the ", nrow(results), " data sets: ",
  "at p = 1000 it runs on the first ", glmpca_large_replicates, " replicates."
)
show_table(method_table(
  c(paper = "Paper's settings", glmpca = "GLM-PCA", defaults = "Defaults"),
  function(method) {
    found <- lapply(paste0(method, ".", contributions), compare)
    ours <- lapply(found, function(x) with_error(x$ours, x$our_error))
    theirs <- lapply(found, function(x) with_error(x$paper, x$paper_error))
    headings <- c(contributions, paste("Published", contributions))
    stats::setNames(c(ours, theirs), headings)
  }
))

say("## Stable factors of the same fits with the defaults")
factors <- results$defaults.factors
three <- by_scenario(factors == 3, mean)
show_table(data.frame(
  `n, p, sigma` = labels, Fewer = percent(by_scenario(factors < 3, mean)),
  Three = percent(three), More = percent(by_scenario(factors > 3, mean)),
  check.names = FALSE
))

say("## Chains ", longer, " times as long, at the paper's settings")
say(
  "The median change from the short chain on the same data, over ",
  max(long$replicate), " replicates of each scenario: relative for MAE and ",
  "absolute for RMSE. The last row is the mean over all of them, with its ",
  "standard error."
)
short <- results[match(long$seed, results$seed), ]
rmse <- paste0("paper.", contributions)
changes <- stats::setNames(
  data.frame(long$paper.mae / short$paper.mae - 1, long[rmse] - short[rmse]),
  c("MAE", contributions)
)
drift <- colMeans(changes)
drift_error <- vapply(changes, stats::sd, 0) / sqrt(nrow(changes))
show_table(rbind(
  data.frame(
    `n, p, sigma` = labels,
    lapply(changes, function(x) sprintf("%.3f", by_scenario(x, rows = long))),
    check.names = FALSE
  ),
  c("All", with_error(drift, drift_error))
))

say("## Targets")
z <- unlist(lapply(c("paper.mae", "no_pathway.mae", rmse), function(measure) {
  stats::setNames(compare(measure)$z, paste(measure, "at", labels))
}))
show_target(
  z <= 2, "with the paper's settings, no median is worse than the published ",
  "one by more than two standard errors of the difference (", sum(z > 1),
  " of ", length(z), " are by more than one)"
)
mae <- function(method) by_scenario(results[[paste0(method, ".mae")]])
show_target(
  pmax(mae("paper"), mae("no_pathway")) < mae("pca"),
  "with the paper's settings, MAE beats the rival's"
)
show_target(
  mae("predict") < pmin(mae("paper"), mae("defaults")),
  "predict() has a lower MAE than the per-draw rule, at either settings"
)
show_target(
  three >= ifelse(scenarios$sigma == 1, 0.9, 0.8),
  "n_factors() is 3 in 90% of replicates at sigma 1, and 80% at sigma 0.1"
)
show_target(
  by_scenario(results$defaults.C3)[scenarios$p == 1000] <= 0.3,
  "with the defaults, C3's RMSE at p = 1000 is 0.3 or less"
)
show_target(
  abs(drift) <= pmax(2 * drift_error, 0.02),
  "longer chains move no mean by more than both 0.02 and two standard errors"
)
sink()

shown <- mae_methods[c("paper", "no_pathway", "predict", "pca")]
boxes <- do.call(rbind, lapply(names(shown), function(method) {
  data.frame(
    size = sprintf("n = %d\np = %d", results$n, results$p),
    noise = sprintf("sigma == %g", results$sigma),
    method = factor(shown[[method]], shown),
    mae = results[[paste0(method, ".mae")]]
  )
}))
boxes$size <- factor(boxes$size, unique(boxes$size))
figure <- ggplot2::ggplot(boxes, ggplot2::aes(size, mae, fill = method)) +
  ggplot2::geom_boxplot(outlier.size = 0.6, linewidth = 0.3) +
  ggplot2::facet_wrap(~noise, scales = "free_y", labeller = "label_parsed") +
  ggplot2::scale_y_log10() +
  ggplot2::scale_fill_manual(
    values = c("#0072B2", "#56B4E9", "#009E73", "#E69F00")
  ) +
  ggplot2::labs(x = NULL, y = "Held-out MAE (log scale)", fill = NULL) +
  ggplot2::theme_bw() +
  ggplot2::theme(legend.position = "bottom")
save_figure(figure, arguments$output, "mae", width = 9, height = 4.5)
