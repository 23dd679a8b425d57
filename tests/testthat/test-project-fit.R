new_study <- once(function() cohort_study(3, cells = 240))

test_that("a projected fit has the new cells, and the old factors", {
  x <- new_study()
  for (fit in replicated_fits()) {
    projected <- expect_silent(project_cells(fit, x, type = "fit"))
    expect_identical(factor_scores(projected), project_cells(fit, x))
    expect_identical(factor_genes(projected), factor_genes(fit))
    expect_identical(
      summary(projected)$factors$verdict, summary(fit)$factors$verdict
    )
    totals <- colSums(SummarizedExperiment::assay(x))
    expect_equal(projected$model$log_depth, unname(log1p(totals)))
    expect_equal(colSums(fitted(projected)), totals, tolerance = 0.1)
    expect_identical(dim(residuals(projected, x, seed = 1)), dim(x))
    expect_output(print(projected), "240 cells.*fit of 720 other cells")
    table <- factor_activity(projected, "private")
    own <- table$active[table$factor == planted_factors(fit, "private")]
    expect_identical(own > 0.5, c(FALSE, TRUE))
  }
})

test_that("it is compared as the fit of the same cells is", {
  x <- cohort_cells()
  for (fit in cohort_fits()) {
    projected <- project_cells(fit, x, type = "fit")
    expect_equal(
      compare_factors(projected, ~arm, "donor"),
      compare_factors(fit, ~arm, "donor"),
      tolerance = 0.1
    )
  }
})

test_that("a projection of a projection is one of the fit", {
  x <- new_study()
  for (fit in cohort_fits()) {
    one <- project_cells(fit, x[, 1], type = "fit")
    expect_identical(
      project_cells(one, x, type = "fit"), project_cells(fit, x, type = "fit")
    )
  }
})

test_that("a sampled fit leaves its draws, and new donors are taken", {
  projected <- project_cells(small_fit(), small_cells()[, 1:50], type = "fit")
  expect_false(has_draws(projected))
  expect_identical(ncol(contribution(projected, 1)), 50L)
  expect_output(print(summary(projected)), "50 cells")
  expect_refusal(extend_fit(projected, small_cells(), 10), "is a projection")
  x <- new_study()
  x$donor <- paste0("new ", x$donor)
  fit <- cohort_fit(design = ~ (1 | donor))
  projected <- project_cells(fit, x, type = "fit")
  expect_false(anyNA(summary(projected)$factors$share))
  expect_false(anyNA(compare_factors(projected, ~arm, "donor")$p_value))
})

test_that("each program's absent genes are counted", {
  fit <- cohort_fits()$programs
  names <- planted_factors(fit)
  x <- new_study()[-c(1:3, 21:26), ]
  projected <- expect_report(
    project_cells(fit, x, type = "fit"),
    sprintf("by factor: %s 6/20, %s 3/20[.]", names["other"], names["common"])
  )
  factors <- summary(projected)$factors
  expect_identical(
    factors$missing_genes[match(names, factors$factor)], c(3L, 6L, 0L)
  )
  expect_match(printed_summary(projected), "[(]6 of 20[)]")
  expect_warning(
    suppressMessages(project_cells(fit, new_study()[-(1:15), ])),
    class = "sccosin_absent_core"
  )
})

test_that("scrambled gene names give a warning", {
  x <- new_study()
  rownames(x) <- withr::with_seed(1, sample(rownames(x)))
  for (fit in cohort_fits()) {
    expect_warning(project_cells(fit, x), class = "sccosin_misfit")
  }
})

test_that("another depth gives a warning under the paper's model alone", {
  counts <- SummarizedExperiment::assay(new_study())
  thin <- counts
  thin[] <- withr::with_seed(1, stats::rbinom(length(counts), counts, 0.3))
  expect_silent(project_cells(cohort_fits()$programs, thin))
  fits <- list(cohort_fits()$paper, cohort_fit(model = "paper", depth = FALSE))
  for (fit in fits) {
    expect_report(
      project_cells(fit, thin), "0[.][23].* times the depth", "sccosin_warning"
    )
    expect_silent(project_cells(fit, counts))
  }
})

test_that("types are refused where they have no meaning", {
  x <- new_study()
  fits <- cohort_fits()
  expect_refusal(project_cells(fits$paper, x, type = "active"), "paper's model")
  expect_refusal(
    project_cells(fits$programs, x, type = "fit", scaled = TRUE), "`scaled`"
  )
  expect_identical(
    project_cells(fits$programs, x, type = "active"),
    factor_scores(project_cells(fits$programs, x, type = "fit"), "active")
  )
  expect_identical(
    project_cells(fits$paper, x, type = c("mean", "sd")),
    project_cells(fits$paper, x)
  )
})

test_that("a projection of one cell has a summary", {
  for (fit in cohort_fits()) {
    one <- project_cells(fit, cohort_cells()[, 1], type = "fit", threads = 1) |>
      suppressWarnings(classes = "sccosin_warning")
    expect_equal(sum(variance_explained(one)$share), 1)
    expect_identical(nrow(summary(one)$factors), n_factors(fit))
  }
})
