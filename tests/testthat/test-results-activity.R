test_that("the table has each group's mean score and share of active cells", {
  fit <- cohort_fits()$programs
  table <- factor_activity(fit, "donor")
  expect_named(table, c("factor", "group", "mean", "active", "n_cells"))
  expect_identical(table$group, rep(paste0("D", 1:6), n_factors(fit)))
  by_donor <- function(x) as.vector(rowsum(1 * x, cohort_cells()$donor)) / 120
  expect_equal(table$mean, by_donor(factor_scores(fit)))
  expect_equal(table$active, by_donor(factor_scores(fit, "active") > 0.5))
  expect_identical(unique(table$n_cells), 120L)
})

test_that("under either model the active cells are the planted ones", {
  for (fit in cohort_fits()) {
    table <- factor_activity(fit, "private")
    own <- table[table$factor == planted_factors(fit, "private"), ]
    expect_lt(own$active[own$group == "FALSE"], 0.05)
    expect_gt(own$active[own$group == "TRUE"], 0.85)
  }
})

test_that("groups may be columns together, or values with NA among them", {
  fit <- cohort_fits()$programs
  both <- factor_activity(fit, c("arm", "common"))
  expect_identical(both$group[1:2], c("placebo:FALSE", "placebo:TRUE"))
  values <- rep(c("c10", "c2", NA), 240)
  table <- factor_activity(fit, values)
  expect_identical(table$group[1:3], c("c2", "c10", NA))
  expect_equal(table$mean[3], mean(factor_scores(fit)[is.na(values), 1]))
  names(values) <- fit_cells(fit)
  expect_identical(factor_activity(fit, rev(values)), table)
  expect_identical(nrow(plot_activity(fit, values)$data), nrow(table))
})

test_that("bad groups are refused, and no factor gives no row", {
  fit <- cohort_fits()$programs
  expect_refusal(factor_activity(fit), "`by` is missing")
  expect_refusal(factor_activity(fit, "type"), "no such cell column")
  expect_refusal(factor_activity(fit, 1:3), "each of the fit's 720 cells")
  expect_refusal(factor_activity(fit, 1:720 / 7), "measurements")
  expect_identical(dim(factor_activity(noise_fit(), rep(1:2, 20))), c(0L, 5L))
})

test_that("the dot plot draws the table, under names and verdicts", {
  for (fit in replicated_fits()) {
    fit <- edit_factors(fit, stats::setNames("{NK}", factor_names(fit)[1]))
    plot <- plot_activity(fit, "donor")
    expect_setequal(plot$data$mean, factor_activity(fit, "donor")$mean)
    expect_drawn(plot, "{NK} (G")
    expect_drawn(plot, "one sample")
    expect_prints(plot)
  }
  fit <- cohort_fits()$programs
  expect_identical(
    levels(plot_activity(fit, "arm", factors = 2:1)$data$factor), c("P1", "P2")
  )
  expect_drawn(plot_activity(fit, rep(1:60, 12)), "largest 40 of 60 groups")
  expect_drawn(plot_activity(noise_fit(), rep(1:2, 20)), "No factor")
})
