test_that("cells without draws are predicted as if they had them", {
  # Dense factors of one size, which turn freely among themselves.
  counts <- withr::with_seed(1, {
    normal <- function(rows, cols) matrix(stats::rnorm(rows * cols), rows)
    floor(exp(3 + (normal(60, 5) %*% normal(5, 300) + normal(60, 300)) / 2))
  })
  fits <- lapply(c(whole = 2e9, lean = 6e5), function(bytes) {
    short_fit(counts,
      depth = FALSE, iter = 800, thin = 4,
      control = cosin_control(k_init = 5, adapt = FALSE, draws_memory = bytes)
    )
  })
  cells <- setdiff(1:300, fits$lean$tracked)
  expect_gt(length(cells), 150)
  gap <- function(result, ...) {
    both <- lapply(fits, result, ..., cells = cells)
    sqrt(mean((both$whole - both$lean)^2))
  }
  # The product of mean loadings and mean scores is off by about 0.2.
  expect_lt(gap(predict, "latent"), 0.05)
  expect_lt(gap(contribution, 1), 0.05)
})
