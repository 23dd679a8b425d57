all_plots <- function(fit, x) {
  list(
    plot_contributions(fit), plot_scores(fit), plot_network(fit),
    plot_metacovariates(fit), plot_loadings(fit), plot_pathways(fit),
    plot_covariates(fit), plot_trace(fit), plot_predictive(fit, x)
  )
}

test_that("every plot prints to pdf() in silence, whatever the names", {
  fit <- odd_fit()
  for (plot in all_plots(fit, odd_cells())) expect_prints(plot)
  greek <- odd_names[5]
  expect_prints(plot_scores(fit, colour_by = greek))
  expect_prints(plot_contributions(fit, group_by = greek, pathway = greek))
  expect_prints(plot_trace(fit, sprintf("sigma2[%s]", odd_names)))
})

test_that("every plot prints for 2 genes, 3 cells and one draw", {
  counts <- matrix(c(1, 0, 2, 1, 0, 3), 2)
  for (plot in all_plots(bare_fit(), counts)) expect_prints(plot)
})

test_that("every plot refuses what is not a fit", {
  plots <- grep("^plot_", getNamespaceExports("sccosin"), value = TRUE)
  for (name in setdiff(plots, "plot_comparison")) {
    expect_refusal(get(name)(small_cells()), "must be a fit")
  }
  # Without `factors`, it draws genes from the counts.
  expect_refusal(plot_comparison(small_cells(), factors = 1), "must be a fit")
})

test_that("only pdf() gets other characters than the user's", {
  text <- c("IL-1\u03b2", "caf\u00e9", "\u7ec6", NA)
  expect_identical(
    withr::with_pdf(NULL, drawable(text)),
    c("IL-1beta", "caf\u00e9", "<U+7EC6>", NA)
  )
  skip_if_not(capabilities("cairo"))
  withr::local_cairo_pdf(withr::local_tempfile())
  expect_identical(drawable(text), text)
})

test_that("a long label keeps both of its ends", {
  labels <- short_label(paste0(strrep("A", 60), c("_UP", "_DN")), 20)
  expect_identical(nchar(labels), c(20L, 20L))
  expect_identical(substring(labels, 18), c("_UP", "_DN"))
})

test_that("an axis has at least two breaks", {
  expect_gt(sum(abs(few_breaks(c(-4.9, 4.9))) <= 4.9), 1)
})

test_that("the fixed stream ignores the user's generator, and leaves none", {
  usual <- fixed_sample(1000, 5)
  expect_identical(
    withr::with_seed(1, fixed_sample(1000, 5), .rng_kind = "L'Ecuyer-CMRG"),
    usual
  )
  withr::local_seed(1)
  rm(".Random.seed", envir = globalenv())
  expect_identical(fixed_sample(1000, 5), usual)
  expect_null(globalenv()$.Random.seed)
})
