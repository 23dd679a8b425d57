test_that("cells in rows are transposed in a file, and named in a matrix", {
  x <- toy_counts(3, 2)
  colnames(x) <- c("AAACATACAACCAC-1", "AAACATTGAGCTAC-1")
  expect_report(as_counts(t(x)), "cells in rows", "sccosin_warning")
  path <- withr::local_tempfile()
  utils::write.csv(t(x), path)
  found <- expect_report(read_counts(path), "transposed")
  expect_identical(dense_assay(found), x + 0)
})

by_cell <- function(heading, ids, genes = paste0("GENE", 1:12)) {
  table <- data.frame(ids, t(toy_counts()), row.names = NULL)
  stats::setNames(table, c(heading, genes))
}

expect_turned <- function(counts, ids) {
  expect_identical(counts$cells, as.character(ids))
  expect_identical(dense_cells(counts$source), unname(toy_counts()) + 0)
}

test_that("a heading or well-known names show that cells are in rows", {
  known <- c("Actb", "mt-Co1", paste0("Gene", 3:12))
  for (table in list(
    by_cell("cell_id", 1:9), by_cell("Cell_Index", 800000 + 17 * 1:9),
    by_cell("", 0:8, known), by_cell("", letters[1:9], known),
    by_cell("index", paste0("cell_", 1:9))
  )) {
    path <- write_counts(table, row.names = FALSE)
    for (input in list(path, table, utils::read.csv(path))) {
      expect_turned(expect_report(as_counts(input), "transposed"), table[[1]])
    }
  }
})

test_that("numbered rows under other names need `cells`", {
  for (table in list(by_cell("", 0:8), by_cell("", 1:9), by_cell("id", 1:9))) {
    path <- write_counts(table, row.names = FALSE)
    for (input in list(path, table, utils::read.csv(path))) {
      expect_refusal(as_counts(input), "cells = \"rows\"")
    }
    expect_turned(as_counts(read_counts(path, cells = "rows")), table[[1]])
    expect_identical(dim(read_counts(path, cells = "columns")), c(9L, 12L))
  }
  indexed <- data.frame(t(toy_counts()), row.names = 0:8)
  expect_refusal(as_counts(indexed), "cells = \"rows\"")
  expect_refusal(read_counts(path, cells = "row s"), "`cells`")
})

test_that("cells in rows may have any numbers, or no names", {
  path <- write_counts(by_cell("well", 11:19), row.names = FALSE)
  expect_refusal(read_counts(path), "cells = \"rows\"")
  expect_turned(as_counts(read_counts(path, cells = "rows")), 11:19)
  path <- write_counts(t(toy_counts()), row.names = FALSE)
  x <- read_counts(path, cells = "rows")
  expect_turned(as_counts(x), paste0("cell", 1:9))
})

test_that("numbered genes stay in rows", {
  x <- toy_counts()
  x[, 1] <- 1:12
  entrez <- data.frame(x, row.names = c(1, 2, 9:18))
  names(entrez) <- paste0("liver_", letters[1:9])
  headed <- data.frame(gene = 1:12, entrez, row.names = NULL)
  for (input in list(
    write_counts(unname(x)), write_counts(entrez), entrez, headed,
    write_counts(headed, row.names = FALSE), as.data.frame(unname(x))
  )) {
    counts <- expect_silent(as_counts(input))
    expect_identical(dense_cells(counts$source), unname(x) + 0)
  }
})
