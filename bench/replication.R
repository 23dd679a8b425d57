# Whether the verdicts of replicate_factors() predict what other donors show,
# and whether programs carry over to another study.
#
#   Rscript bench/replication.R [model = programs] [output = build/replication]
#                               [parts = all]
#
# `model` is programs, or fast for the paper's model. `parts` is all, or some of
# predict, planted, shuffled and transfer, joined by commas. Run it from the
# repository's root, with sccosin and knitr installed. Times are CPU seconds.

source("bench/study-tools.R")
use_one_blas_thread()
arguments <- study_arguments(list(
  model = "programs", output = "build/replication", parts = "all"
))
source("bench/data.R")
source("bench/programs-tools.R")
suppressMessages(library(sccosin))

fit_study <- function(x, ...) {
  switch(arguments$model,
    programs = find_programs(x, ..., seed = 1, verbose = FALSE),
    fast = cosin(x, ..., method = "fast", seed = 1, verbose = FALSE),
    stop("`model` is programs or fast.", call. = FALSE)
  )
}

cpu_seconds <- function(code) {
  sum(system.time(code)[c("user.self", "sys.self")])
}

# A fit with its verdicts, and how long those took beside the fit.
judge_study <- function(x, ...) {
  fitting <- cpu_seconds(fit <- fit_study(x, ...))
  judging <- cpu_seconds(
    fit <- replicate_factors(fit, x, "donor", verbose = FALSE)
  )
  list(fit = fit, factors = summary(fit)$factors, cost = judging / fitting)
}

# Every other donor, from the `first` in the order of their names.
alternate_donors <- function(x, first) {
  donors <- sort(unique(x$donor))
  x[, x$donor %in% donors[seq(first, length(donors), 2)]]
}

# Each half of the donors is judged, and checked against the other's fit. The
# genes are those that the first half chooses.
predictions <- function(x) {
  first <- judge_study(alternate_donors(x, 1))
  genes <- fitted_genes(first$fit)
  second <- judge_study(alternate_donors(x, 2), subset_row = genes)
  Map(function(own, other) {
    data.frame(own$factors["verdict"],
      back = comes_back(own$fit, other$fit), cost = own$cost
    )
  }, list(first, second), list(second, first))
}

report_predict <- function() {
  say("## Factors that come back in the other donors, by their verdict")
  studies <- c(interferon = "interferon", autism = "autism")
  found <- lapply(studies, function(name) predictions(read_study(name)))
  verdicts <- c("replicated", "one sample", "too rare", "not replicated")
  row <- function(factors, study, judged) {
    back <- split(factors$back, factor(factors$verdict, verdicts))
    data.frame(
      Study = study, `Donors judged` = judged,
      lapply(back, function(x) paste(sum(x), "of", length(x))),
      `Time over the fit's` = max(factors$cost), check.names = FALSE
    )
  }
  pooled <- lapply(found, function(halves) do.call(rbind, halves))
  show_table(digits = 1, do.call(rbind, lapply(names(found), function(study) {
    do.call(rbind, Map(
      row, c(found[[study]], pooled[study]), study, c("odd", "even", "both")
    ))
  })))
  share <- function(verdict) {
    vapply(pooled, function(x) mean(x$back[x$verdict == verdict]), 0)
  }
  show_target(
    share("replicated") >= 0.85, "85% of the replicated come back: ",
    toString(percent(share("replicated")))
  )
  show_target(
    share("not replicated") <= 0.5, "at most half of the not replicated do: ",
    toString(percent(share("not replicated")))
  )
  show_target(
    vapply(pooled, function(x) max(x$cost) <= 3, NA),
    "the verdicts take at most three times the fit"
  )
}

# 400 cells of each interferon donor.
small_study <- function() {
  x <- read_study("interferon")
  set.seed(1)
  x[, sort(unlist(lapply(split(seq_len(ncol(x)), x$donor), sample, 400)))]
}

# Makes a program of 40 genes in 30% of the cells of `donors`, by thinning those
# genes to a quarter in all other cells. Returns the verdict on the factor whose
# first 30 genes have most of them, if they have 15.
planted_verdict <- function(x, donors) {
  set.seed(2)
  counts <- counts_of(x)
  means <- Matrix::rowMeans(counts)
  genes <- sample(names(which(means > 0.3 & means < 3)), 40)
  active <- x$donor %in% donors & stats::runif(ncol(x)) < 0.3
  SummarizedExperiment::assay(x) <- thin_counts(
    counts, 1 / 4, rownames(x) %in% genes, !active
  )
  # Thinned genes vary too little for `ntop` to choose them.
  judged <- judge_study(x, subset_row = rank(-means) <= 1000)
  held <- vapply(leading_genes(judged$fit), function(g) sum(g %in% genes), 0)
  if (max(held) >= 15) judged$factors$verdict[which.max(held)] else "not found"
}

report_planted <- function() {
  say("## A planted program")
  x <- small_study()
  one <- planted_verdict(x, min(x$donor))
  all <- planted_verdict(x, x$donor)
  show_target(one == "one sample", "in one donor it is one sample: ", one)
  show_target(all == "replicated", "in all donors it is replicated: ", all)
}

report_shuffled <- function() {
  say("## Shuffled counts")
  x <- small_study()
  SummarizedExperiment::assay(x) <- shuffle_each_gene(counts_of(x))
  verdicts <- summary(judge_study(x)$fit, min_stability = 0)$factors$verdict
  show_target(
    !"replicated" %in% verdicts, "nothing is replicated: ",
    sum(verdicts == "replicated"), " of ", length(verdicts),
    " factors, stable or not"
  )
}

# The average precision of each factor, in rows, for each of `types`.
precisions <- function(fit, labels, types) {
  vapply(types, function(type) {
    apply(factor_scores(fit), 2, average_precision, labels == type)
  }, numeric(n_factors(fit)))
}

report_transfer <- function() {
  say("## The baron pancreas's programs in the grun pancreas")
  baron <- read_study("pancreas", "baron")
  grun <- read_study("pancreas", "grun")
  common <- function(x) names(which(table(x$cell_type) >= 10))
  types <- intersect(common(baron), common(grun))
  fit <- fit_study(baron)
  own <- precisions(fit, baron$cell_type, types)
  programs <- rownames(own)[apply(own, 2, which.max)]
  projected <- suppressMessages(project_cells(fit, grun, type = "fit"))
  kept <- precisions(projected, grun$cell_type, types)[cbind(programs, types)]

  separate <- fit_study(grun)
  matches <- match_factors(fit, separate)
  matches <- matches[match(programs, matches$factor), ]
  there <- precisions(separate, grun$cell_type, types)[matches$other, ]
  marked <- types[apply(there, 1, which.max)]
  show_table(digits = 2, data.frame(
    Type = types, Program = programs, `Precision, projected` = kept,
    Match = matches$other, Similarity = matches$similarity,
    `The match marks` = marked, `Its precision` = diag(there),
    check.names = FALSE
  ))
  show_target(
    mean(kept) >= 0.95, "projected, the mean precision is 0.95: ",
    sprintf("%.3f", mean(kept))
  )
  show_target(
    stats::setNames(marked == types, types),
    "each program's match in a separate fit marks the same type"
  )
}

report_parts(list(
  predict = report_predict, planted = report_planted,
  shuffled = report_shuffled, transfer = report_transfer
), arguments)
