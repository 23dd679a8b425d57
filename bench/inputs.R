# Time and memory of reading and preparing counts, at 1 and 10 times the blood
# data, for the interferon study, and for studies of 10 and 100 files.
#
#     Rscript bench/inputs.R [files] [studies]
#
# Run it from the repository's root, with sccosin and HDF5Array installed.
# "prepare" is all that `cosin()` does before its engine starts, and "load" is
# handing the engine the fitted counts. Times are of the processor, child
# processes included. Memory is the peak of R's heap above what it held before,
# with garbage that was not yet collected.

source("bench/data.R")
hallmark <- shared_file("data", "hallmark.gmt")

measure <- function(expr) {
  megabytes <- function(usage, column) {
    sum(usage[, match(column, colnames(usage)) + 1])
  }
  before <- megabytes(gc(reset = TRUE), "used")
  times <- system.time(value <- suppressMessages(expr), gcFirst = FALSE)
  list(
    value = value, seconds = round(sum(times[-3], na.rm = TRUE), 2),
    megabytes = round(megabytes(gc(), "max used") - before)
  )
}

write_h5ad <- function(counts, path) {
  rhdf5::h5errorHandling()
  rhdf5::h5createFile(path)
  rhdf5::h5createGroup(path, "X")
  parts <- list(data = counts@x, indices = counts@i, indptr = counts@p)
  for (part in names(parts)) {
    name <- paste0("X/", part)
    n <- length(parts[[part]])
    rhdf5::h5createDataset(path, name, n,
      storage.mode = "integer", chunk = min(n, 8e4), level = 4
    )
    rhdf5::h5write(as.integer(parts[[part]]), path, name)
  }
  rhdf5::h5write(list(`_index` = colnames(counts)), path, "obs")
  rhdf5::h5write(list(`_index` = rownames(counts)), path, "var")
  file <- rhdf5::H5Fopen(path)
  group <- rhdf5::H5Gopen(file, "X")
  rhdf5::h5writeAttribute("csr_matrix", group, "encoding-type")
  rhdf5::h5writeAttribute(rev(dim(counts)), group, "shape")
  rhdf5::H5Gclose(group)
  rhdf5::H5Fclose(file)
}

write_tenx <- function(counts, path) {
  dir.create(path)
  writeLines(rownames(counts), file.path(path, "features.tsv"))
  writeLines(colnames(counts), file.path(path, "barcodes.tsv"))
  matrix <- file.path(path, "matrix.mtx")
  writeLines(c(
    "%%MatrixMarket matrix coordinate integer general",
    paste(nrow(counts), ncol(counts), length(counts@x))
  ), matrix)
  entries <- lapply(Matrix::summary(counts), as.integer)
  utils::write.table(entries, matrix,
    append = TRUE, row.names = FALSE, col.names = FALSE
  )
}

write_csv <- function(counts, path) {
  utils::write.csv(as.matrix(counts), path)
}

# Copies of two samples, each of which lacks a gene that the other has.
write_study <- function(counts, paths, write) {
  for (k in 1:2) write(counts[-k, ], paths[k])
  for (k in seq_along(paths)[-(1:2)]) {
    from <- paths[2 - k %% 2]
    if (dir.exists(from)) {
      dir.create(paths[k])
      from <- list.files(from, full.names = TRUE)
    }
    file.copy(from, paths[k])
  }
}

# `write` is NULL for counts in memory.
report <- function(storage, counts, write = NULL, ..., files = 1) {
  read <- list(value = counts, seconds = NA, megabytes = NA)
  if (!is.null(write)) {
    paths <- file.path(withr::local_tempdir(), paste0("s", seq_len(files)))
    if (files == 1) write(counts, paths) else write_study(counts, paths, write)
    read <- measure(sccosin::read_counts(paths, ...))
  }
  prepared <- measure(sccosin:::specify_model(
    sccosin:::as_counts(read$value),
    pathways = hallmark
  ))
  model <- prepared$value
  loaded <- measure(sccosin:::hold_locally(model, Inf)$close())
  message(storage, ", ", files, ": read in ", read$seconds, " s")
  data.frame(
    storage = storage, files = files, cells = files * ncol(counts),
    nonzeros = files * length(counts@x),
    read_s = read$seconds, read_mb = read$megabytes,
    prepare_s = prepared$seconds, prepare_mb = prepared$megabytes,
    load_s = loaded$seconds
  )
}

report_all <- function(counts) {
  top <- order(-Matrix::rowSums(counts))[1:1000]
  rbind(
    report("dgCMatrix", counts),
    report(".h5ad, on disk", counts, write_h5ad, on_disk = TRUE),
    report("10x folder", counts, write_tenx),
    report("CSV, 1,000 genes", counts[top, ], write_csv)
  )
}

report_sizes <- function(counts) {
  tenfold <- counts[, rep(seq_len(ncol(counts)), 10)]
  colnames(tenfold) <- make.unique(colnames(tenfold))
  rbind(
    report("interferon", SummarizedExperiment::assay(read_interferon())),
    report_all(counts), report_all(tenfold)
  )
}

report_study <- function(files, counts) {
  rbind(
    report("study of 10x folders", counts, write_tenx, files = files),
    report("study of .h5ad", counts, write_h5ad, on_disk = TRUE, files = files)
  )
}

parts <- commandArgs(trailingOnly = TRUE)
if (length(parts) == 0) parts <- c("files", "studies")
blood <- read_blood()
counts <- SummarizedExperiment::assay(blood)
rownames(counts) <- make.unique(SummarizedExperiment::rowData(blood)$symbol)
# Loads every package, which would otherwise count against the first row.
invisible(report_study(2, counts[, 1:50]))
results <- rbind(
  if ("files" %in% parts) report_sizes(counts),
  if ("studies" %in% parts) {
    do.call(rbind, lapply(c(10, 100), report_study, counts[, 1:300]))
  }
)
print(results[order(results$storage), ], row.names = FALSE)
