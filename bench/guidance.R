# What gene sets add to `find_programs()`, and whether its names are right.
#
#   Rscript bench/guidance.R [parts = all] [output = build/guidance]
#                            [trials = 5]
#
# `parts` is all, or some of planted, meaningless, names and samples, joined by
# commas. Run it from the repository's root, with sccosin and knitr installed.
#
# Results are kept under `output` and used again, whatever made them: delete
# them after a change to the package.

source("bench/study-tools.R")
use_one_blas_thread()
arguments <- study_arguments(
  list(parts = "all", output = "build/guidance", trials = 5)
)
source("bench/data.R")
source("bench/programs-tools.R")
suppressMessages(library(sccosin))
hallmark <- read_gmt(shared_file("data", "hallmark.gmt"))
cell_types <- read_gmt(shared_file("data", "sets", "cell-types.gmt"))
trials <- seq_len(arguments$trials)

pbmc <- read_blood()
rownames(pbmc) <- make.unique(SummarizedExperiment::rowData(pbmc)$symbol)
blind_pbmc <- function() kept(arguments$output, "pbmc", programs_of(pbmc))

auc <- function(score, wanted) {
  (mean(rank(score)[wanted]) - (sum(wanted) + 1) / 2) / sum(!wanted)
}

# The mean log-normalised expression of a set, less that of random genes from
# the same of 25 bins of expression.
usual_set_score <- function(counts, genes) {
  totals <- Matrix::colSums(counts)
  counts@x <- log1p(counts@x * rep(mean(totals) / totals, diff(counts@p)))
  bins <- ceiling(25 * rank(Matrix::rowMeans(counts)) / nrow(counts))
  controls <- unlist(lapply(bins[genes], function(bin) {
    sample(which(bins == bin), 50)
  }))
  Matrix::colMeans(counts[genes, ]) - Matrix::colMeans(counts[controls, ])
}

# 40 fitted genes with means of 0.15 to 2 are thinned by `fold` in 90% of the
# cells. The set lists 20 of them and 20 other such genes.
planted_trial <- function(fold, trial) {
  set.seed(trial)
  counts <- counts_of(pbmc)
  genes <- fitted_genes(blind_pbmc())
  means <- Matrix::rowMeans(counts[genes, ])
  pool <- sample(genes[means > 0.15 & means < 2], 60)
  set <- pool[21:60]
  active <- stats::runif(ncol(counts)) < 0.1
  planted <- rownames(counts) %in% pool[1:40]
  counts <- thin_counts(counts, 1 / fold, planted, !active)
  blind <- programs_of(counts, subset_row = genes)
  guided <- programs_of(counts,
    pathways = c(hallmark, list(planted = set)), subset_row = genes
  )
  aucs <- apply(factor_scores(guided), 2, auc, active)
  inclusion <- factor_loadings(guided, "inclusion")[, which.max(aucs)]
  # The best program is the planted one only if it has ten of its genes.
  core <- factor_genes(guided, names(which.max(aucs)))$gene
  found <- sum(pool[1:40] %in% core)
  c(
    set_score = auc(usual_set_score(counts, set), active),
    blind = max(apply(factor_scores(blind), 2, auc, active)),
    guided = max(aucs), found = found >= 10,
    unlisted = (found >= 10) * mean(inclusion[pool[1:20]] > 0.5),
    wrong = (found >= 10) * mean(inclusion[pool[41:60]] > 0.5)
  )
}

report_planted <- function() {
  say("## A faint program planted in the pbmc data")
  folds <- c(1.5, 1.75, 2, 3)
  table <- data.frame(fold = folds, t(vapply(folds, function(fold) {
    rowMeans(vapply(trials, function(trial) {
      name <- paste("planted", fold, trial)
      kept(arguments$output, name, planted_trial(fold, trial))
    }, numeric(6)))
  }, numeric(6))))
  say(
    "Means of ", length(trials), " trials: the AUC for the cells, the share ",
    "of guided fits that found the program, and the shares of the unlisted ",
    "and of the wrong genes that it includes."
  )
  show_table(table, 2)
  twice <- table[table$fold == 2, ]
  show_target(twice$guided >= 0.88, "at 2-fold, an AUC of 0.88")
  show_target(
    twice$guided - c(blind = twice$blind, score = twice$set_score) >= 0.1,
    "and 0.1 above the blind fit and the usual set score"
  )
  show_target(
    twice$unlisted >= 0.5 && twice$wrong <= 0.2,
    "half of the unlisted genes, and at most a fifth of the wrong ones"
  )
  say()
}

mean_precision <- function(fit) {
  mean(type_precision(factor_scores(fit), pbmc$cell_type))
}

# A fit with 228 meaningless pathways, and one with 40 meaningless signatures.
meaningless_trial <- function(trial) {
  set.seed(trial)
  sets <- meaningless_sets(c(hallmark, cell_types), pbmc, trial %% 2 == 0)
  blind <- blind_pbmc()
  fit <- suppressWarnings(programs_of(pbmc, pathways = sets))
  named <- summary(fit)$factors$top_pathway
  signatures <- sample(sets[lengths(sets) >= 10], 40)
  signed <- suppressWarnings(programs_of(pbmc,
    signatures = signatures, subset_row = fitted_genes(blind)
  ))
  supported <- summary(signed)$signatures$supported
  c(
    proposed = sum(!is.na(fit$factors$proposed_by)),
    more = n_factors(fit) - n_factors(blind), named = sum(!is.na(named)),
    precision = mean_precision(fit) - mean_precision(blind),
    signatures = length(supported), supported = sum(supported)
  )
}

report_meaningless <- function() {
  say("## Meaningless sets, against a blind fit of the pbmc data")
  table <- data.frame(matched = 1:10 %% 2 == 0, t(vapply(1:10, function(trial) {
    name <- paste("meaningless", trial)
    kept(arguments$output, name, meaningless_trial(trial))
  }, numeric(6))))
  show_table(table)
  show_target(
    sum(table$proposed == 0 & table$more <= 0) >= 9,
    "they add no program in 9 of 10 fits"
  )
  show_target(all(table$precision >= -0.02), "precision falls by 0.02 at most")
  show_target(
    sum(table$supported) <= 0.05 * sum(table$signatures),
    "at most 5% of the signatures are supported"
  )
  go <- read_gmt(shared_file("data", "go-bp.gmt.gz"))
  ratio <- stats::median(replicate(3, {
    elapsed(programs_of(pbmc, pathways = go)) / elapsed(programs_of(pbmc))
  }))
  show_target(
    ratio <= 2, "the 7,647 GO sets make a fit ", round(ratio, 1),
    " times as long"
  )
  say()
}

# The sets that are right for each label, as model-labelled patterns.
right_names <- c(
  B = "^B cells", `CD14+ Monocytes` = "^Monocytes",
  `CD16+ Monocytes` = "^Monocytes", DC = "endritic cells",
  `CD4+ T cells` = "^T (cells|memory|helper)", T = "^T ",
  `CD8+ T cells` = "^T (cells|memory|cytotoxic)", `NK cells` = "^NK cells",
  acinar = "^Acinar", alpha = "^Alpha", beta = "^Beta", delta = "^Delta",
  gamma = "^Gamma [(]PP", ductal = "^Ductal", endothelial = "^Endothelial",
  activated_stellate = "^Pancreatic stellate",
  quiescent_stellate = "^Pancreatic stellate"
)

type_names <- function(name, x) {
  fit <- kept(
    arguments$output, paste("names", name),
    suppressWarnings(programs_of(x, pathways = cell_types))
  )
  types <- names(which(table(x$cell_type) >= 20))
  best <- vapply(types, function(type) {
    cells <- x$cell_type == type
    which.max(apply(factor_scores(fit), 2, average_precision, cells))
  }, 0)
  found <- summary(fit)$factors$top_pathway[best]
  right <- mapply(grepl, right_names[types], found)
  data.frame(
    data = name, type = types, name = found,
    outcome = ifelse(is.na(found), "none", ifelse(right, "right", "wrong"))
  )
}

report_names <- function() {
  say("## The name of each type's best program, from lists of markers")
  table <- rbind(
    type_names("interferon", read_interferon()),
    type_names("baron", read_study("pancreas", "baron")),
    type_names("grun", read_study("pancreas", "grun"))
  )
  show_table(table)
  share <- function(outcome) mean(table$outcome == outcome)
  show_target(share("right") >= 0.7, percent(share("right")), " are right")
  show_target(share("wrong") <= 0.2, percent(share("wrong")), " are wrong")
  say()
}

report_samples <- function() {
  say("## The whole interferon study's programs that a sample of cells gives")
  x <- read_interferon()
  whole <- kept(arguments$output, "interferon", programs_of(x))
  true <- c(hallmark, cell_types)
  runs <- expand.grid(
    trial = trials, sets = c("none", "meaningless", "true"),
    cells = c(300, 1000), stringsAsFactors = FALSE
  )
  found <- t(mapply(function(trial, sets, cells) {
    kept(arguments$output, paste("sample", cells, sets, trial), {
      set.seed(trial)
      chosen <- x[, sample.int(ncol(x), cells)]
      pathways <- switch(sets,
        true = true, meaningless = meaningless_sets(true, x, matched = TRUE)
      )
      fit <- suppressWarnings(programs_of(chosen,
        pathways = pathways, subset_row = fitted_genes(whole)
      ))
      c(reported = n_factors(fit), found = sum(comes_back(whole, fit)))
    })
  }, runs$trial, runs$sets, runs$cells))
  say("Of ", n_factors(whole), " programs; means of ", length(trials), ".")
  show_table(stats::aggregate(found, runs[c("sets", "cells")], mean), 1)
}

report_parts(list(
  planted = report_planted, meaningless = report_meaningless,
  names = report_names, samples = report_samples
), arguments)
