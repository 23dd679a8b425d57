design_of <- function(value) {
  cells <- S4Vectors::DataFrame(row.names = paste0("c", 1:9))
  cells$v <- value
  quiet_model(toy_counts(), ~v, col_data = cells, depth = FALSE)$x[, -1]
}

test_that("characters, logicals and factors get the usual contrasts", {
  on <- rep(c(FALSE, TRUE, TRUE), 3)
  text <- ifelse(on, "b", "a")
  for (value in list(on, text, factor(text, c("unused", "a", "b")))) {
    expect_identical(design_of(value), as.double(on))
  }
  expect_identical(design_of(factor(text, c("b", "a"))), as.double(!on))
  dose <- gl(3, 3, ordered = TRUE)
  expect_equal(c(design_of(dose)), c(stats::model.matrix(~dose)[, -1]))
  batch <- gl(3, 3)
  stats::contrasts(batch) <- stats::contr.sum(3)
  expect_equal(c(design_of(batch)), c(stats::model.matrix(~batch)[, -1]))
})

test_that("numbers, dates and matrices are standardised", {
  value <- c(3, 1, 4, 1, 5, 9, 2, 6, 5)
  expect_equal(design_of(value), standardised(value))
  expect_equal(design_of(value * 1e-20), standardised(value))
  expect_equal(design_of(as.Date("2020-01-01") + value), standardised(value))
  pcs <- cbind(a = value, b = 1:9)
  expect_equal(c(design_of(pcs)), c(scale(pcs)))
})

test_that("a missing or infinite cell covariate names column and cells", {
  expect_refusal(design_of(c(1:7, NA, NaN)), "\"v\".*NA.*\"c8\" and \"c9\"")
  expect_refusal(design_of(addNA(factor(c(NA, 1:8)))), "NA for 1 cell: \"c1\"")
  expect_refusal(design_of(c(1:8, Inf)), "infinite for 1 cell: \"c9\"")
})

test_that("a missing gene covariate is set to the mean", {
  genes <- data.frame(length = c(NA, 2:12), type = c("a", NA, rep("b", 10)))
  build <- function(design) {
    loud_model(toy_counts(), ~1, design, row_data = genes)
  }
  model <- expect_report(build(~ log(length)), "set to the mean: \"G1\"")
  filled <- c(mean(log(2:12)), log(2:12))
  expect_equal(model$w_t[, "log(length)"], standardised(filled))
  model <- expect_report(build(~ poly(length, 2)), "set to the mean")
  expect_equal(unname(model$w_t[1, ]), c(1, 0, 0))
  model <- expect_report(build(~type), "level of their own: \"G2\"")
  expect_identical(which(model$w_t[, "type(missing)"] == 1), 2L)
  genes$length <- NA
  expect_refusal(build(~length), "NA for 12 genes")
})
