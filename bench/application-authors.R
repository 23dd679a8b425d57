# The paper's table of beta from the authors' package, cosin, on our lung data.
# Beside the published table it shows what the data change, and beside ours what
# the sampler does.
#
#   Rscript bench/application-authors.R [sweeps = 600]
#
# Run it from the repository's root, with sccosin, cosin and knitr installed. A
# sweep takes about a second, and half of them are warm-up.

source("bench/study-tools.R")
use_one_blas_thread()
sweeps <- study_arguments(list(sweeps = 600))$sweeps
source("bench/data.R")

lung <- read_lung()
ours <- fit_as_paper(lung, iter = 4000, warmup = 1000, threads = 1)
prior <- ours$settings$prior
model <- ours$model

# The package looks for the number of covariates in the global environment.
d <- ncol(model$x)
theirs <- cosin::cosin(
  t(as.matrix(SummarizedExperiment::assay(lung)[names(stats::sigma(ours)), ])),
  wT = model$w_t, wB = as.matrix(model$w_b), x = model$x, alpha = prior$alpha,
  p_constant = prior$c_p, sd_beta = sqrt(prior$sigma2_beta), kinit = 20,
  nrun = sweeps, burn = sweeps %/% 2, output = c("beta", "sigmacol"),
  verbose = FALSE
)
bounds <- apply(
  simplify2array(theirs$beta), 1:2, stats::quantile, c(0.05, 0.95)
)

effects <- sccosin::covariate_effects(ours)
effects <- split(effects, factor(effects$term, colnames(model$x)))
clear <- function(lower, upper) sum(lower > 0 | upper < 0)
width <- function(lower, upper) stats::median(upper - lower)
by_term <- function(measure) {
  data.frame(
    authors = apply(bounds, 3, function(x) measure(x[1, ], x[2, ])),
    sccosin = vapply(effects, function(x) measure(x$lower, x$upper), 0)
  )
}
say("Genes whose 90% interval excludes zero, and the intervals' median width")
show_table(data.frame(
  term = names(effects), genes = by_term(clear), width = by_term(width)
))
say(sprintf(
  "Median noise sd: %.2f (authors), %.2f (sccosin). Their active factors: %g.",
  stats::median(rowMeans(simplify2array(theirs$sigmacol))^-0.5),
  stats::median(stats::sigma(ours)), stats::median(theirs$numFactors)
))
