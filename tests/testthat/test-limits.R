empty_counts <- function(n_genes, n_cells) {
  Matrix::sparseMatrix(1, 1, x = 1, dims = c(n_genes, n_cells), repr = "T")
}

test_that("too many cells or genes are refused from the dimensions alone", {
  expect_refusal(as_counts(empty_counts(10, 2e9)), "limit is 20,000,000")
  expect_refusal(as_counts(empty_counts(1e6 + 1, 10)), "limit is 1,000,000")
})

test_that("too many fitted genes or non-zeros suggest ntop", {
  x <- matrix(1, 50001, 3)
  expect_refusal(quiet_model(x, ntop = Inf), "50,001 genes to fit.*ntop")
  local_limits(nonzeros = 20)
  expect_refusal(quiet_model(x, ntop = 7), "21 non-zero counts.*ntop")
  expect_identical(quiet_model(x, ntop = 6)$nonzeros, 18)
})

test_that("a design is refused before its matrix is built", {
  n <- 1e5
  cells <- data.frame(barcode = paste0("b", 1:n), a = gl(20, 1, n))
  cells$b <- gl(20, 20, n)
  x <- empty_counts(5, n)
  expect_refusal(
    quiet_model(x, ~barcode, col_data = cells),
    "100,001 terms in `design`.*\"barcode\""
  )
  expect_refusal(quiet_model(x, ~ a * b, col_data = cells), "401 terms")
  expect_refusal(
    quiet_model(
      toy_counts(101), ~1, ~id,
      row_data = data.frame(id = factor(1:101))
    ),
    "101 terms in `gene_design`"
  )
})

test_that("too many pathways suggest top, which then works", {
  genes <- paste0("G", 1:20)
  sets <- utils::combn(genes, 5, simplify = FALSE)[1:5001]
  expect_refusal(quiet_model(toy_counts(20), pathways = sets), "5,001.*top")
  kept <- suppressMessages(pathway_matrix(sets, genes, top = 5000))
  expect_identical(ncol(kept), 5000L)
})

test_that("the largest count passes and the next does not", {
  x <- toy_counts()
  x[2, 3] <- 2^31 - 1
  expect_identical(dense_cells(quiet_model(x)$counts)[2, 3], 2^31 - 1)
  x[2, 3] <- 2^31
  expect_refusal(quiet_model(x), "above 2,147,483,647")
})
