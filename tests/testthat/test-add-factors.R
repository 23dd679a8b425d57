stored_in <- function(x, name = "COSIN") {
  unclass(SingleCellExperiment::reducedDim(x, name))[, , drop = FALSE]
}

program_cells_sce <- function() {
  SingleCellExperiment::SingleCellExperiment(list(counts = model_study()$x))
}

test_that("a fit is stored as runCOSIN() stores it", {
  ran <- runCOSIN(small_cells(), method = "fast", seed = 1, verbose = FALSE)
  fit <- S4Vectors::metadata(ran)$COSIN
  expect_identical(add_factors(small_cells(), fit), ran)
})

test_that("programs keep their edits, and cells are matched by name", {
  fit <- edit_factors(model_fit(), names = c(P1 = "NK / \u03b2"), drop = "P2")
  x <- add_factors(program_cells_sce()[1:5, 30:21], fit, "programs")
  expect_identical(
    stored_in(x, "programs"), factor_scores(fit, scaled = TRUE)[30:21, ]
  )
  rotation <- attr(SingleCellExperiment::reducedDim(x), "rotation")
  expect_identical(dimnames(rotation), dimnames(factor_loadings(fit)))
  expect_identical(S4Vectors::metadata(x)$programs, fit)
})

test_that("cells that cannot be told apart are never guessed", {
  refused <- function(x, fit, pattern) {
    expect_error(add_factors(x, fit), pattern, class = "sccosin_error")
  }
  x <- program_cells_sce()
  fit <- model_fit()
  refused(fit, x, "and then the fit")
  colnames(x)[2] <- "stranger"
  refused(x, fit, "lacks 1 cell")
  colnames(x) <- NULL
  expect_identical(
    unname(stored_in(add_factors(x, fit))),
    unname(factor_scores(fit, scaled = TRUE))
  )
  refused(x[, 1:10], fit, "absent")

  colnames(x) <- rep(paste0("barcode", 1:200), 2)
  fit$model$cells <- make.unique(colnames(x))
  expect_identical(rownames(stored_in(add_factors(x, fit))), colnames(x))
  refused(x[, 201:400], fit, "repeated")
})

test_that("a Seurat object takes the fit of a matrix", {
  skip_if_not_installed("SeuratObject")
  counts <- Matrix::Matrix(attr(model_study(), "truth")$counts, sparse = TRUE)
  fit <- model_fit()
  x <- add_factors(SeuratObject::CreateSeuratObject(counts[, 30:11]), fit)
  scores <- factor_scores(fit, scaled = TRUE)[30:11, ]
  expect_equal(SeuratObject::Embeddings(x, "COSIN"), scores, ignore_attr = TRUE)
  expect_identical(x[["COSIN"]]@misc$factors, colnames(scores))
  expect_identical(x@misc$COSIN, fit)
})
