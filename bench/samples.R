# Whether effects on genes and programs are calibrated, with donors as the
# replicates, beside limma-voom on sums by donor.
#
#   Rscript bench/samples.R [method = fast] [splits = 35] [replicates = 40]
#     [sweeps = 1200] [parts = all] [output = build/samples]
#
# `sweeps` is for the method mcmc, and a sixth of them are warm-up. `parts`
# picks among those that docs/samples.md describes, as in `splits,donors`. Run
# it from the repository's root, with sccosin, edgeR, BiocNeighbors and knitr
# installed. It prints Markdown and writes results.md. An interrupted run
# carries on where it stopped.

source("bench/study-tools.R")
use_one_blas_thread()
arguments <- study_arguments(list(
  method = "fast", splits = 35, replicates = 40, sweeps = 1200, parts = "all",
  output = "build/samples"
))
options(sccosin.threads = 1)
for (package in c("sccosin", "SingleCellExperiment", "edgeR", "knitr")) {
  suppressMessages(loadNamespace(package))
}
source("bench/data.R")
for (part in c("tools", "real", "depth", "simulated", "scores")) {
  source(paste0("bench/samples-", part, ".R"))
}

parts <- list(
  splits = report_splits, programs = report_programs,
  simulated = report_simulated, paired = report_paired, donors = report_donors,
  depth = report_depth, slopes = report_slopes, ambient = report_ambient,
  scores = report_scores, mixing = report_mixing
)
run_reports(
  parts, arguments,
  paste("# Donors as replicates, with the method", arguments$method)
)
