test_that("without noise the counts are the floor of the contributions", {
  x <- withr::with_seed(1, simulate_scenario(50, 100, sigma = 0))
  truth <- S4Vectors::metadata(x)$truth
  expect_equal(
    as.matrix(SummarizedExperiment::assay(x, "counts")),
    floor(exp(truth$loadings %*% t(truth$scores)))
  )
  expect_identical(unname(truth$scores[1:25, 2]), rep(1, 25))
  expect_identical(unname(truth$loadings[1:50, 3]), rep(1, 50))
  expect_lt(max(abs(c(truth$scores[26:50, 2], truth$loadings[51:100, 3]))), 0.2)
  expect_identical(S4Vectors::metadata(x)$pathways[[1]], rownames(x)[1:50])
})

test_that("sigma is the standard deviation of the noise", {
  x <- withr::with_seed(1, simulate_scenario(200, 200, sigma = 0.5))
  truth <- S4Vectors::metadata(x)$truth
  mean <- truth$loadings %*% t(truth$scores)
  noise <- log(as.matrix(SummarizedExperiment::assay(x)) + 0.5) - mean
  expect_equal(stats::sd(noise[mean > 3]), 0.5, tolerance = 0.05)
})

test_that("bad or absent settings are refused", {
  expect_refusal(simulate_scenario(50, 100, -1), "`sigma` must be")
  expect_refusal(simulate_scenario(50, 100), "all needed")
})
