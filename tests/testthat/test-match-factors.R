other_study <- once(function() cohort_study(2)[160:6, ])
other_fit <- once(function() cohort_fit(other_study()))

test_that("two studies' programs are paired, on the genes that both have", {
  fit <- cohort_fits()$programs
  found <- match_factors(fit, other_fit())
  expect_named(found, c(
    "factor", "other", "similarity", "shared_genes", "p_value", "direction"
  ))
  found <- found[match(planted_factors(fit), found$factor), ]
  expect_identical(found$other, unname(planted_factors(other_fit())))
  expect_gt(min(found$similarity), 0.9)
  expect_identical(found$shared_genes, c(15L, 20L, 20L))
  expect_lt(max(found$p_value), 1e-10)
})

test_that("genes are matched by id, symbol and without regard to case", {
  fit <- cohort_fits()$programs
  plain <- match_factors(fit, other_fit())
  x <- other_study()
  SummarizedExperiment::rowData(x)$symbol <- tolower(rownames(x))
  rownames(x) <- sprintf("ENSMUSG%011d.1", seq_len(nrow(x)))
  mouse <- cohort_fit(x)
  expect_equal(expect_report(match_factors(fit, mouse), "case"), plain)
  back <- suppressMessages(match_factors(mouse, fit))
  expect_equal(back, match_factors(other_fit(), fit))
})

test_that("scrambled genes match nothing", {
  scrambled <- other_fit()
  genes <- withr::with_seed(1, sample(scrambled$model$genes))
  scrambled$model$genes <- scrambled$model$symbols <- genes
  found <- match_factors(cohort_fits()$programs, scrambled)
  expect_lt(max(found$similarity), 0.5)
  expect_gt(min(found$p_value), 0.01)
})

test_that("a factor matches its mirror image, and one of the other model", {
  fit <- planted_fit()
  found <- match_factors(fit, flip_factors(fit, 1))
  expect_equal(found[3:4], data.frame(similarity = 1, shared_genes = 20L))
  expect_identical(found$direction, "opposite")
  expect_equal(found$p_value * choose(400, 20), 2)
  fits <- cohort_fits()
  found <- match_factors(fits$programs, fits$paper)
  private <- vapply(fits, planted_factors, "", "private")
  expect_identical(found$other[found$factor == private[1]], private[[2]])
})

test_that("a fit without factors has no rows, and gives no match", {
  fit <- cohort_fits()$programs
  empty <- edit_factors(fit, drop = factor_names(fit))
  expect_identical(match_factors(empty, fit), match_factors(fit, fit)[0, ])
  found <- match_factors(fit, empty)
  expect_identical(unique(found$other), NA_character_)
  expect_identical(unique(found$p_value), 1)
})

test_that("fits with few or no genes in common are not compared in silence", {
  fit <- other <- cohort_fits()$programs
  rename <- function(at) replace(fit$model$genes, at, paste0("other", at))
  other$model$genes <- other$model$symbols <- rename(11:160)
  expect_report(match_factors(fit, other), "only 10 genes", "sccosin_warning")
  other$model$genes <- other$model$symbols <- rename(1:160)
  expect_refusal(match_factors(fit, other), "0 genes in common.*other1")
  expect_refusal(match_factors(fit), "`other` is missing")
  expect_refusal(match_factors(fit, 1), "`other` must be a fit")
})

test_that("genes without names are matched only among the same rows", {
  counts <- unname(SingleCellExperiment::counts(cohort_cells())[1:60, 1:200])
  fit <- cohort_fit(counts)
  expect_identical(match_factors(fit, fit)$other, colnames(factor_scores(fit)))
  expect_refusal(
    match_factors(fit, cohort_fit(counts[-(1:20), ])), "60 and 40 genes without"
  )
})
