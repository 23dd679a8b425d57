test_that("boxes span the quartiles, and whiskers the interval", {
  effects <- function(level) {
    all <- metacovariate_effects(small_fit(), level)
    all[all$metacovariate != "(Intercept)", ]
  }
  boxes <- ggplot2::layer_data(plot_metacovariates(small_fit(), level = 0.8), 2)
  expect_equal(sort(boxes$xmiddle), sort(effects(0.8)$estimate))
  expect_equal(sort(boxes$xmin), sort(effects(0.8)$lower))
  expect_equal(sort(boxes$xupper), sort(effects(0.5)$upper))
})

test_that("terms can be picked, and whiskers must reach past the box", {
  data <- plot_metacovariates(small_fit(), "batchB")$data
  expect_identical(as.character(data$term), c("batchB", "batchB"))
  expect_refusal(plot_metacovariates(small_fit(), level = 0.3), "at least 0.5")
})

test_that("it says when there are no meta-covariates or covariates", {
  expect_drawn(plot_metacovariates(lean_fit()), "effects on a typical gene")
  without <- short_fit(toy_counts(), gene_design = ~0, iter = 10)
  expect_drawn(plot_metacovariates(without), "'gene_design'")
  expect_drawn(plot_metacovariates(bare_fit()), "no cell covariates")
})
