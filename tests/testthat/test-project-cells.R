project <- function(newdata, ..., fit = small_fit(), seed = 1) {
  project_cells(fit, newdata, ..., seed = seed)
}

projected <- once(function() project(small_cells()))

test_that("fitted cells get their fitted scores back", {
  fit <- small_fit()
  expect_identical(dimnames(projected()), dimnames(factor_scores(fit)))
  expect_gt(min(diag(stats::cor(projected(), factor_scores(fit)))), 0.95)
  scaled <- project(small_cells(), scaled = TRUE)
  expect_equal(scaled, factor_scores(fit, scaled = TRUE), tolerance = 0.15)
})

test_that("the order of genes, other genes and threads change nothing", {
  x <- small_cells()
  counts <- rbind(SummarizedExperiment::assay(x), unknown = 50)[101:1, ]
  cells <- as.data.frame(SummarizedExperiment::colData(x))[120:1, ]
  expect_identical(project(counts, col_data = cells, threads = 1), projected())
})

test_that("absent genes are missing, and not zero", {
  x <- small_cells()
  absent <- seq(1, 100, 4)
  found <- expect_report(project(x[-absent, ]), "treated as missing")
  counts <- as.matrix(SummarizedExperiment::assay(x))
  blanked <- function(value) {
    counts[absent, ] <- value
    project(counts, col_data = SummarizedExperiment::colData(x))
  }
  expect_equal(blanked(NA), found, tolerance = 1e-4)
  zeroed <- expect_report(blanked(0), "do not fit", "sccosin_warning")
  expect_gt(root_mean_square(zeroed - found), 0.2)
})

test_that("one cell is coded as it was among all", {
  x <- small_cells()
  cells <- c(which(x$batch == "A")[1:4], which(x$batch == "B")[1:4])
  alone <- do.call(rbind, lapply(cells, function(i) project(x[, i])))
  expect_identical(rownames(alone), colnames(x)[cells])
  # Newton's steps go on until a cell's neighbours have settled too.
  expect_lt(root_mean_square(alone - projected()[cells, ]), 0.02)
  x$batch[cells] <- rev(x$batch[cells])
  expect_gt(root_mean_square(project(x[, cells]) - alone), 0.1)
})

test_that("many cells go in parts, each to its own row", {
  local_change("pieces", function(old) function(n, width) old(n, 50))
  expect_equal(project(small_cells()), projected(), tolerance = 0.02)
})

test_that("nothing is drawn at random", {
  withr::local_seed(1)
  before <- .Random.seed
  expect_identical(project(small_cells(), seed = NULL), projected())
  expect_identical(.Random.seed, before)
})

test_that("the sds are those of the sampled scores, and grow as genes go", {
  sds <- project(small_cells(), type = "sd")
  expect_identical(dimnames(sds), dimnames(projected()))
  # The sampled scores also vary with the loadings.
  ratios <- colMeans(sds) / colMeans(factor_scores(small_fit(), "sd"))
  expect_true(all(ratios > 0.8 & ratios < 1.05))
  fewer <- suppressWarnings(
    expect_report(project(small_cells()[1:60, ], type = "sd"), "missing"),
    classes = "sccosin_absent_core"
  )
  expect_true(all(colMeans(fewer) > colMeans(sds)))
})

test_that("a fit without stable factors gives no columns", {
  x <- matrix(3, 30, 2, dimnames = list(paste0("G", 1:30), NULL))
  expect_identical(dim(project(x, fit = noise_fit(), scaled = TRUE)), c(2L, 0L))
})

test_that("bad arguments are refused", {
  x <- small_cells()
  expect_refusal(project_cells(small_fit()), "`newdata`")
  expect_refusal(project(x[, 0]), "`newdata`")
  expect_refusal(project(x, scale = TRUE), "Did you mean `scaled`")
  expect_refusal(project(x, threads = 0), "`threads`")
  expect_refusal(project(x, seed = "a"), "`seed`")
  expect_refusal(project(x, assay.type = 1:2), "`assay.type`")
  expect_refusal(project(SummarizedExperiment::assay(x)), "batch")
})
