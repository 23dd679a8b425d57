test_that("the tiles are the contributions, grouped and sorted", {
  x <- small_cells()
  fit <- small_fit()
  data <- plot_contributions(fit, 2, "cell_type", "stress")$data
  expect_equal(
    data$contribution, contribution(fit, 2)[cbind(data$gene, data$cell)]
  )
  genes <- data$gene[data$row == 1]
  inside <- genes %in% S4Vectors::metadata(x)$pathways$stress
  loadings <- factor_loadings(fit, min_stability = 0)[genes, 2]
  expect_setequal(genes, names(sigma(fit)))
  expect_false(is.unsorted(inside))
  expect_false(is.unsorted(loadings[inside]))
  expect_false(is.unsorted(x[, data$cell[data$column == 1]]$cell_type))
})

test_that("numbers are cut at their quartiles, and NA is a group", {
  groups <- cell_groups(c(1:100, NA), 101)
  expect_identical(unname(lengths(groups)), c(rep(25L, 4), 1L))
  expect_length(cell_groups(rep(1:3, 5), 15), 3)
})

test_that("many members share few slots, and a small group stays in view", {
  axis <- heat_axis(list(1:99990, 99991:1e5), 200, 0.35)
  members <- axis_members(axis, seq_len(1e5), ends = TRUE)
  expect_lt(length(members), 220)
  expect_true(all(c(1, 99990:1e5) %in% members))
})

test_that("groups and the pathway are named as they are", {
  plot <- plot_contributions(odd_fit(), 1, "group", "{x}")
  expect_true(all(odd_names %in% drawn_text(plot)))
})

test_that("it takes one pathway of the fit", {
  fit <- small_fit()
  expect_refusal(plot_contributions(fit, pathway = "x"), "no such pathway")
  expect_refusal(
    plot_contributions(fit, pathway = c("stress", "adhesion")), "room for 1"
  )
})

test_that("one huge factor does not set the colours of the others", {
  panels <- function(...) {
    data.frame(panel = rep(seq_along(c(...)), each = 2), contribution = c(
      outer(c(-1, 1), c(...))
    ))
  }
  expect_equal(heat_limit(panels(50, 0.8, 0.6, 0.4)), 0.6)
  expect_equal(heat_limit(panels(50, 0.8)), 0.8)
  expect_equal(heat_limit(panels(50, 0)), 50)
  expect_equal(heat_limit(panels(0)), 1)
  expect_drawn(plot_contributions(small_fit()), "have the full colour")
})

test_that("the colour bar has a number on either side of zero", {
  for (limit in signif(10^seq(-2, 2, by = 0.05), 2)) {
    expect_gte(sum(abs(few_breaks(c(-limit, limit))) <= limit * 1.0001), 3)
  }
})
