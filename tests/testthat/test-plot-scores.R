test_that("each cell is drawn at its scores, with its own label", {
  x <- small_cells()
  plot <- plot_scores(small_fit(), c(3, 1), colour_by = x$cell_type)
  data <- plot$data
  scores <- factor_scores(small_fit(), min_stability = 0)
  expect_setequal(data$cell, colnames(x))
  expect_equal(cbind(data$x, data$y), unname(scores[data$cell, c(3, 1)]))
  expect_identical(data$colour, x[, data$cell]$cell_type)
  expect_drawn(plot, "cell_type")
})

test_that("one factor is drawn against rank, and three in pairs", {
  one <- plot_scores(small_fit(), 2)$data
  expect_equal(one$x, rank(one$y))
  three <- plot_scores(small_fit(), 1:3, "batch")
  expect_setequal(
    paste(three$data$x_factor, three$data$y_factor),
    c("COSIN1 COSIN2", "COSIN1 COSIN3", "COSIN2 COSIN3")
  )
  expect_prints(three)
})

test_that("cells without a value are grey, and lie underneath", {
  for (values in list(c(1:110, rep(NA, 10)), rep(c("a", NA), c(110, 10)))) {
    plot <- plot_scores(small_fit(), colour_by = values)
    grey <- ggplot2::layer_data(plot)$colour == muted_colour
    expect_identical(which(grey), 1:10)
    expect_prints(plot)
  }
  expect_prints(plot_scores(small_fit(), colour_by = rep(NA_real_, 120)))
})

test_that("40 levels each have a look of their own", {
  plot <- plot_scores(small_fit(), colour_by = factor(rep(1:40, 3)))
  looks <- unique(ggplot2::layer_data(plot)[c("colour", "shape")])
  expect_identical(nrow(looks), 40L)
})

test_that("a sample of many cells keeps a rare level", {
  values <- factor(rep(c("common", "rare"), c(99990, 10)))
  cells <- cells_to_draw(1e5, values, 2000)
  expect_lte(length(cells), 2010)
  expect_identical(sum(values[cells] == "rare"), 10L)
  expect_steady(function() plot_scores(small_fit()))
})
