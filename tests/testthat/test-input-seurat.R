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

test_that("corrected counts are traced to the assay that they came from", {
  x <- toy_counts()
  object <- toy_seurat(x)
  object[["Spatial"]] <- SeuratObject::CreateAssayObject(2 * x)
  # The little of Seurat's classes that is used.
  home <- new.env()
  if (!methods::isClass("SCTAssay")) {
    methods::setClass("SCTModel", list(umi.assay = "character"), where = home)
    methods::setClass("SCTAssay", list(SCTModel.list = "list"),
      contains = "Assay", where = home
    )
  }
  corrected <- function(source) {
    object@assays$fixed <- methods::new("SCTAssay",
      SeuratObject::CreateAssayObject(x + 1),
      SCTModel.list = list(methods::new("SCTModel", umi.assay = source))
    )
    object@active.assay <- "fixed"
    object
  }
  counts <- expect_report(as_counts(corrected("Spatial")), "assay \"Spatial\"")
  expect_equal(dense_cells(counts$source), unname(2 * x))
  expect_refusal(as_counts(corrected("gone")), "made from \"gone\"")
  expect_report(
    as_counts(corrected("RNA"), "fixed"), "corrected", "sccosin_warning"
  )
})

test_that("of layers over the same cells, that of the genes is taken", {
  layers <- c("counts.Antibody Capture", "counts.Gene Expression")
  choose <- function(layers) gene_layers(layers, function(layer) 1:3, "x")
  expect_identical(expect_report(choose(layers), "Antibody"), layers[2])
  expect_refusal(choose(c("counts.a", "counts.b")), "the same cells")

  skip_if_not_installed("SeuratObject", "5.0.0")
  x <- as_dgc(toy_counts())
  object <- SeuratObject::CreateSeuratObject(
    list(`Antibody Capture` = x[1:3, ], `Gene Expression` = x[-(1:3), ])
  )
  counts <- suppressMessages(as_counts(object))
  expect_identical(counts$genes, rownames(x)[-(1:3)])
  expect_equal(dense_cells(counts$source), unname(as.matrix(x[-(1:3), ])))
})

test_that("layers are joined by the names of their genes", {
  x <- toy_counts()
  joined <- expect_report(
    join_layers(list(x[12:2, 1:4], x[, 5:9]), rownames(x)), "as zeros"
  )
  x[1, 1:4] <- 0
  expect_identical(as.matrix(joined), x + 0)
})

test_that("an only layer is the counts, whatever its name", {
  skip_if_not_installed("SeuratObject", "5.0.0")
  object <- toy_seurat()
  object[["RNA"]]$X <- object[["RNA"]]$counts
  suppressWarnings(object[["RNA"]]$counts <- NULL)
  counts <- expect_report(as_counts(object), "only layer, \"X\"")
  expect_equal(dense_cells(counts$source), unname(toy_counts()))
})

test_that("an assay of only some cells, such as a sketch, is reported", {
  skip_if_not_installed("SeuratObject", "5.0.0")
  object <- toy_seurat()
  sketch <- as_dgc(toy_counts()[, c(2, 5, 7)])
  object[["sketch"]] <- SeuratObject::CreateAssay5Object(sketch)
  SeuratObject::DefaultAssay(object) <- "sketch"
  counts <- expect_report(as_counts(object), "3 of the 9 cells.*\"sketch\"")
  expect_identical(counts$cells, colnames(sketch))
  expect_silent(as_counts(object, "RNA"))
})
