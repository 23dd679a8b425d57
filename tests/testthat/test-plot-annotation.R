values_of <- function(variable, fit = small_fit()) {
  cell_variable(fit, variable, NULL, "colour_by")$values
}

test_that("a cell variable is a column, or a vector matched by its names", {
  x <- small_cells()
  expect_identical(values_of("cell_type"), x$cell_type)
  named <- stats::setNames(as.double(seq_len(ncol(x))), colnames(x))
  expect_identical(values_of(rev(named)), unname(named))
  expect_identical(values_of(S4Vectors::Rle(1, 120)), rep(1, 120))
  expect_identical(values_of(c(Inf, NaN, 1:118))[1:3], c(NA, NA, 1))
})

test_that("a bad cell variable is refused with the way out", {
  expect_refusal(values_of("type"), "no such cell column.*\"cell_type\"")
  expect_refusal(values_of(1:5), "each of the fit's 120 cells")
  expect_refusal(values_of(as.list(1:120)), "one value for each")
})

test_that("levels count up, and past 40 the rarest are pooled", {
  expect_identical(levels(as_levels(c("c10", "c2", NA))), c("c2", "c10"))
  x <- as_levels(c(paste0("c", c(1:50, 12:50)), NA))
  expect_identical(levels(x), c(paste0("c", 12:50), "(11 others)"))
  expect_identical(as.character(x[c(1, 12, 90)]), c("(11 others)", "c12", NA))
})

test_that("factors are picked by name or number, stable or not", {
  fit <- small_fit()
  expect_identical(pick_factors(fit, c(3, 1, 3), 1, 2), c("COSIN3", "COSIN1"))
  expect_identical(pick_factors(fit, "COSIN2", 1, 2), "COSIN2")
  expect_identical(
    pick_factors(fit, NULL, 0.5, Inf), colnames(factor_scores(fit))
  )
  expect_refusal(pick_factors(fit, 99, 0.5, 2), "factor numbers")
  expect_refusal(pick_factors(fit, integer(), 0.5, 2), "one factor or more")
  expect_refusal(pick_factors(fit, 1:3, 0.5, 2, most = 2), "has room for 2")
})

test_that("plots of factors say when none is stable", {
  plots <- list(plot_scores, plot_contributions, plot_loadings, plot_pathways)
  for (plot in plots) {
    expect_drawn(plot(noise_fit()), "No factor has a stability of 0.5")
  }
})
