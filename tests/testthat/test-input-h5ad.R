skip_if_not_installed("rhdf5")

# Written by tools/h5ad-fixtures.py.
h5ad <- function(name) test_path("fixtures", "h5ad", paste0(name, ".h5ad"))
expected <- outer(1:40, 1:5) %% 7
dimnames(expected) <- list(paste0("G", 1:40), paste0("c", 1:5))
surveyed <- once(function() survey_h5(h5ad("layers")))

test_that("the layer of counts is found, with every kind of column", {
  x <- expect_report(read_counts(h5ad("layers")), "from \"layers/counts\"")
  expect_s4_class(SummarizedExperiment::assay(x), "dgCMatrix")
  expect_identical(dense_assay(x), expected)
  levels <- c("T", "B", "T\u03b3\u03b4")
  expect_identical(as.list(SummarizedExperiment::colData(x)), list(
    type = factor(levels[c(1, 2, NA, 1, 3)], levels),
    dose = factor(c(10, 2, 2, 10, 2)), age = c(30, NA, 41, 2^40, 7),
    treated = c(TRUE, FALSE, NA, TRUE, TRUE), note = c("a", "NA", NA, "d", "e"),
    kept = c(TRUE, TRUE, FALSE, TRUE, TRUE)
  ))
})

test_that("CSR, CSC and dense counts are the same, in memory and on disk", {
  skip_if_not_installed("HDF5Array")
  for (layer in c("counts", "csc", "dense")) {
    values <- suppressMessages(read_h5ad(surveyed(), layer, TRUE))$values
    expect_identical(is_on_disk(values), layer != "csc")
    source <- as_count_source(values[40:2, c(5, 1, 3)], "x")
    expect_identical(dense_cells(source), unname(expected[40:2, c(5, 1, 3)]))
  }
  values <- read_h5ad(surveyed(), "dense", FALSE)$values
  expect_identical(as.matrix(values), unname(expected))
})

test_that("lzf counts stay on disk, for a fit and for the user", {
  skip_if_not_installed("HDF5Array")
  x <- quiet_counts(h5ad("raw"), on_disk = TRUE)
  expect_identical(dense_cells(as_counts(x)$source), unname(expected))
  expect_identical(dense_assay(x), expected)
})

test_that("counts on disk are refused once their file has changed", {
  skip_if_not_installed("HDF5Array")
  path <- withr::local_tempfile()
  file.copy(h5ad("layers"), path)
  file <- replace(surveyed(), "path", path)
  for (layer in c("counts", "dense")) {
    x <- toy_experiment(read_h5ad(file, layer, TRUE)$values)
    x <- unserialize(serialize(x[40:2, ], NULL))
    source <- as_counts(x)$source
    Sys.setFileTime(path, file.mtime(path) + 1)
    expect_refusal(all_cells(source), "has changed since it was read")
    expect_refusal(as_counts(x), "has changed since it was read")
  }
  unlink(path)
  expect_refusal(as_counts(x), "There is no file")
})

test_that("nullable categories are read, and an unreadable column left out", {
  x <- expect_report(read_counts(h5ad("columns")), "Left out .* \"packed\"")
  expect_identical(dense_assay(x), expected)
  expect_identical(x$donor, factor(c("a", "b", NA, "a", "b")))
  expect_named(x@colData, c("donor", "after"))
})

test_that("a newer format is not called damaged", {
  found <- tryCatch(dense_assay(quiet_counts(h5ad("latest"))), error = one_line)
  if (is.character(found)) {
    expect_match(found, "newer format of HDF5")
  } else {
    expect_identical(found, expected)
  }
  cut <- write_text(readBin(h5ad("latest"), "raw", 3000))
  expect_refusal(read_counts(cut), "cut short or damaged")
})

test_that("a path is fitted, with the counts in `raw` and their own genes", {
  model <- expect_report(loud_model(h5ad("raw"), ntop = 9), "from \"raw/X\"")
  parts <- c("genes", "cells", "x")
  expect_identical(model[parts], quiet_model(expected, ntop = 9)[parts])
  expect_identical(fitted_counts(model, h5ad("raw"))$dim, c(9L, 5L))
})

test_that("no guess is made between layers, or without counts", {
  file <- surveyed()
  file$nodes[["layers/counts"]] <- NULL
  expect_refusal(read_h5ad(file, NULL, NULL), "Several .* \"csc\" and \"dense")
  expect_refusal(read_h5ad(file, "spliced", NULL), "It has \"X\", \"csc\"")
  file$nodes[c("layers/csc", "layers/dense")] <- NULL
  expect_refusal(read_h5ad(file, NULL, NULL), "no raw counts.* \"X\"")
})

test_that("parts that do not fit together are refused", {
  refuses <- function(name, part, value, pattern) {
    file <- surveyed()
    file$nodes[[name]][[part]] <- value
    expect_refusal(read_h5ad(file, "counts", NULL), pattern)
  }
  refuses("layers/counts/indptr", "value", c(0, 9, 5, 9, 9, 110), "not fit")
  refuses("layers/counts/data", "dim", 1e12, "not fit")
  refuses("layers/counts", c("attributes", "shape"), c(5, 1e9), "40 genes")
  refuses("obs/type/codes", "value", c(0, 1, 2, 3, 0), "without a category")
  refuses("obs/kept", "value", 1:4, "wrong size")
  local_limits(cells = 4)
  expect_refusal(read_h5ad(surveyed(), "counts", NULL), "limit is 4")
})

test_that("a file cut short, or of another kind, is refused", {
  cut <- write_text(readBin(h5ad("layers"), "raw", 9000))
  expect_refusal(read_counts(cut), "cut short or damaged")
  other <- withr::local_tempfile()
  rhdf5::h5write(diag(3), other, "matrix")
  expect_refusal(read_counts(other), "neither AnnData nor .* holds \"matrix\"")
})

test_that("a process that dies, hangs or hoards memory gives an error", {
  run <- function(work) run_isolated(h5ad("raw"), work, list())
  expect_refusal(run(function(file) quit(status = 1)), "crashed")
  expect_refusal(run(function(file) numeric(1e9)), "memory|allocate")
  local_change("isolated_seconds", function(old) 2)
  hang <- function(file) repeat Sys.sleep(1)
  expect_refusal(run(hang), "did not finish")
})

test_that("a missing package is named, with the way to get it", {
  expect_refusal(check_installed("absent1", "This"), "install\\(\"absent1\"\\)")
})

test_that("real files have the totals that anndata and scanpy read", {
  read <- function(name, ...) {
    quiet_counts(shared_path("data", "files", name), ...)
  }
  describe <- function(x) c(dim(x), sum(SummarizedExperiment::assay(x)))
  expect_equal(describe(read("layers.h5ad")), c(100, 50, 9805))
  expect_equal(describe(read("tenx-v3.h5")), c(507, 1107, 41549))
  expect_equal(describe(read("tenx-v2.h5")), c(343, 12, 12))
  old <- read("old-counts-layer.h5ad")
  expect_equal(describe(old), c(459, 200, 610126))
  expect_identical(levels(old$louvain), as.character(0:5))
  expect_refusal(read("no-counts.h5ad"), "no raw counts")
  oldest <- read("no-counts.h5ad", layer = "raw")
  expect_identical(levels(oldest$phase), c("G1", "G2M", "S"))
})
