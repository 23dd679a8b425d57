# The public data sets that the benchmarks use. They are looked for in the
# folder SCCOSIN_SHARED, or else in ../shared beside the repository. Source this
# file from the repository's root, with sccosin installed or loaded.

shared_file <- function(...) {
  path <- file.path(Sys.getenv("SCCOSIN_SHARED", "../shared"), ...)
  if (!file.exists(path)) {
    stop("Cannot find ", path, ". Set SCCOSIN_SHARED.", call. = FALSE)
  }
  path
}

# 949 genes by 240 cells of three lung cancer lines, with 20 pathways in
# `metadata(x)$pathways`.
read_lung <- function() {
  sccosin::read_counts(shared_file("data", "lung"))
}

# The paper's eight quality covariates.
lung_design <- ~ unaligned + aligned_unmapped + mapped_to_exon +
  mapped_to_intron + ambiguous_mapping + mapped_to_MT + number_of_genes +
  total_count_per_cell

# The paper gives c_p only for its simulation, and that value is used here.
fit_as_paper <- function(lung, ...) {
  sccosin::cosin(lung, lung_design, ~ 0 + length + gc,
    S4Vectors::metadata(lung)$pathways, ...,
    depth = FALSE, seed = 1, verbose = FALSE,
    prior = sccosin::cosin_prior(alpha = 10, c_p = 0.5, sigma2_beta = 1 / 3)
  )
}

# 16,791 genes by 3,774 sorted blood cells, with Ensembl ids as row names.
read_blood <- function() {
  file <- function(name) shared_file("data", "pbmc", name)
  counts <- methods::as(Matrix::readMM(file("matrix.mtx.gz")), "CsparseMatrix")
  features <- utils::read.delim(file("features.tsv.gz"), header = FALSE)
  barcodes <- readLines(file("barcodes.tsv.gz"))
  dimnames(counts) <- list(features[[1]], barcodes)
  genes <- utils::read.csv(file("genes.csv"), row.names = 1)[features[[1]], ]
  SingleCellExperiment::SingleCellExperiment(
    list(counts = counts),
    colData = utils::read.csv(file("cells.csv"), row.names = 1)[barcodes, ],
    rowData = data.frame(symbol = features[[2]], genes[c("length", "gc")])
  )
}

# A folder with counts.rds and cells.csv.
read_study <- function(...) {
  counts <- readRDS(shared_file("data", ..., "counts.rds"))
  cells <- utils::read.csv(shared_file("data", ..., "cells.csv"), row.names = 1)
  SingleCellExperiment::SingleCellExperiment(
    list(counts = counts),
    colData = cells[colnames(counts), ]
  )
}

# 14,053 genes by 13,541 blood cells, with `donor`, `condition` and `cell_type`.
read_interferon <- function() read_study("interferon")
