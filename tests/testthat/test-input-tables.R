test_that("tables are matched by name, in any order and with extra rows", {
  x <- toy_counts()
  cells <- data.frame(n = 10:1, row.names = paste0("c", 10:1))
  expect_identical(as_counts(x, col_data = cells)$col_data$n, 1:9)
  expect_identical(as_counts(x, col_data = as.matrix(cells))$col_data$n, 1:9)
  keyed <- data.frame(cell = rownames(cells), n = cells$n)
  expect_identical(as_counts(x, col_data = keyed)$col_data$n, 1:9)
  genes <- S4Vectors::DataFrame(n = 12:1, row.names = paste0("G", 12:1))
  expect_identical(as_counts(x, row_data = genes)$row_data$n, 1:12)
  expect_refusal(
    as_counts(x, col_data = cells[-3, , drop = FALSE]), "1 cell: \"c8\""
  )
  expect_refusal(
    as_counts(x, col_data = rbind(keyed, keyed[5, ])),
    "more than one row for \"c6\""
  )
})

test_that("tables without names go by position, also after subsetting", {
  x <- toy_counts()
  cells <- data.frame(n = 1:20)
  kept <- cells[12:20, , drop = FALSE]
  expect_identical(as_counts(x, col_data = kept)$col_data$n, 12:20)
  expect_refusal(as_counts(x, col_data = cells), "20 rows, but `x` has 9 cells")
  expect_refusal(as_counts(x, col_data = 1:9), "must be a data frame")
})

test_that("numeric row names that are the genes' ids count as names", {
  x <- toy_counts(3)
  rownames(x) <- c("983", "60", "7157")
  genes <- data.frame(n = 1:3, row.names = c(60L, 7157L, 983L))
  expect_identical(as_counts(x, row_data = genes)$row_data$n, c(3L, 1L, 2L))
})

test_that("cells in rows suggest t()", {
  x <- toy_counts()
  named <- data.frame(n = 1:9, row.names = colnames(x))
  expect_refusal(as_counts(t(x), col_data = named), "t\\(\\)")
  expect_refusal(as_counts(t(x), col_data = data.frame(n = 1:9)), "t\\(\\)")
  expect_refusal(as_counts(unname(t(x)), col_data = named), "t\\(\\)")
  expect_refusal(as_counts(t(toy_counts(9, 9)), col_data = named), "t\\(\\)")
})

test_that("col_data is laid over the container's columns, made plain", {
  x <- toy_experiment()
  x$batch <- S4Vectors::Rle("a", 9)
  x$n <- 9:1
  x$nested <- S4Vectors::DataFrame(a = 1:9)
  x$clones <- as.list(1:9)
  x$pcs <- matrix(1:18, 9)
  model <- quiet_model(x, col_data = data.frame(n = 1:9))
  expect_identical(model$col_data, data.frame(batch = "a", n = 1:9))
})
