# Time and memory of preparing the input, at 1 and 10 times the blood data.
#
#     Rscript bench/inputs.R
#
# Run it from the repository's root, with sccosin installed. "prepare" is all
# that `cosin()` does before it samples; "read" is one pass over the fitted
# counts. Memory is the peak of R's heap above what it held before, and includes
# garbage that was not yet collected.

source("bench/data.R")
hallmark <- shared_file("data", "hallmark.gmt")

measure <- function(expr) {
  megabytes <- function(usage, column) {
    sum(usage[, match(column, colnames(usage)) + 1])
  }
  before <- megabytes(gc(reset = TRUE), "used")
  seconds <- system.time(value <- expr, gcFirst = FALSE)[["elapsed"]]
  list(
    value = value, seconds = seconds,
    megabytes = megabytes(gc(), "max used") - before
  )
}

prepare <- function(x) {
  suppressMessages(sccosin:::specify_model(
    sccosin:::as_counts(x),
    design = ~subpop, gene_design = ~ log(length) + gc,
    pathways = hallmark
  ))
}

read_all <- function(source) {
  for (cells in sccosin:::cell_chunks(source)) {
    sccosin:::read_cells(source, cells)
  }
}

report <- function(x, storage, counts) {
  prepared <- measure(prepare(x))
  nonzeros <- length(counts@x)
  data.frame(
    storage = storage, cells = ncol(x), nonzeros = nonzeros,
    sparse_mb = round(as.numeric(utils::object.size(counts)) / 2^20),
    prepare_s = round(prepared$seconds, 2),
    ns_per_nonzero = round(1e9 * prepared$seconds / nonzeros),
    extra_mb = round(prepared$megabytes),
    read_s = round(measure(read_all(prepared$value$counts))$seconds, 2)
  )
}

blood <- read_blood()
invisible(prepare(blood[, 1:100]))
results <- NULL
for (times in c(1, 10)) {
  x <- blood[, rep(seq_len(ncol(blood)), times)]
  colnames(x) <- make.unique(colnames(x))
  counts <- SummarizedExperiment::assay(x)
  results <- rbind(results, report(x, "dgCMatrix", counts))
  if (requireNamespace("HDF5Array", quietly = TRUE)) {
    file <- tempfile(fileext = ".h5")
    SummarizedExperiment::assay(x, withDimnames = FALSE) <-
      HDF5Array::writeHDF5Array(counts, file, "counts", level = 1)
    results <- rbind(results, report(x, "HDF5", counts))
    unlink(file)
  }
}
print(results[order(results$storage), ], row.names = FALSE)
