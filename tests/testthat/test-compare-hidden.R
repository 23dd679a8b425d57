test_that("several samples of one patient are not taken for replicates", {
  samples <- transform(study_samples(), sample_id = 1:12)
  warns <- function(code, pattern) {
    expect_report(code, pattern, "sccosin_warning")
  }
  for (compare in comparisons_of(cells_of(samples))) {
    warns(compare(~arm, "sample_id"), "one \"donor\".*sample = \"donor\"")
    warns(compare(~ arm + condition, paired), "add \"donor\" to `design`")
    expect_silent(compare(~arm, "donor"))
    expect_silent(compare(~condition, "sample_id"))
    expect_silent(compare(~ donor + condition, "sample_id"))
  }

  cells <- cells_of(samples)
  unnamed <- data.frame(cells[c("arm", "sample_id", "age")], case = cells$donor)
  fit <- scored_fit(unnamed, factor_scores(study_fit()))
  warns(compare_factors(fit, ~arm, "sample_id"), "one \"case\"")
  fit$model$col_data$patient <- replace(cells$donor, cells$arm == "a", NA)
  warns(compare_factors(fit, ~arm, "sample_id"), "one \"patient\"")

  cells <- transform(cells, half = type, sample_id = NULL)
  warns(
    compare_factors(study_fit(cells), ~ donor + condition, c(paired, "half")),
    "sample = c\\(\"donor\", \"condition\"\\)"
  )
})

test_that("columns that only describe the samples bring no warning", {
  samples <- data.frame(
    sample = 1:12, arm = rep(c("a", "b"), each = 6), replicate = 1:6,
    sex = c("f", "m"), age = c(30, 30, 32:41), n = 10
  )
  cells <- transform(cells_of(samples), orig.ident = arm)
  fit <- scored_fit(cells, cbind(sin(1:120)))
  expect_silent(compare_factors(fit, ~arm, "sample"))
})

test_that("repeats are found among few donors, and across batches", {
  warns <- function(samples, design, pattern) {
    cells <- cells_of(data.frame(lapply(samples, rep_len, 12), n = 10))
    cells$id <- rep(1:12, each = 10)
    fit <- scored_fit(cells, cbind(sin(1:120)))
    expect_report(
      compare_factors(fit, design, "id"), pattern, "sccosin_warning"
    )
  }
  for (n in 2:3) {
    warns(list(mouse = 1:n, arm = letters[1:n]), ~arm, "one \"mouse\"")
  }
  four <- list(donor = 1:4, arm = c("a", "a", "b", "b"), sex = c("f", "m"))
  warns(four, ~ sex + arm, "sample = \"donor\"")
  four$site <- four$run <- c("x", "y", "z")
  warns(four, ~ run + arm, "Pool them with `sample = \"donor\"")
  warns(four, ~ site + arm, "sample = \"donor\".*leave \"site\" out")
  twice <- expand.grid(donor = 1:3, condition = c("a", "b"), run = c("x", "y"))
  warns(
    twice, ~ donor + run + condition, "= c\\(\"donor\", \"condition\"\\)"
  )
})
