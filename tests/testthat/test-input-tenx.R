expected <- rbind(E1 = c(AA = 1, CC = 0), E2 = c(0, 0), E3 = c(7, 2))
banner <- "%%MatrixMarket matrix coordinate integer general\n%note\n"

tenx_files <- function(entries = "3 2 3\n3 1 7\n1 1 1\n3 2 2\n", ids = 1:3) {
  c(
    matrix.mtx = paste0(banner, entries), barcodes.tsv = "AA\nCC\n",
    genes.tsv = paste0("E", ids, "\tS", ids, "\n", collapse = "")
  )
}

test_that("folders of version 2 and 3 are read, with the tables in them", {
  folder <- write_files(tenx_files(), cells.csv = "n,cell\n2,CC\n1,AA\n")
  x <- read_counts(folder)
  expect_identical(dense_assay(x), expected)
  expect_identical(SummarizedExperiment::rowData(x)$Symbol, paste0("S", 1:3))
  expect_identical(x$n, c(1, 2))
  write_files(genes.tsv = "E1,S1\nE2,S2\nE3,S3\n", folder = folder)
  expect_identical(read_counts(folder), x)

  files <- c(tenx_files()[1:2], features.tsv = paste0(
    "E1\tS1\tGene Expression\nE2\tS2\tGene Expression\nE3\tCD3\tCustom\n"
  ))
  folder <- write_files(notes = "")
  for (name in names(files)) {
    path <- file.path(folder, paste0("GSM1_", name, ".gz"))
    withr::with_connection(list(to = gzfile(path)), writeLines(files[name], to))
  }
  x <- read_counts(folder)
  expect_identical(dense_assay(x), expected)
  expect_identical(not_genes(as_counts(x)), c(FALSE, FALSE, TRUE))
  write_files(GSM2_matrix.mtx = banner, folder = folder)
  expect_refusal(read_counts(folder), "several matrices")
  expect_identical(read_counts(file.path(folder, "GSM1_matrix.mtx.gz")), x)
})

test_that("genomes are joined or chosen, and samples are not taken for them", {
  outs <- tempfile()
  folder <- function(name) file.path(outs, "filtered_gene_bc_matrices", name)
  write_files(tenx_files(), folder = folder("hg19"))
  write_files(tenx_files(ids = 4:6), folder = folder("mm10"))
  x <- quiet_counts(outs)
  expect_identical(unname(dense_assay(x)), unname(rbind(expected, expected)))
  expect_identical(dense_assay(quiet_counts(outs, genome = "hg19")), expected)
  expect_refusal(read_counts(outs, genome = "x"), "\"hg19\" and \"mm10\"")
  write_files(barcodes.tsv = "AA\nGG\n", folder = folder("mm10"))
  expect_refusal(read_counts(outs), "different cells")
  write_files(tenx_files(), folder = folder("mm10"))
  expect_refusal(read_counts(outs), "several samples")
})

test_that("a matrix is transposed to fit its lists, or else refused", {
  read <- function(entries) read_counts(write_files(tenx_files(entries)))
  x <- expect_report(read("2 3 3\n1 3 7\n1 1 1\n2 3 2\n"), "transposed")
  expect_identical(dense_assay(x), expected)
  expect_refusal(read("4 2 1\n1 1 1\n"), "4 rows .* 3 features")
  expect_refusal(read("3 2 3\n3 1 7\n1 1 1\n"), "cut short")
  expect_refusal(read("3 2 2\n3 1 7\n1 1"), "cut short")
  expect_refusal(read("3 2 1\n4 1 7\n"), "outside its matrix")
  expect_refusal(read("3 2 1\n0 1 7\n"), "outside its matrix")
  expect_refusal(read("3 2 99999999999\n"), "the limit is")
  expect_refusal(read_counts(write_files(tenx_files()[-2])), "barcodes.tsv")
})

test_that("damaged matrices and lists are read or refused", {
  for (name in c("matrix.mtx", "genes.tsv")) {
    expect_robust(
      file.path(write_files(tenx_files()), name),
      function(path) read_count_parts(dirname(path))
    )
  }
})

test_that("an .h5 file of several genomes is read, also on disk", {
  skip_if_not_installed("HDF5Array")
  path <- withr::local_tempfile()
  rhdf5::h5createFile(path)
  for (genome in c("hg19", "mm10")) {
    rhdf5::h5write(list(
      barcodes = c("AA", "CC"), genes = paste0(genome, 1:3),
      gene_names = letters[1:3], shape = 3:2,
      data = c(7L, 1L, 2L), indices = c(2L, 0L, 2L), indptr = c(0L, 2L, 3L)
    ), path, genome)
  }
  x <- read_counts(path, genome = "mm10")
  expect_identical(rownames(x), paste0("mm10", 1:3))
  expect_identical(unname(dense_assay(x)), unname(expected))
  source <- as_counts(read_counts(path, on_disk = TRUE))$source
  expect_true(is_on_disk(source$values))
  expect_identical(dense_cells(source), unname(rbind(expected, expected)))
})

test_that("an .h5 file may lack ids, and hold an empty data set", {
  skip_if_not_installed("rhdf5")
  path <- withr::local_tempfile()
  rhdf5::h5createFile(path)
  rhdf5::h5write(name = "matrix", file = path, list(
    barcodes = c("AA", "CC"), shape = 3:2,
    features = list(name = rownames(expected), panel = character()),
    data = c(7L, 1L, 2L), indices = c(2L, 0L, 2L), indptr = c(0L, 2L, 3L)
  ))
  expect_identical(dense_assay(read_counts(path)), expected)
})

test_that("a matrix may be written as SciPy or R write it", {
  files <- tenx_files("3 2 3\r\n3e+00\t1 7.0\r\n\n 1 1  1\n3 2 2")
  files[1] <- sub("integer", "unsigned-integer", files[1])
  names(files)[1] <- "matrix.mtx.gz"
  expect_identical(dense_assay(read_counts(write_files(files))), expected)
})
