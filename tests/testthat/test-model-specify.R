test_that("the default model has intercepts and the depth", {
  x <- toy_counts()
  model <- loud_model(x)
  expect_equal(
    model$x,
    cbind(`(Intercept)` = 1, log_depth = standardised(log1p(colSums(x))))
  )
  expect_identical(model$w_t, cbind(`(Intercept)` = rep(1, 12)))
  expect_s4_class(model$w_b, "dgCMatrix")
  expect_identical(colnames(model$w_b), "(Intercept)")
  expect_identical(model$w_b@x, rep(1, 12))
  expect_equal(model$nonzeros, sum(x > 0))
})

test_that("a fit needs 3 cells and 2 genes", {
  expect_identical(quiet_model(toy_counts(2, 3))$counts$dim, 2:3)
  expect_refusal(quiet_model(toy_counts(2, 2)), "at least 3 cells")
  expect_refusal(quiet_model(toy_counts(1, 3)), "at least 2 genes")
  expect_refusal(quiet_model(matrix(0, 5, 5)), "2 genes with counts")
  expect_refusal(quiet_model(matrix(NA, 5, 5)), "2 genes with counts")
})

test_that("empty cells are kept, with a warning", {
  x <- toy_counts()
  x[, "c2"] <- 0
  x[, "c3"] <- NA
  x[1:3, "c4"] <- 0
  model <- expect_report(
    loud_model(x, subset_row = 1:3), "3 cells .* \"c2\", \"c3\" and \"c4\"",
    class = "sccosin_warning"
  )
  expect_identical(model$cells, colnames(x))
  expect_true(all(is.finite(model$x)))
})

test_that("the saved model holds nothing of the formula's environment", {
  build <- function() {
    ballast <- numeric(1e6)
    cells <- data.frame(age = seq_len(9) + ballast[1])
    quiet_model(toy_counts(), ~ poly(age, 2), ~1, col_data = cells)
  }
  model <- build()
  model$counts <- NULL
  saved <- serialize(model, NULL)
  expect_lt(length(saved), 1e4)
  expect_identical(unserialize(saved), model)
})

test_that("the blood data match Hallmark by Ensembl id and by symbol alike", {
  file <- function(name) shared_path("data", "pbmc", name)
  x <- Matrix::readMM(file("matrix.mtx.gz"))
  genes <- utils::read.csv(file("genes.csv"))
  build <- function(names, row_data) {
    rownames(x) <- names
    quiet_model(
      x, ~1, ~ log(length) + gc, shared_path("data", "hallmark.gmt"),
      row_data = row_data
    )
  }
  by_id <- build(genes$ensembl, genes)
  by_symbol <- build(genes$gene, genes[c("length", "gc")])
  expect_length(by_id$genes, 2000)
  expect_gt(ncol(by_id$w_b), 40)
  expect_identical(unname(by_id$w_b@i), unname(by_symbol$w_b@i))
  expect_identical(by_id$w_t, by_symbol$w_t)
  expect_true(all(is.finite(by_id$w_t)))
})
