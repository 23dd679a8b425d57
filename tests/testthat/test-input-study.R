x <- toy_counts(12, 9) + 0
rownames(x) <- sprintf("ENSG%011d", 1:12)
symbols <- paste0("G", 1:12)

# Three samples with the same barcodes. The second has its genes in another
# order, and lacks one. The third has one that the others lack.
pieces <- list(a = x[1:11, 1:3], b = x[11:2, 4:6], c = x[, 7:9])
pieces <- lapply(pieces, `colnames<-`, c("AA", "CC", "GG"))
joined <- x
joined[12, 1:6] <- joined[1, 4:6] <- 0
colnames(joined) <- paste(
  rep(names(pieces), each = 3), colnames(pieces$a),
  sep = "_"
)

tenx_folder <- function(piece) {
  write_files(tenx_text(piece, symbols[match(rownames(piece), rownames(x))]))
}
folders <- vapply(pieces, tenx_folder, "")

test_that("files are joined by gene id, and lacking genes are named", {
  study <- expect_report(read_counts(folders), "lack 2 genes.*01\" and .*12\"")
  expect_identical(dense_assay(study), joined)
  expect_identical(study$sample, rep(c("a", "b", "c"), each = 3))
  expect_identical(study$Barcode, rep(c("AA", "CC", "GG"), 3))
  genes <- SummarizedExperiment::rowData(study)
  expect_identical(genes$Symbol, symbols)
  expect_equal(genes$n_files_lacking, c(1, rep(0, 10), 2))
})

test_that("ids count, and not their versions or the symbols", {
  read <- function(b) quiet_counts(replace(folders, "b", b))
  b <- pieces$b
  rownames(b) <- paste0(rownames(b), ".7")
  renamed <- write_files(tenx_text(b, rep("X", 10)))
  expect_identical(dense_assay(read(renamed)), joined)
  headed <- data.frame(symbol = letters[1:10], gene_id = rownames(b), b)
  path <- write_counts(headed, row.names = FALSE)
  expect_identical(dense_assay(read(path)), joined)

  rownames(b) <- symbols[11:2]
  rownames(joined) <- symbols
  expect_identical(dense_assay(read(write_counts(b))), joined)
  rownames(b) <- letters[1:10]
  expect_refusal(read(write_counts(b)), "share few genes or none")
})

test_that("counts stay on disk, and are fitted as they are in memory", {
  paths <- c(vapply(pieces[1:2], write_tenx_h5, ""), folders[3])
  # Each file is below the limit, and the study above it.
  local_change("largest_in_memory", function(old) 40)
  study <- quiet_counts(paths)
  expect_s4_class(SummarizedExperiment::assay(study), "DelayedMatrix")
  expect_identical(dense_assay(study), joined)
  cells <- c(9, 1, 5, 2, 5)
  source <- suppressMessages(as_counts(study[12:1, cells]))$source
  expect_s3_class(source$values, "sccosin_joined")
  expect_identical(dense_cells(source), unname(joined[12:1, cells]))
  parts <- c("genes", "cells", "x", "nonzeros")
  expect_identical(quiet_model(study)[parts], quiet_model(joined)[parts])

  source <- as_counts(quiet_counts(paths[1:2]))$source
  sent <- unserialize(serialize(slice_cells(source, 3:4), NULL))
  expect_true(is_on_disk(sent$values))
  expect_identical(dense_cells(sent), unname(joined[1:11, 3:4]))
})

test_that("the files' own columns are joined, and their messages given once", {
  with_cells <- function(piece, cells) {
    folder <- tempfile()
    write_files(tenx_text(piece), folder = file.path(folder, "filtered"))
    write_files(cells.csv = cells, folder = folder)
  }
  paths <- c(
    a = with_cells(pieces$c, "cell,sample\nAA,s\nCC,s\nGG,t\n"),
    b = with_cells(pieces$c, "cell,age\nAA,1\nCC,2\nGG,3\n")
  )
  study <- expect_report(read_counts(paths), "Reading \"filtered\"")
  expect_identical(study$age, c(NA, NA, NA, 1, 2, 3))
  expect_identical(study$sample_in_file, c("s", "s", "t", NA, NA, NA))
  types <- list(list(t = factor("T")), list(), list(t = factor("B")))
  expect_identical(
    bind_columns(types, c(1, 1, 1))$t, factor(c("T", NA, "B"), c("T", "B"))
  )
})

test_that("a sample sheet is matched by path, name or position", {
  read <- function(table, paths = folders) {
    quiet_counts(paths, col_data = table)
  }
  sheet <- data.frame(path = folders, sample = names(folders), age = 3:1)
  rownames(sheet) <- NULL
  for (table in list(
    sheet, sheet[3:1, -1], sheet[c(2, 3, 1), -2], sheet["age"],
    data.frame(age = 0:3, row.names = c("z", "c", "b", "a")),
    write_counts(sheet[3:1, ]), S4Vectors::DataFrame(sheet)
  )) {
    expect_equal(read(table)$age, rep(3:1, each = 3))
  }
  expect_identical(colnames(read(sheet, sheet$path)), colnames(joined))
  expect_identical(read(sheet, folders[2])$age, rep(2L, 3))
  expect_report(read_counts(folders, col_data = sheet["age"]), "by position")
  stray <- write_text("sample,dose\na,0.5\nb,1.5\nc,#DIV/0!\n")
  expect_refusal(read(stray), "Line 4 .* not a plain number")
  lanes <- read(data.frame(sample = c("s", "s", "t")), unname(folders))
  expect_identical(lanes$sample, rep(c("s", "t"), c(6, 3)))
  expect_identical(anyDuplicated(colnames(lanes)), 0L)

  by_cell <- data.frame(cell = rev(colnames(joined)), n = 9:1)
  expect_identical(read(by_cell)$n, 1:9)
  expect_refusal(read(sheet[-2, ]), "no row for")
  expect_refusal(read(data.frame(id = c("b", "a", "C"))), "no row for")
  expect_refusal(read(data.frame(age = 1:2)), "2 rows, for 3 paths")
  expect_refusal(read(1:3), "a data frame")
})

test_that("samples are named by what tells their paths apart", {
  for (form in c(
    "%s.h5ad", "runs/%s/outs/", "x/%s/outs/filtered_feature_bc_matrix.h5",
    "geo/%s_matrix.mtx.gz", "%s/counts.csv", "C:\\runs\\%s\\outs"
  )) {
    expect_identical(path_labels(sprintf(form, c("d1", "d2"))), c("d1", "d2"))
  }
  nested <- c("d1/ctrl/outs", "d1/stim/outs", "d2/ctrl/outs")
  expect_identical(path_labels(nested), c("d1_ctrl", "d1_stim", "d2_ctrl"))
})

test_that("bad paths are refused before any is read", {
  expect_refusal(read_counts(c(folders, "absent")), "no file .* \"absent\"")
  expect_refusal(read_counts(folders[c(1, 1)]), "more than once")
  expect_refusal(read_counts(character()), "one or more")
  expect_identical(read_counts(path = folders[[1]]), read_counts(folders[1]))
})
