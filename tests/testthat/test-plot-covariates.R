test_that("it counts every gene once, by where its interval lies", {
  effects <- covariate_effects(small_fit(), level = 0.8)
  effects <- effects[effects$term == "batchB", ]
  plot <- plot_covariates(small_fit(), "batchB", level = 0.8)
  expect_identical(plot$data$estimate, effects$estimate)
  bars <- ggplot2::layer_data(plot)
  counted <- function(side) sum(bars$count[bars$fill == side_colours[[side]]])
  expect_equal(sum(bars$count), nrow(effects))
  expect_equal(counted("Above zero"), sum(effects$lower > 0))
  expect_equal(counted("Below zero"), sum(effects$upper < 0))
})

test_that("it names the terms that there are, or says that there are none", {
  expect_refusal(plot_covariates(small_fit(), "batch"), "terms are.*batchB")
  expect_drawn(plot_covariates(bare_fit()), "no cell covariates")
})
