# The application of the COSIN paper, on the lung cancer cell lines.
#
#   Rscript bench/application.R [sweeps = 20000] [output = build/application]
#                               [shuffles = 5]
#
# Run it from the repository's root, with sccosin and knitr installed and the
# data where bench/data.R looks. It prints Markdown, and writes results.md and
# the paper's four figures. A quarter of the sweeps are warm-up. The timings and
# shuffles use the default prior and 2,000 sweeps, or `sweeps` if that is fewer.
# MC_CORES sets the number of threads, 2 unless set.

source("bench/study-tools.R")
use_one_blas_thread()
arguments <- study_arguments(
  list(sweeps = 20000, output = "build/application", shuffles = 5)
)
library(sccosin)
options(sccosin.threads = as.integer(Sys.getenv("MC_CORES", 2)))
source("bench/data.R")

lung <- read_lung()
pathways <- S4Vectors::metadata(lung)$pathways

# The paper's table of the posterior means of beta, from 199 cells.
published <- utils::read.table(header = TRUE, text = "
  term                    min    q25 median   q75   max genes
  (Intercept)          -0.504  0.089  0.164 0.279 0.579   108
  unaligned            -0.371 -0.062  0.004 0.067 0.326     0
  aligned_unmapped     -0.627 -0.067  0.010 0.071 0.413    17
  mapped_to_exon       -0.218 -0.013  0.037 0.088 0.338     0
  mapped_to_intron     -0.296 -0.075 -0.009 0.055 0.378    24
  ambiguous_mapping    -0.379 -0.051  0.018 0.086 0.369     0
  mapped_to_MT         -0.231 -0.045 -0.001 0.044 0.292    23
  number_of_genes      -0.338  0.050  0.117 0.189 0.517    13
  total_count_per_cell -0.162  0.012  0.051 0.093 0.261     0
")

fit_by_default <- function(pathways, seed = 1) {
  cosin(lung, lung_design, ~ length + gc, pathways,
    iter = min(arguments$sweeps, 2000), seed = seed, verbose = FALSE
  )
}

# The paper's prior holds the intercepts near zero, so that the genes' means can
# end up in a factor whose scores are nearly the same in every cell.
holds_means <- function(fit) {
  scores <- factor_scores(fit)
  abs(colMeans(scores)) > 2 * apply(scores, 2, stats::sd)
}

cell_line_ari <- function(fit, factors = TRUE) {
  set.seed(1)
  scores <- factor_scores(fit, scaled = TRUE)[, factors, drop = FALSE]
  groups <- stats::kmeans(scores, 3, nstart = 50)
  igraph::compare(
    groups$cluster, as.integer(factor(lung$cell_line)), "adjusted.rand"
  )
}

# For each phase of the cell cycle, the stable factor with the largest share of
# its weight on that phase's markers, and the factor's leading pathways.
cell_cycle <- function(fit) {
  markers <- list(
    `G2/M` = c("PLK1", "CCNB1", "BUB1"), `G1/S` = c("CCNE2", "RRM2", "PCNA")
  )
  shares <- proportions(factor_loadings(fit)^2, 2)
  effects <- pathway_effects(fit)
  interval <- function(x) sprintf("%.1f (%.1f, %.1f)", x[[1]], x[[2]], x[[3]])
  do.call(rbind, lapply(names(markers), function(phase) {
    factor <- names(which.max(colSums(shares[markers[[phase]], ])))
    own <- effects[effects$factor == factor, ]
    cycle <- own[own$pathway == "Cell cycle", ]
    data.frame(
      Phase = phase, Factor = factor,
      `First by enrichment` = own$pathway[which.max(own$enrichment)],
      `First by gamma` = own$pathway[which.max(own$estimate)],
      `Cell cycle's enrichment` = interval(cycle[6:8]),
      `Cell cycle's gamma` = interval(cycle[3:5]),
      check.names = FALSE
    )
  }))
}

# How many 90% intervals exclude zero. The plain interval of the enrichment,
# which the package does not report, reflects the loadings' uncertainty alone.
flagged <- function(fit) {
  effects <- pathway_effects(fit)
  enrichment_of <- sccosin:::enrichment_sampler(fit)
  factors <- sccosin:::stable_factors(fit, 0.5)
  plain <- do.call(cbind, lapply(factors, function(factor) {
    sccosin:::column_quantiles(enrichment_of(factor)$observed, c(0.05, 0.95))
  }))
  count <- function(lower, upper) sum(lower > 0 | upper < 0)
  c(
    Intervals = nrow(effects), Gamma = count(effects$lower, effects$upper),
    `Plain enrichment` = count(plain[1, ], plain[2, ]),
    Enrichment = count(effects$enrichment_lower, effects$enrichment_upper)
  )
}

# The same pathways, with the same overlaps, on other genes.
shuffled_pathways <- function(seed) {
  set.seed(seed)
  other <- stats::setNames(sample(rownames(lung)), rownames(lung))
  lapply(pathways, function(set) unname(other[intersect(set, names(other))]))
}

times <- c(
  elapsed(paper <- fit_as_paper(lung,
    iter = arguments$sweeps, warmup = arguments$sweeps %/% 4
  )),
  elapsed(fit <- fit_by_default(pathways))
)
fits <- list(`Paper's settings` = paper, Defaults = fit)
output <- arguments$output
start_report(output)

say("## The fits")
networks <- lapply(fits, gene_network)
ari <- vapply(fits, cell_line_ari, 0)
show_table(data.frame(
  Fit = names(fits), Seconds = round(times, 1),
  `Stable factors` = vapply(fits, n_factors, 0),
  `ARI of k-means with the cell lines` = ari,
  `Factors of gene means` = vapply(fits, function(x) sum(holds_means(x)), 0),
  `ARI without them` = vapply(fits, function(x) {
    cell_line_ari(x, !holds_means(x))
  }, 0),
  Edges = vapply(networks, igraph::ecount, 0),
  Hubs = vapply(networks, function(network) {
    toString(names(sort(-igraph::degree(network)))[1:6])
  }, ""),
  check.names = FALSE
))

summary <- summary(paper)
say("## Factors at the paper's settings")
if (!is.null(summary$disagreement)) say(summary$disagreement)
options(knitr.kable.NA = "")
show_table(summary$factors, digits = 2)

say("## Posterior means of beta, and genes whose 90% interval excludes zero")
beta <- rbind(
  data.frame(summary$covariates[1], source = "ours", summary$covariates[-1]),
  data.frame(published[1], source = "paper", published[-1])
)
show_table(beta[order(match(beta$term, published$term)), ])

say("## Pathways of the cell-cycle factors")
cycle <- do.call(rbind, lapply(names(fits), function(name) {
  cbind(Fit = name, cell_cycle(fits[[name]]))
}))
show_table(cycle)

say("## Intervals that exclude zero, with true and with shuffled pathways")
counts <- rbind(flagged(fit), rowSums(vapply(
  seq_len(arguments$shuffles),
  function(seed) flagged(fit_by_default(shuffled_pathways(seed), seed)),
  numeric(4)
)))
shares <- counts[, -1] / counts[, 1]
show_table(data.frame(
  Pathways = c("True", paste("Shuffled,", arguments$shuffles, "refits")),
  Intervals = counts[, 1],
  array(
    sprintf("%d (%s)", counts[, -1], percent(shares, 1)), dim(shares),
    dimnames(shares)
  ),
  check.names = FALSE
))

say("## Time of each summary of the default fit")
calls <- expression(
  summary(fit), contribution(fit, 1), coef(fit), sigma(fit),
  covariate_effects(fit), metacovariate_effects(fit), pathway_effects(fit),
  gene_covariance(fit), partial_correlations(fit), gene_network(fit),
  predict(fit), predict(fit, "mean"), predict(fit, "latent"), simulate(fit),
  posterior::as_draws(fit), diagnose(fit)
)
taken <- vapply(calls, function(call) elapsed(eval(call)), 0)
show_table(digits = 2, data.frame(
  Call = sprintf("`%s`", as.character(calls)), Seconds = taken,
  `Share of the fit's time` = percent(taken / times[2]), check.names = FALSE
))

say("## Targets")
for (name in names(fits)) {
  show_target(
    ari[[name]] >= 0.98, name, ": k-means gives the cell lines (ARI 0.98)"
  )
}
show_target(
  stats::setNames(
    cycle$`First by enrichment` == "Cell cycle", paste(cycle$Fit, cycle$Phase)
  ),
  "\"Cell cycle\" leads the pathways of the cell-cycle factors"
)
show_target(
  shares[2, "Enrichment"] <= 0.12,
  "the enrichment flags about a tenth of shuffled pathways or fewer (12%)"
)
sink()

# The paper draws the scores of the two factors that follow the cell line.
explained <- apply(factor_scores(paper), 2, function(score) {
  stats::cor(score, stats::ave(score, lung$cell_line))^2
})
by_line <- sort(order(-explained)[1:2])
save_figure(
  plot_contributions(paper, 1:4, lung$cell_line, "Coronavirus disease"),
  output, "contributions", 9, 7
)
save_figure(
  plot_scores(paper, names(explained)[by_line], colour_by = lung$cell_line),
  output, "scores", 6, 4.5
)
save_figure(plot_network(paper), output, "network", 9, 7)
save_figure(plot_metacovariates(paper), output, "metacovariates", 8, 5)
