annotated <- function(counts = toy_counts()) {
  toy_experiment(counts, colData = data.frame(
    batch = rep(c("a", "b", "c"), 3), age = c(3, 1, 4, 1, 5, 9, 2, 6, 5),
    site = "x"
  ))
}

test_that("fitted cells are coded again as they were, even one at a time", {
  x <- annotated()
  model <- quiet_model(x, ~ batch + poly(age, 2) + site, subset_row = 1:6)
  model$counts <- NULL
  withr::local_options(contrasts = c("contr.sum", "contr.poly"))
  x$site <- NULL
  expect_equal(specify_new_cells(model, x)$x, model$x)
  one <- specify_new_cells(model, x[12:1, 5])
  expect_equal(one$x, model$x[5, , drop = FALSE])
  expect_identical(one$cells, "c5")
  expect_equal(c(dense_cells(one$counts)), unname(toy_counts()[1:6, 5]))
})

test_that("absent genes are left out and allowed for in the depth", {
  x <- outer(c(A = 1, B = 3, C = 6, D = 2), c(c1 = 1, c2 = 2, c3 = 5))
  model <- quiet_model(x)
  newdata <- rbind(x[c("D", "A", "B"), ], foreign = 100)
  new <- expect_report(specify_new_cells(model, newdata), "lacks 1 .* \"C\"")
  expect_identical(new$genes, c(1L, 2L, 4L))
  expect_identical(dense_cells(new$counts), unname(x[-3, ]))
  expect_equal(new$x, model$x)
})

test_that("few or no shared genes are reported", {
  x <- toy_counts()
  model <- quiet_model(x)
  expect_report(
    specify_new_cells(model, x[1:2, ]), "lacks 10 of the 12", "sccosin_warning"
  )
  expect_refusal(specify_new_cells(model, t(x)), "None of the 12.*t\\(newdata")
  expect_refusal(specify_new_cells(model, log1p(x)), "`newdata` must hold raw")
  expect_refusal(
    specify_new_cells(quiet_model(unname(x)), unname(x)[-1, ]), "same order"
  )
})

test_that("Ensembl versions need not agree", {
  x <- toy_counts()
  rownames(x) <- sprintf("ENSG%011d.1", 1:12)
  model <- quiet_model(x)
  rownames(x) <- sprintf("ENSG%011d.12", 1:12)
  expect_identical(specify_new_cells(model, x)$genes, 1:12)
})

test_that("new cells may be named by the fit's symbols or ids", {
  ids <- sprintf("ENSG%011d", 1:12)
  symbols <- c("TBCE", "TBCE", paste0("G", 3:12))
  named <- function(names) `rownames<-`(toy_counts(), names)
  model <- quiet_model(named(ids),
    row_data = data.frame(Symbol = symbols), subset_row = 1:6
  )
  new <- specify_new_cells(model, named(make.unique(symbols))[12:1, ])
  expect_identical(all_cells(new$counts), all_cells(model$counts))
  expect_equal(new$x, model$x)
  model$recipe$aliases <- NULL
  older <- suppressMessages(specify_new_cells(model, named(symbols)))
  expect_identical(all_cells(older$counts), all_cells(model$counts))

  model <- quiet_model(named(symbols), row_data = data.frame(gene_ids = ids))
  new <- specify_new_cells(model, named(paste0(ids, ".3"))[12:1, ])
  expect_identical(all_cells(new$counts), all_cells(model$counts))
})

test_that("covariates that cannot be coded are refused", {
  x <- annotated()
  model <- quiet_model(x, ~ batch + age)
  refuses <- function(pattern, ...) {
    expect_refusal(specify_new_cells(model, x[, 1], data.frame(...)), pattern)
  }
  refuses("did not see: \"z\"", batch = "z")
  refuses("must be numeric", age = "old")
  refuses("NA for 1 cell", age = NA)
  expect_refusal(specify_new_cells(model, toy_counts()), "uses \"batch\"")
})

test_that("the fitted counts are found again, in the fit's order", {
  counts <- toy_counts()
  x <- SummarizedExperiment::SummarizedExperiment(
    list(counts = counts * 2, raw = counts)
  )
  model <- specify_model(as_counts(x[, 1:7], "raw"), subset_row = 1:6)
  expected <- all_cells(model$counts)
  expect_identical(all_cells(fitted_counts(model, x[12:1, 9:1])), expected)
  expect_identical(all_cells(fitted_counts(model, counts)), expected)
  expect_refusal(fitted_counts(model, x[-2, ]), "1 gene of the fit: \"G2\"")
  expect_refusal(fitted_counts(model, x[, -3]), "1 cell of the fit: \"c3\"")
  expect_refusal(fitted_counts(model, counts * 2), "other counts")
})

test_that("without names, they must come in the fitted order", {
  counts <- matrix(1:12, 3)
  model <- suppressMessages(specify_model(as_counts(counts)))
  expect_equal(fitted_counts(model, counts)$dim, 3:4)
  expect_refusal(fitted_counts(model, counts[, 4:1]), "its cells are in")
  expect_refusal(fitted_counts(model, counts[3:1, ]), "its genes are in")
})
