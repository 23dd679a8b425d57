with_column <- function(..., samples = study_samples()) {
  study_fit(cells_of(transform(samples, ...)))
}

test_that("one sample in a condition is not tested", {
  fit <- with_column(dose = c("high", "low", "low", "none", "none", "none"))
  expect_refusal(
    compare_factors(fit, ~ I(dose == "high"), "donor"),
    "single sample without a replicate \\(\"D1\"\\).*at least two samples"
  )
  expect_refusal(compare_factors(fit, ~condition, "condition"), "single sample")
  found <- expect_report(
    compare_factors(fit, ~ factor(dose, c("none", "low", "high")), "donor"),
    "single sample", "sccosin_warning"
  )
  expect_match(found$term, "low$")
  one_pair <- with_column(samples = study_samples()[c(1:4, 10:12), ])
  expect_refusal(
    compare_factors(one_pair, ~ donor + condition, paired), "two whole pairs"
  )
})

test_that("a variable must have one value in each sample, and vary", {
  expect_refusal(
    compare_factors(study_fit(), ~condition, "donor"),
    "changes within 6 samples.*sample = c\\(\"donor\", \"condition\"\\)"
  )
  expect_refusal(
    compare_factors(with_column(site = "x"), ~site, "donor"), "same in all"
  )
})

test_that("a condition that is confounded with a batch is named", {
  fit <- with_column(batch = c(1, 1, 2, 3, 4, 4), day = c("x", "y", "x"))
  expect_refusal(
    compare_factors(fit, ~ factor(batch) + arm, "donor"),
    "\"arm\": it is confounded with \"factor\\(batch\\)\".*same batch"
  )
  expect_report(
    compare_factors(fit, ~arm, "donor"),
    "\"arm\" is confounded with \"batch\".*sample = \"batch\"",
    "sccosin_warning"
  )
  expect_silent(compare_factors(fit, ~arm, "batch"))
  expect_silent(
    compare_factors(fit, ~ day + condition, paired, contrast = "condition")
  )
  expect_refusal(
    compare_factors(fit, ~ arm + (1 | donor), paired), "sample = \"donor\""
  )
  found <- expect_report(
    compare_factors(fit, ~ donor + arm * condition, paired),
    "\"arm\": it is confounded with \"donor\"", "sccosin_warning"
  )
  expect_setequal(found$term, c("conditionstim", "armb:conditionstim"))
})

test_that("what the fit took out of the scores is not tested", {
  cells <- cells_of(transform(study_samples(), batch = c(1, 1, 2, 2, 3, 3)))
  fixed <- function(design) {
    study_fit(cells, stats::model.matrix(design, cells)[, -1, drop = FALSE])
  }
  random <- study_fit(cells, groups = list(donor = factor(cells$donor)))
  expect_refusal(
    compare_factors(fixed(~condition), ~ donor + condition, paired, "type"),
    "taken it out of the scores, through \"conditionstim\".*fit again"
  )
  expect_refusal(compare_factors(fixed(~donor), ~age, "donor"), "\"donorD2\"")
  expect_refusal(compare_factors(random, ~arm, "donor"), "\\(1 \\| donor\\)")
  for (fit in list(fixed(~ donor + type), random)) {
    expect_silent(compare_factors(fit, ~ donor + condition, paired))
  }

  expect_report(
    compare_factors(fixed(~batch), ~arm, "donor"),
    "taken 67% of any effect of \"armb\"", "sccosin_warning"
  )
  adjusted <- expect_report(
    compare_factors(fixed(~batch), ~ arm + batch, "donor") |>
      suppressWarnings(classes = "sccosin_warning"),
    "test \"batch\""
  )
  expect_identical(unique(adjusted$term), "armb")
})

test_that("samples that lack a type are left out of its test", {
  cells <- cells_of(study_samples())
  compare <- function(lacking) {
    fit <- study_fit(cells[!(cells$type == "B" & cells$donor %in% lacking), ])
    compare_factors(fit, ~arm, "donor", "type")
  }
  found <- expect_report(compare("D1"), "no cells of \"B\".*n_samples")
  expect_identical(found$n_samples, rep(5:6, each = 3))
  for (lacking in list(c("D1", "D2"), c("D1", "D2", "D3"))) {
    found <- expect_report(
      compare(lacking), "Too few samples have cells of \"B\"", "sccosin_warning"
    )
    expect_identical(unique(found$group), "T")
  }
  expect_refusal(
    compare_factors(study_fit(), ~arm, "donor", "donor"), "No group of `by`"
  )
})

test_that("no level stands in for a first level that a type lacks", {
  cells <- cells_of(transform(study_samples(), dose = c("a", "b", "c")))
  fit <- study_fit(cells[cells$type == "T" | cells$dose != "a", ])
  found <- suppressWarnings(compare_factors(fit, ~dose, "donor", "type"))
  expect_identical(unique(found$group), "T")
})

test_that("random slopes are refused", {
  expect_refusal(
    compare_factors(study_fit(), ~ condition + (condition | donor), paired),
    "random slopes are not supported"
  )
  expect_refusal(
    compare_factors(study_fit(), ~ condition + (1 | arm / donor), paired),
    "nested term \"arm:donor\".*donor \\+ condition"
  )
})

test_that("a fast fit's random intercepts leave only the paired comparison", {
  cells <- cells_of(study_samples(5))
  fit <- cosin(factor_counts(30, 60), ~ (1 | donor),
    col_data = cells, method = "fast", seed = 1, threads = 1, verbose = FALSE
  )
  expect_refusal(compare_factors(fit, ~arm, "donor"), "\\(1 \\| donor\\)")
  found <- compare_factors(fit, ~ donor + condition, paired)
  expect_identical(found$factor, colnames(factor_scores(fit)))
  expect_gt(nrow(found), 0)
})

test_that("two arms over time in one column point to arm * time", {
  cells <- cells_of(transform(study_samples(), both = paste(arm, condition)))
  for (compare in comparisons_of(cells)) {
    expect_refusal(
      compare(~ both + (1 | donor), paired),
      "donor \\+ arm \\* time.*c\\(\"both\", \"b stim\", \"b rest\"\\)"
    )
    expect_refusal(compare(~ donor + arm:condition, paired), "arm \\* time")
    second <- compare(~ both + (1 | donor), paired,
      contrast = c("both", "b stim", "b rest")
    )
    nested <- compare(~ donor + arm + arm:condition, paired,
      contrast = "armb:conditionstim"
    )
    expect_equal(second$p_value, nested$p_value, tolerance = 1e-3)
  }
})

test_that("bulk data are tested, and single cells are not taken for it", {
  samples <- transform(study_samples(1), id = paste0("S", 1:12))
  fit <- study_fit(cells_of(samples))
  found <- expect_report(
    compare_factors(fit, ~ donor + condition, "id"), "as in bulk data"
  )
  score <- factor_scores(fit)[, 3]
  test <- stats::t.test(score[7:12] - score[1:6])
  expect_equal(found$p_value[3], test$p.value, tolerance = 1e-3)

  counts <- study_counts(samples, 2 * (samples$condition == "stim"), 100)
  genes <- expect_report(
    compare_genes(counts, ~ donor + condition, NULL, col_data = samples), "bulk"
  )
  expect_equal(genes$estimate[1:10], rep(2, 10), tolerance = 0.05)
  many <- data.frame(id = 1:120, arm = c("a", "b"))
  expect_report(
    compare_factors(scored_fit(many, cbind(sin(1:120))), ~arm, "id"),
    "not replicates.*sample = NULL", "sccosin_warning"
  )
  colnames(counts) <- paste0("ACGTACGTACGTAC-", 1:12)
  expect_refusal(
    compare_genes(counts, ~condition, "id", col_data = samples),
    "not replicates"
  )
})
