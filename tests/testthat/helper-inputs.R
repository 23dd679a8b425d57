# Small counts in which every gene and every cell has some.
toy_counts <- function(n_genes = 12, n_cells = 9) {
  values <- withr::with_seed(1, stats::rpois(n_genes * n_cells, 1.5))
  counts <- matrix(values, n_genes, dimnames = list(
    paste0("G", seq_len(n_genes)), paste0("c", seq_len(n_cells))
  ))
  counts[1, ] <- counts[1, ] + 1L
  counts[, 1] <- counts[, 1] + 1L
  counts
}

toy_experiment <- function(counts = toy_counts(), ...) {
  SingleCellExperiment::SingleCellExperiment(list(counts = counts), ...)
}

# From the user's input to the model, as `cosin()` goes.
loud_model <- function(x, ..., col_data = NULL, row_data = NULL) {
  specify_model(as_counts(x, col_data = col_data, row_data = row_data), ...)
}

quiet_model <- function(...) {
  suppressMessages(loud_model(...))
}

all_cells <- function(source) {
  read_cells(source, seq_len(source$dim[2]))
}

dense_cells <- function(source) {
  unname(as.matrix(all_cells(source)))
}

standardised <- function(x) {
  as.vector(scale(x))
}

# A condition's text on one line, wherever it was wrapped.
one_line <- function(condition) {
  gsub("\\s+", " ", cli::ansi_strip(conditionMessage(condition)))
}

expect_refusal <- function(code, pattern) {
  error <- testthat::expect_error(
    suppressMessages(code),
    class = "sccosin_error"
  )
  testthat::expect_match(one_line(error), pattern)
}

# Expects exactly one message or warning that matches, and returns the value.
expect_report <- function(code, pattern, class = "sccosin_message") {
  seen <- character()
  record <- function(condition) {
    if (inherits(condition, class)) {
      seen <<- c(seen, one_line(condition))
    } else if (inherits(condition, "warning")) {
      return()
    }
    rlang::cnd_muffle(condition)
  }
  value <- withCallingHandlers(code, message = record, warning = record)
  testthat::expect_identical(sum(grepl(pattern, seen)), 1L, info = seen)
  invisible(value)
}

local_limits <- function(..., env = parent.frame()) {
  package <- asNamespace("sccosin")
  replace <- function(value) {
    rlang::env_binding_unlock(package, "limits")
    package$limits <- value
    rlang::env_binding_lock(package, "limits")
  }
  old <- package$limits
  replace(utils::modifyList(old, list(...)))
  withr::defer(replace(old), env)
}

# A file of exactly these characters in `encoding`, or of these raw bytes.
write_text <- function(text, path = tempfile(), encoding = "UTF-8") {
  if (!is.raw(text)) {
    text <- iconv(enc2utf8(text), "UTF-8", encoding, toRaw = TRUE)[[1]]
  }
  writeBin(text, path)
  path
}

# A new folder with a file for each named text.
write_files <- function(..., folder = tempfile()) {
  files <- c(...)
  dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  for (name in names(files)) write_text(files[[name]], file.path(folder, name))
  folder
}

dense_assay <- function(x) {
  as.matrix(SummarizedExperiment::assay(x, "counts")) + 0
}

quiet_counts <- function(...) {
  suppressMessages(read_counts(...))
}

# `bytes` with a few of them changed, dropped, repeated or cut off.
damage <- function(bytes) {
  marks <- charToRaw("\"\t\n\r,;. -0e#%")
  for (i in seq_len(sample.int(3, 1))) {
    at <- sample.int(max(length(bytes), 1), 1)
    bytes <- switch(sample.int(5, 1),
      replace(bytes, at, as.raw(sample.int(256, 1) - 1)),
      append(bytes, sample(marks, 1), at),
      bytes[-at],
      bytes[seq_len(at)],
      append(bytes, utils::head(bytes[-seq_len(at)], 8), at)
    )
  }
  bytes
}

# Expects `read(path)` to give a value or an sccosin_error, and no foreign
# warning, for each of `n` damaged versions of the file. Both must occur.
expect_robust <- function(path, read, n = 25) {
  whole <- readBin(path, "raw", file.size(path))
  outcomes <- vapply(seq_len(n), function(seed) {
    write_text(withr::with_seed(seed, damage(whole)), path)
    tryCatch(
      {
        suppressMessages(suppressWarnings(read(path), "sccosin_warning"))
        "read"
      },
      sccosin_error = function(error) {
        if (grepl("Internal", one_line(error))) one_line(error) else "refused"
      },
      condition = function(other) paste("seed", seed, one_line(other))
    )
  }, "")
  testthat::expect_setequal(outcomes, c("read", "refused"))
}

# The lines of a Matrix Market file.
mtx_text <- function(x) {
  at <- which(x != 0, arr.ind = TRUE)
  as_lines(c(
    "%%MatrixMarket matrix coordinate integer general",
    paste(nrow(x), ncol(x), nrow(at)), paste(at[, 1], at[, 2], x[at])
  ))
}

as_lines <- function(lines) {
  paste0(lines, "\n", collapse = "")
}

# The three files of 10x, for `write_files()`.
tenx_text <- function(x, symbols = rownames(x), type = "Gene Expression") {
  c(
    matrix.mtx = mtx_text(x), barcodes.tsv = as_lines(colnames(x)),
    features.tsv = as_lines(paste(rownames(x), symbols, type, sep = "\t"))
  )
}

write_tenx_h5 <- function(x, path = tempfile(fileext = ".h5")) {
  testthat::skip_if_not_installed("HDF5Array")
  sparse <- as_dgc(x)
  rhdf5::h5createFile(path)
  rhdf5::h5write(name = "matrix", file = path, list(
    barcodes = colnames(x), shape = dim(x),
    features = list(id = rownames(x), name = rownames(x)),
    data = sparse@x, indices = sparse@i, indptr = sparse@p
  ))
  path
}

write_counts <- function(x, path = tempfile(fileext = ".csv"), ...) {
  utils::write.csv(x, path, ...)
  path
}
