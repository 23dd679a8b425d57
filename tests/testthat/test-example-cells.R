test_that("the example is sparse, annotated and follows its truth", {
  x <- withr::with_seed(1, example_cells())
  counts <- as.matrix(SummarizedExperiment::assay(x, "counts"))
  truth <- S4Vectors::metadata(x)$truth
  expect_identical(dim(counts), c(500L, 300L))
  expect_gt(mean(counts == 0), 0.5)
  expect_identical(nlevels(x$cell_type), 4L)
  expect_named(SummarizedExperiment::rowData(x), c("length", "gc"))
  mean <- truth$beta %*% t(truth$covariates) +
    truth$loadings %*% t(truth$scores)
  expect_identical(dimnames(mean), dimnames(counts))
  zero <- stats::pnorm(-mean / truth$sigma)
  expect_lt(max(abs(rowMeans(zero) - rowMeans(counts == 0))), 0.1)
  inside <- rownames(x) %in% S4Vectors::metadata(x)$pathways$interferon
  expect_gt(stats::cor(inside, truth$loadings[, "interferon"]), 0.8)
})

test_that("the example follows R's seed, and moves it on", {
  withr::local_seed(1)
  first <- example_cells(10, 10)
  expect_false(identical(example_cells(10, 10), first))
  expect_equal(withr::with_seed(1, example_cells(10, 10)), first)
})

test_that("the smallest examples can be specified", {
  for (size in list(c(3, 2), c(5, 10), c(20, 30))) {
    x <- withr::with_seed(1, example_cells(size[1], size[2]))
    model <- suppressWarnings(quiet_model(
      x, ~batch, ~gc, S4Vectors::metadata(x)$pathways
    ))
    expect_length(model$cells, size[1])
  }
  expect_refusal(example_cells(2), "`n_cells` must be")
  expect_refusal(example_cells(1e6, 1e6), "at most")
})
