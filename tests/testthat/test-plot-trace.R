test_that("each chain is drawn in order", {
  data <- plot_trace(small_fit())$data
  expect_identical(nlevels(data$panel), 6L)
  data <- data[data$panel == "log_lik", ]
  expect_equal(data$value, log_lik_draws(small_fit()))
  expect_identical(data$draw, rep(1:50, 2))
  expect_identical(as.integer(data$chain), rep(1:2, each = 50))
})

test_that("a large group is cut short, and the caption says so", {
  plot <- plot_trace(small_fit(), "sigma2")
  expect_identical(nlevels(plot$data$panel), 12L)
  expect_drawn(plot, "the first 12 of")
})

test_that("variables are taken by their whole names", {
  expect_drawn(plot_trace(odd_fit(), "sigma2[a[1,2]]"), "sigma2[a[1,2]]")
  expect_refusal(plot_trace(small_fit(), "sigma"), "no variable")
  expect_drawn(plot_trace(bare_fit(), "beta"), "no variables of that kind")
})
