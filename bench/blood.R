# The blood data as an analyst holds it: all its genes with the hallmark sets,
# by Ensembl id and by symbol, and held-out cells projected on a fit.
#
#   Rscript bench/blood.R [sweeps = 400] [output = build/blood]
#
# Run it from the repository's root, with sccosin and knitr installed.

source("bench/study-tools.R")
arguments <- study_arguments(list(sweeps = 400, output = "build/blood"))
source("bench/data.R")
blood <- read_blood()
hallmark <- shared_file("data", "hallmark.gmt")
start_report(arguments$output)

fit_blood <- function(x, iter) {
  sccosin::cosin(x,
    gene_design = ~ log(length) + gc, pathways = hallmark, iter = iter, seed = 1
  )
}

by_symbol <- blood
rownames(by_symbol) <- SummarizedExperiment::rowData(blood)$symbol
SummarizedExperiment::rowData(by_symbol)$symbol <- NULL
short <- lapply(list(blood, by_symbol), fit_blood, iter = 20)
scores <- lapply(short, sccosin::factor_scores, min_stability = 0)
show_target(
  identical(scores[[1]], scores[[2]]),
  "Ensembl ids and symbols give identical scores"
)

held <- seq_len(ncol(blood)) %% 5 == 0
fit <- fit_blood(blood[, !held], arguments$sweeps)
fitted <- sccosin::factor_scores(fit, scaled = TRUE)
projected <- sccosin::project_cells(fit, blood[, held], scaled = TRUE, seed = 1)
# Some cells are harder than others, so the held-out ones are compared with
# themselves in a fit that includes them.
whole <- fit_blood(blood, arguments$sweeps)
whole <- sccosin::factor_scores(whole, scaled = TRUE)
types <- blood$cell_type
right <- c(
  neighbour_accuracy(fitted, types[!held], projected, types[held]),
  neighbour_accuracy(whole[!held, ], types[!held], whole[held, ], types[held]),
  neighbour_accuracy(fitted, types[!held])
)
show_target(
  right[1] >= right[2] - 0.02,
  "10 fitted neighbours give the type of ", percent(right[1], 1), " of ",
  sum(held), " projected cells, of ", percent(right[2], 1), " of the same ",
  "cells when fitted, and of ", percent(right[3], 1), " of the other cells"
)
