write_folder <- function(..., counts = "gene,c1,c2\nA,1,0\nB,NA,4\n") {
  write_files(counts.csv = counts, ...)
}

test_that("a folder becomes an experiment, with tables matched by name", {
  x <- read_counts(write_folder(
    cells.csv = "cell;percent mt\nunit;%\nc2;0,5\nc1;1,5\n",
    Genes.CSV = "gc,gene\n0.4,B\n0.6,A\n",
    pathways.gmt = "set\t\tA\tB\n"
  ))
  expect_identical(
    as.matrix(SummarizedExperiment::assay(x, "counts")),
    rbind(A = c(c1 = 1, c2 = 0), B = c(NA, 4))
  )
  expect_identical(x$`percent mt`, c(1.5, 0.5))
  expect_identical(SummarizedExperiment::rowData(x)$gc, c(0.6, 0.4))
  expect_identical(S4Vectors::metadata(x)$pathways, list(set = c("A", "B")))
})

test_that("only the counts are needed", {
  x <- read_counts(write_folder())
  expect_identical(dimnames(x), list(c("A", "B"), c("c1", "c2")))
  expect_null(S4Vectors::metadata(x)$pathways)
})

test_that("a folder that does not fit together is refused", {
  refuses <- function(pattern, ...) {
    expect_refusal(read_counts(write_folder(...)), pattern)
  }
  expect_refusal(read_counts(tempfile()), "no file or folder")
  refuses("no counts.csv.*\"notes.txt\"", counts = NULL, notes.txt = "a")
  refuses("has both", counts.csv.gz = "a")
  refuses("no row for 1 cell: \"c2\"", cells.csv = "cell,n\nc1,1\n")
  refuses("cells in rows", cells.csv = "cell,n\nA,1\nB,2\n")
  refuses("not gene names", counts = "c1,c2\n1,2\n3,4\n")
  refuses("no header", counts = "A,0,0\nB,3,4\n")
  refuses("is a sum", counts = "gene,c1,c2\nA,1,2\nTotal,1,2\n")
})

test_that("the lung folder is read as read.csv() reads it", {
  x <- read_counts(shared_path("data", "lung"))
  read <- function(name) {
    utils::read.csv(shared_path("data", "lung", name), row.names = 1)
  }
  expect_equal(
    as.matrix(SummarizedExperiment::assay(x)), as.matrix(read("counts.csv.gz"))
  )
  expect_equal(as.data.frame(x@colData), read("cells.csv"))
  expect_length(S4Vectors::metadata(x)$pathways, 20)
})

# A tool's output, with other counts wherever the right ones are not.
write_output <- function(right, wrong = NULL, root = tempfile()) {
  for (name in c(right, wrong)) {
    x <- toy_counts() + name %in% wrong
    write_files(tenx_text(x), folder = file.path(root, name))
  }
  root
}

test_that("of a tool's whole output, the filtered cells are read", {
  for (folder in list(
    write_output("filtered", "raw"),
    write_output("Solo.out/Gene/filtered", "Solo.out/Gene/raw"),
    write_output("outs/filtered_feature_bc_matrix", "outs/raw"),
    write_output("cell_feature_matrix"), write_output("any name"),
    write_output("counts_filtered", "counts_unfiltered"),
    write_output("all-sample/DGE_filtered", "all-sample/DGE_unfiltered"),
    write_output("af_quant/alevin"),
    write_output(
      "outs/per_sample_outs/a/count/sample_filtered_feature_bc_matrix",
      "outs/multi/count/raw_feature_bc_matrix"
    )
  )) {
    x <- quiet_counts(folder)
    expect_identical(dense_assay(x), toy_counts() + 0)
    expect_null(SummarizedExperiment::rowData(x)$Genome)
  }
  both <- write_output(c("Gene/filtered", "GeneFull/filtered"))
  expect_refusal(read_counts(both), "\"Gene\" and \"GeneFull\"")
  expect_refusal(read_counts(write_output(c("a", "b"))), "path for each sample")
})

test_that("the samples of Cell Ranger's multi are joined", {
  x <- quiet_counts(write_output(file.path(
    "per_sample_outs", c("a", "b"), "count/sample_filtered_feature_bc_matrix"
  )))
  expect_identical(x$sample, rep(c("a", "b"), each = 9))
})

test_that("a folder's .h5 file is read if the counts are to stay on disk", {
  folder <- write_output("filtered_feature_bc_matrix")
  file <- file.path(folder, "filtered_feature_bc_matrix.h5")
  write_tenx_h5(toy_counts(), file)
  x <- quiet_counts(folder, on_disk = TRUE)
  expect_true(is_on_disk(SummarizedExperiment::assay(x)))
  expect_identical(dense_assay(x), dense_assay(quiet_counts(folder)))
})

test_that("the shared cases hold gene times cell, modulo 7", {
  folder <- shared_path("data", "cases")
  skip_if_not_installed("rhdf5")
  for (name in setdiff(list.files(folder), "libver_latest.h5ad")) {
    x <- quiet_counts(file.path(folder, name))
    expect_equal(unname(dense_assay(x)), outer(1:40, 1:30) %% 7, info = name)
  }
  host <- read_counts(file.path(folder, "host_virus"), genome = "GRCh38")
  expect_identical(nrow(host), 35L)
})
