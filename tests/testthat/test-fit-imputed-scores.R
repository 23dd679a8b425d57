test_that("cells without draws are predicted as if they had them", {
  fits <- rotating_fits()
  cells <- setdiff(1:300, fits$lean$tracked)
  expect_gt(length(cells), 150)
  gap <- function(result, ...) {
    both <- lapply(fits, result, ..., cells = cells)
    root_mean_square(both$whole - both$lean)
  }
  # The factors rotate, so the product of their means would not do.
  naive <- tcrossprod(coef(fits$lean), fits$lean$model$x) + tcrossprod(
    factor_loadings(fits$lean, min_stability = 0),
    factor_scores(fits$lean, min_stability = 0)
  )
  error <- naive - predict(fits$whole, "latent")
  expect_lt(gap(predict, "latent"), 0.75 * root_mean_square(error[, cells]))
  expect_lt(gap(predict, "latent"), 0.05)
  expect_lt(gap(contribution, 1), 0.05)
})
