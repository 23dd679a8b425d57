variance_of <- function(values) {
  source <- as_count_source(values, "x")
  scan <- scan_counts(source, NULL, NULL)
  sizes <- cell_sizes(source, scan, usual_shares(scan))
  residual_variance(source, scan, sizes)$variance
}

dense_variance <- function(x, mean) {
  residuals <- (x - mean) / sqrt(mean + mean^2 / 100)
  residuals <- pmax(pmin(residuals, sqrt(ncol(x))), -sqrt(ncol(x)))
  centred <- residuals - rowMeans(residuals, na.rm = TRUE)
  unname(rowMeans(centred^2, na.rm = TRUE))
}

test_that("the residual variance is that of the dense, clipped residuals", {
  x <- toy_counts(30, 20)
  x[2, 3] <- 500
  x[4, ] <- c(0, rep(900, 19))
  mean <- outer(rowSums(x), colSums(x)) / sum(x)
  expect_equal(variance_of(x), dense_variance(x, mean))
  expect_equal(variance_of(rbind(cbind(x, 0), 0))[31], 0)
})

test_that("missing counts have no residual, and do not shrink their cell", {
  mean <- outer(1:40, rep(c(20, 40), 150))
  x <- withr::with_seed(1, stats::rnbinom(length(mean), 100, mu = mean))
  dim(x) <- dim(mean)
  x[21:40, 1:100] <- NA
  expect_equal(variance_of(x), dense_variance(x, mean), tolerance = 0.05)
})

test_that("the residual variance is the same from any class and chunking", {
  x <- toy_counts(1100, 2000)
  x[cbind(1:50, 40 * 1:50)] <- NA
  expected <- variance_of(x)
  expect_identical(variance_of(as_dgc(x)), expected)
  skip_if_not_installed("HDF5Array")
  on_disk <- HDF5Array::writeHDF5Array(x, chunkdim = c(500, 70), level = 0)
  expect_identical(variance_of(on_disk), expected)
})

test_that("residuals find the marker of a few cells, which deviance misses", {
  x <- withr::with_seed(1, rbind(
    matrix(stats::rnbinom(20 * 400, 50, mu = 200), 20),
    marker = rep(c(6, 0), c(8, 392))
  ))
  chosen <- function(rule) {
    quiet_model(x, ntop = 5, choice = gene_choice(rule))$genes
  }
  expect_true("marker" %in% chosen("residuals"))
  expect_false("marker" %in% chosen("deviance"))
})

test_that("genes with a handful of counts are not chosen by chance", {
  x <- withr::with_seed(1, rbind(
    matrix(stats::rnbinom(20 * 1000, 5, mu = 2), 20),
    matrix(stats::rpois(100 * 1000, 2), 100),
    matrix(stats::rpois(2000 * 1000, 0.005), 2000)
  ))
  x <- x[rowSums(x) > 0, ]
  expect_lt(sum(order(-variance_of(x))[1:20] <= 20), 18)
  rownames(x) <- paste0("G", seq_len(nrow(x)))
  expect_identical(quiet_model(x, ntop = 20)$genes, paste0("G", 1:20))
})

test_that("a checkpoint of format 1 carries on with its genes by deviance", {
  folder <- test_path("fixtures", "deviance-checkpoint")
  x <- readRDS(file.path(folder, "counts.rds"))
  copy <- withr::local_tempdir()
  file.copy(file.path(folder, "run"), copy, FALSE, TRUE, copy.mode = FALSE)
  run <- function(...) {
    fixture_run(list(
      x = x, ntop = 8, iter = 20, chains = 1, control = list(k_max = 2)
    ), ...)
  }
  path <- file.path(copy, "run")
  stored <- read_manifest(path)$data$genes
  expect_identical(saved_sweeps(path), 12)
  expect_false(identical(run()$model$genes, stored))
  expect_identical(run(checkpoint = path)$model$genes, stored)
  expect_refusal(run(checkpoint = path, select_by = "residuals"), "\"genes\"")
})
