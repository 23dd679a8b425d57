test_that("numbered donors and batches are labels", {
  cells <- cells_of(study_samples())
  number <- level_codes(cells$donor) - 1
  cells <- transform(cells,
    patient = 100 + 7 * number, lane = number, who = number, day = number,
    age_of_donor = age, run = number %/% 2
  )
  for (compare in comparisons_of(cells)) {
    expected <- compare(~ donor + condition, paired)
    for (design in c(~ patient + condition, ~ lane + condition)) {
      expect_equal(expect_report(compare(design, paired), "labels"), expected,
        ignore_attr = "study"
      )
    }
    expect_refusal(compare(~ who + condition, paired), "factor\\(who\\)")
    for (slope in c("day", "age_of_donor", "I(who)")) {
      design <- stats::reformulate(c(slope, "condition"))
      expect_true(slope %in% ignoring_repeats(compare(design, paired))$term)
    }
    expect_report(
      compare(~ run + arm, "donor"), "factor\\(run\\)", "sccosin_warning"
    )
  }
})
