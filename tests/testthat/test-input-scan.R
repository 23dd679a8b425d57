test_that("values that are not counts are refused, with their place", {
  x <- toy_counts()
  expect_refusal(quiet_model(log1p(x)), "log-normalised.*raw counts")
  expect_refusal(quiet_model(scale(x)), "negative.*raw counts")
  for (value in c(-1, Inf, -Inf, 2.5, 1 + 1e-7)) {
    x[4, 7] <- value
    expect_refusal(quiet_model(x), "raw counts.*\"G4\".*\"c7\"")
    expect_refusal(quiet_model(as_dgc(x)), "\"G4\".*\"c7\"")
  }
  expect_refusal(quiet_model(x), "round\\(\\)")
})

test_that("the deviance is the binomial one, over the observed cells", {
  x <- toy_counts()
  x[cbind(c(2, 5), c(3, 4))] <- NA
  totals <- colSums(x, na.rm = TRUE)
  expected <- apply(x, 1, function(y) {
    stats::deviance(stats::glm(cbind(y, totals - y) ~ 1, stats::binomial))
  })
  scan <- scan_counts(count_source(x), rownames(x), colnames(x), "x", TRUE)
  expect_equal(scan$deviance, unname(expected), tolerance = 1e-3)
  expect_equal(scan$gene_missing, unname(rowSums(is.na(x))))
  expect_equal(scan$gene_stored, unname(rowSums(is.na(x) | x > 0)))
})

test_that("the sums do not depend on the chunks", {
  x <- toy_counts(1100, 2000)
  scan <- function(values) {
    scan_counts(count_source(values), rownames(x), colnames(x), "x", TRUE)
  }
  expect_identical(scan(x), scan(as_dgc(x)))
})
