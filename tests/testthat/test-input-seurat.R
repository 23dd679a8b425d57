toy_seurat <- function(x = toy_counts()) {
  testthat::skip_if_not_installed("SeuratObject")
  SeuratObject::CreateSeuratObject(Matrix::Matrix(x, sparse = TRUE))
}

test_that("a Seurat object gives its counts and both annotations", {
  x <- toy_counts()
  object <- toy_seurat(x)
  object$batch <- rep(c("a", "b", "c"), 3)
  object[["RNA"]] <- SeuratObject::AddMetaData(
    object[["RNA"]], data.frame(gc = 1:12, row.names = rownames(x))
  )
  model <- quiet_model(object, ~batch, ~gc)
  plain <- quiet_model(
    x, ~batch, ~gc,
    col_data = data.frame(batch = unname(object$batch)),
    row_data = data.frame(gc = 1:12)
  )
  expect_identical(all_cells(model$counts), all_cells(plain$counts))
  parts <- c("genes", "cells", "x", "w_t")
  expect_identical(model[parts], plain[parts])
  expect_identical(fitted_counts(model, object)$dim, dim(x))
})

test_that("raw counts are found behind an integrated assay", {
  x <- toy_counts()
  object <- toy_seurat(x)
  # Seurat 5 warns of an assay without counts.
  suppressWarnings(
    object[["integrated"]] <- SeuratObject::CreateAssayObject(data = log1p(x))
  )
  SeuratObject::DefaultAssay(object) <- "integrated"
  counts <- expect_report(as_counts(object), "assay \"RNA\"")
  expect_equal(dense_cells(counts$source), unname(x))
  expect_refusal(as_counts(object, "integrated"), "no layer \"counts\"")
  expect_refusal(as_counts(object, "ADT"), "\"RNA\" and \"integrated\"")
})

test_that("split layers are joined, in the object's order", {
  skip_if_not_installed("SeuratObject", "5.0.0")
  x <- toy_counts()
  object <- toy_seurat(x)
  object[["RNA"]] <- split(object[["RNA"]], f = rep(c("a", "b", "c"), 3))
  counts <- as_counts(object)
  expect_identical(counts$cells, colnames(x))
  expect_equal(dense_cells(counts$source), unname(x))
})
