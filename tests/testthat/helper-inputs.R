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
