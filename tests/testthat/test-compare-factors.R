test_that("a comparison has a row for each factor, group and term", {
  found <- compare_factors(study_fit(), ~ donor + condition, paired, "type")
  expect_named(found, c(
    "factor", "group", "term", "estimate", "lower", "upper", "p_value", "fdr",
    "n_samples"
  ))
  expect_identical(found$factor, rep(paste0("COSIN", 1:3), 2))
  expect_identical(found$group, rep(c("B", "T"), each = 3))
  expect_identical(unique(found$term), "conditionstim")
  expect_identical(found$n_samples, rep(12L, 6))
  expect_identical(which(found$fdr < 0.05), 4L)
  expect_equal(found$estimate[4], 1, tolerance = 0.15)
  expect_equal(found$fdr, stats::p.adjust(found$p_value, "BH"))
})

test_that("large samples give the t-test of their means", {
  fit <- study_fit()
  expect_t_test <- function(design, sample, term, n = 1) {
    means <- stats::aggregate(
      list(y = factor_scores(fit)[, 2]),
      fit$model$col_data[union(sample, all.vars(design))], mean
    )
    line <- stats::lm(stats::update(design, y ~ .), means)
    found <- ignoring_repeats(compare_factors(fit, design, sample, level = 0.8))
    found <- found[found$factor == "COSIN2" & found$term == term, ]
    expect_equal(
      c(found$estimate, found$lower, found$upper),
      c(coef(line)[[term]], stats::confint(line, term, 0.8)),
      tolerance = 1e-3
    )
    expect_equal(found$p_value / coef(summary(line))[term, 4], 1,
      tolerance = 1e-3
    )
  }
  expect_t_test(~arm, "donor", "armb")
  expect_t_test(~ arm + age, "donor", "age")
  expect_t_test(~ donor + condition, paired, "conditionstim")
  expect_t_test(~ arm * condition, paired, "armb:conditionstim")
})

test_that("pairs are known by name, by structure and by a random intercept", {
  cells <- cells_of(study_samples())
  cells$who <- cells$donor
  cells$number <- level_codes(cells$donor)
  fit <- study_fit(cells)
  expected <- compare_factors(fit, ~ donor + condition, paired)
  for (design in c(~ condition + who, ~ condition + (1 | number))) {
    expect_equal(compare_factors(fit, design, paired), expected,
      ignore_attr = "study"
    )
  }
  expect_equal(
    compare_factors(fit, ~ 0 + arm + (1 | donor), "donor"),
    compare_factors(fit, ~arm, "donor")
  )
})

test_that("columns come from col_data too, matched by name, and stay text", {
  fit <- study_fit()
  odd <- data.frame(
    fit$model$col_data[c("arm", "donor")], row.names = fit_cells(fit)
  )
  odd$arm <- c(a = "50%s", b = "{stop()}")[odd$arm]
  odd$arm <- factor(odd$arm, unique(odd$arm))
  names(odd) <- c("the {arm}", "{who}")
  found <- compare_factors(fit, ~`the {arm}`, "{who}", col_data = odd[480:1, ])
  expect_identical(unique(found$term), "the {arm}{stop()}")
  expect_equal(found$p_value, compare_factors(fit, ~arm, "donor")$p_value)
  expect_refusal(
    compare_factors(fit, ~ `the {arm}` + arm, "{who}", col_data = odd),
    "confounded with \"the \\{arm\\}\""
  )
})

test_that("real fits are compared, with or without factors", {
  cells <- data.frame(donor = rep(1:6, 20), arm = c("a", "b"))
  found <- compare_factors(small_fit(), ~arm, "donor", col_data = cells)
  expect_identical(found$factor, colnames(factor_scores(small_fit())))
  expect_gt(min(found$fdr), 0.05)
  none <- compare_factors(noise_fit(), ~arm, "donor",
    col_data = cells[1:40, ], min_stability = 1
  )
  expect_identical(none, found[0, ], ignore_attr = c("row.names", "study"))
})

test_that("bad arguments are refused", {
  fit <- study_fit()
  compare <- function(...) compare_factors(fit, ...)
  expect_refusal(compare(~arm), "are both needed")
  expect_refusal(compare("arm", "donor"), "a formula such as ~ condition")
  expect_refusal(compare(~1, "donor"), "nothing to compare")
  expect_refusal(compare(~ (1 | donor), paired), "nothing to compare")
  expect_refusal(compare(~dose, "donor"), "uses \"dose\"")
  expect_refusal(compare(~arm, "mouse"), "no such cell column.*col_data")
  expect_refusal(compare(~arm, fit$model$col_data$donor), "not its values")
  expect_refusal(compare(~arm, "donor", "arm"), "in both")
  expect_refusal(compare(~arm, "donor", c("type", "age")), "a single string")
  expect_refusal(compare(~arm, "donor", level = 90), "`level` must be")
  extra <- data.frame(id = 1:480, size = 1:480 / 7, gap = c(NA, rep(1, 479)))
  expect_refusal(compare(~arm, "id", col_data = extra), "not replicates")
  expect_refusal(compare(~arm, "gap", col_data = extra), "NA for 1 cell: \"c1")
  expect_refusal(compare(~gap, "donor", col_data = extra), "NA for some cells")
  expect_refusal(compare(~arm, "donor", "size", extra), "not groups")
  expect_report(compare(~arm, "donor", "gap", extra), "Left out 1 cell")
})

test_that("an unsupported signature can be compared, and does not differ", {
  x <- cohort_cells()[, 1:300]
  fit <- cohort_fit(x, signatures = list(idle = paste0("G", 101:120)))
  for (fit in list(fit, project_cells(fit, x, type = "fit", threads = 1))) {
    found <- compare_factors(fit, ~arm, "donor", min_stability = 0)
    expect_equal(found$p_value[found$factor == "idle"], 1, tolerance = 0.01)
  }
})
