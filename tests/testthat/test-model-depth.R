test_that("depth counts all genes, whatever is fitted", {
  x <- toy_counts()
  expect_identical(quiet_model(x, subset_row = 1:2)$x, quiet_model(x)$x)
})

test_that("missing counts are made up by their genes' usual share", {
  x <- outer(c(1, 3, 6), c(1, 2, 3, 2))
  full <- quiet_model(x)
  x[3, 2] <- NA
  expect_equal(quiet_model(x)$x, full$x)
})

test_that("log_depth is added once, and a column of that name is respected", {
  x <- toy_counts()
  computed <- standardised(log1p(colSums(x)))
  cells <- data.frame(log_depth = (1:9)^2, batch = gl(2, 1, 9))
  design <- function(...) quiet_model(x, ...)$x
  expect_equal(design(~0), cbind(log_depth = computed))
  expect_identical(dim(design(~0, depth = FALSE)), c(9L, 0L))
  expect_equal(design(col_data = cells)[, "log_depth"], computed)
  expect_equal(
    design(~log_depth, col_data = cells),
    cbind(`(Intercept)` = 1, log_depth = standardised(cells$log_depth))
  )
  crossed <- design(~ batch * log_depth, col_data = cells["batch"])
  expect_identical(ncol(crossed), 4L)
  expect_equal(crossed[, "batch2:log_depth"], (cells$batch == 2) * computed)
})
