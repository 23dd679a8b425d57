test_that("each sample is a point, and the labels are the table's", {
  fit <- study_fit()
  plot <- plot_comparison(fit, ~ donor + condition, paired, by = "type")
  expect_identical(nrow(plot$data), 12L * 2L * 3L)
  expect_identical(levels(plot$data$factor)[1], "COSIN1")
  cells <- fit$model$col_data
  own <- cells$donor == "D2" & cells$condition == "stim" & cells$type == "T"
  point <- subset(plot$data, sample == "D2:stim" & group == "T")
  expect_equal(point$score, unname(colMeans(factor_scores(fit)[own, ])))
  expect_identical(point$cells, rep(20L, 3))

  table <- compare_factors(fit, ~ donor + condition, paired, by = "type")
  part <- plot_comparison(fit, ~ donor + condition, paired, "type",
    factors = 3, groups = "B"
  )
  expect_drawn(part, paste("FDR", signif(table$fdr[3], 2)))
  expect_drawn(part, "only 1 of 2 groups")
  expect_drawn(part, "stim")
  expect_prints(plot)
})

test_that("slopes, interactions and several levels are drawn", {
  fit <- study_fit(cells_of(transform(study_samples(), dose = odd_names[3:5])))
  slope <- plot_comparison(fit, ~ age + arm, "donor", term = "age")
  expect_setequal(slope$data$x, study_samples()$age)
  expect_drawn(slope, "adjusted for the other terms")
  crossed <- ignoring_repeats(plot_comparison(fit, ~ arm * condition, paired))
  expect_drawn(crossed, "b, stim")
  expect_drawn(plot_comparison(fit, ~dose, "donor"), "{x}")
  expect_refusal(
    plot_comparison(fit, ~arm, "donor", term = "age"), "tested terms are: \"arm"
  )
})

test_that("a fit without stable factors says so", {
  fit <- study_fit()
  fit$factors$stability[] <- 0
  expect_drawn(plot_comparison(fit, ~arm, "donor"), "No factor")
})

test_that("a program's panel names its genes", {
  cells <- data.frame(donor = rep(1:6, 20), arm = c("a", "b"))
  plot <- plot_comparison(small_fit(), ~arm, "donor", col_data = cells)
  expect_drawn(plot, factor_genes(small_fit(), 1)$symbol[2])
})

test_that("a pair of levels is marked at its level, and a joint test is not", {
  fit <- study_fit(cells_of(transform(study_samples(), dose = letters[1:3])))
  draw <- function(...) plot_comparison(fit, ~dose, "donor", factors = 2, ...)
  marks <- function(plot) {
    Filter(function(layer) inherits(layer$geom, "GeomPointrange"), plot$layers)
  }
  pair <- draw(contrast = c("dose", "b", "c"))
  mark <- marks(pair)[[1]]$data
  expect_equal(round(unname(mark$x)), 2)
  expect_lt(abs(mark$base - mean(pair$data$score[pair$data$level == 3])), 0.5)
  joint <- draw(contrast = "dose")
  expect_length(marks(joint), 0)
  expect_drawn(joint, "joint test")
  expect_prints(joint)
})

test_that("genes are drawn from the counts, with or without their table", {
  cells <- cells_of(study_samples())
  counts <- study_counts(cells, cells$condition == "stim" & cells$type == "T")
  draw <- function(x = counts, design = ~ donor + condition, ...) {
    plot_comparison(x, design, paired, "type", cells, ...)
  }
  table <- compare_genes(counts, ~ donor + condition, paired, "type",
    col_data = cells
  )
  plot <- draw()
  clearest <- table$gene[order(table$p_value)[1:4]]
  expect_identical(levels(plot$data$item), clearest)
  expect_identical(draw(genes = table)$data, plot$data)
  expect_prints(plot)

  one <- subset(draw(genes = "G20")$data, group == "B" & sample == "D1:rest")
  own <- with(cells, type == "B" & donor == "D1" & condition == "rest")
  share <- sum(counts["G20", own]) / sum(counts[, own])
  expect_equal(exp(one$score), 1e6 * share, tolerance = 0.1)

  expect_refusal(draw(genes = "{x}"), "counts lack \"\\{x\\}\"")
  expect_refusal(draw(table), "a table of results")
  expect_refusal(draw(study_fit(), genes = "G1"), "must be the counts")
  expect_refusal(draw(genes = "G1", abundance = TRUE), "a plot each")
  expect_refusal(
    ignoring_repeats(draw(design = ~arm, genes = table)), "not a table of this"
  )
})

test_that("abundances are drawn as each sample's percentages", {
  cells <- cells_of(study_samples())
  cells$type <- withr::with_seed(1, sample(odd_names, nrow(cells), TRUE))
  plot <- plot_comparison(cells, ~arm, "donor", "type", abundance = TRUE)
  shares <- 100 * proportions(table(cells$donor, cells$type), 1)
  at <- cbind(plot$data$sample, as.character(plot$data$group))
  expect_equal(exp(plot$data$score), shares[at], tolerance = 0.02)
  expect_drawn(plot, "{x}")
  expect_prints(plot)
})
