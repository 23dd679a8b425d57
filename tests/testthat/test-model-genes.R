test_that("genes without counts are dropped, and odd ones kept", {
  x <- toy_counts(6)
  x[2, ] <- 0
  x[3, ] <- NA
  x[4, ] <- c(1, rep(0, 8))
  x[5, ] <- 3
  x[6, 2] <- 1e7
  model <- expect_report(loud_model(x), "Dropped 2 genes .* \"G2\" and \"G3\"")
  expect_identical(dense_cells(model$counts), unname(x[-(2:3), ]))
})

test_that("subset_row means the same as names, indices or logicals", {
  x <- toy_counts()
  wanted <- c("G9", "G2", "G5")
  for (subset in list(
    wanted, factor(wanted), c(9, 2, 5, 2), rownames(x) %in% wanted,
    -c(1, 3, 4, 6:8, 10:12)
  )) {
    model <- suppressWarnings(quiet_model(x, subset_row = subset, ntop = 2))
    expect_identical(model$genes, c("G2", "G5", "G9"))
  }
})

test_that("a bad subset_row is refused", {
  refuses <- function(subset, pattern) {
    expect_refusal(quiet_model(toy_counts(), subset_row = subset), pattern)
  }
  refuses(c("G1", "ACTB"), "1 gene not in `x`: \"ACTB\"")
  refuses(c(1, 13, 1.5, 0), "from 1 to 12, not 13, 1.5 and 0")
  refuses(c(TRUE, FALSE), "each of the 12 genes")
  refuses(c(1, NA), "NA")
  refuses(list(1), "names, indices or logicals")
  refuses(character(), "at least 2 genes")
})

test_that("ntop keeps the genes of highest deviance, in their order", {
  x <- toy_counts() + 20
  x[10, 1:4] <- 0
  x[3, 5:6] <- 0
  model <- expect_report(loud_model(x, ntop = 2), "Fitting the 2 of 12 genes")
  expect_identical(model$genes, c("G3", "G10"))
})
