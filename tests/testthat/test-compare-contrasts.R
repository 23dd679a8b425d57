course_cells <- function(samples = course_samples()) {
  cells <- cells_of(samples)
  cells$dose <- factor(cells$dose, c("none", "low", "high"))
  cells$relevelled <- stats::relevel(cells$dose, "low")
  cells$ordered <- as.ordered(cells$dose)
  cells$day <- level_codes(cells$time) * 7
  cells
}

course_fit <- function(cells = course_cells()) {
  withr::local_seed(1)
  sample <- level_codes(paste(cells$donor, cells$time))
  scores <- matrix(stats::rnorm(3 * 27, sd = 0.3), 27)[sample, ] +
    stats::rnorm(3 * nrow(cells), sd = 0.01)
  scores[, 1] <- scores[, 1] + (cells$dose == "high" & cells$time == "t2")
  scored_fit(cells, scores)
}

test_that("a pair of levels is what another first level would give", {
  for (compare in comparisons_of(course_cells(), course_fit())) {
    expected <- compare(~relevelled, "donor")
    expected <- expected[expected$term == "relevelledhigh", ]
    for (name in c("dose", "ordered")) {
      found <- compare(stats::reformulate(name), "donor",
        contrast = c(name, "high", "low")
      )
      expect_identical(unique(found$term), paste0(name, ": high vs low"))
      for (column in c(effect_columns, "fdr")) {
        expect_equal(found[[column]], expected[[column]], tolerance = 1e-3)
      }
    }
    both <- compare(~dose, "donor", contrast = list(
      c("dose", "high", "low"), c("dose", "low", "high"), "dose"
    ))
    estimates <- split(both$estimate, in_order(both$term))
    expect_equal(estimates[[1]], -estimates[[2]], tolerance = 1e-6)
    expect_true(all(is.na(estimates$dose)))
  }
})

test_that("a joint test of large samples is the F-test of their means", {
  expect_f_test <- function(cells, null, design, sample, term) {
    fit <- course_fit(cells)
    means <- stats::aggregate(
      list(y = factor_scores(fit)[, 1]), cells[all.vars(design)], mean
    )
    line <- function(design) stats::lm(stats::update(design, y ~ .), means)
    found <- compare_factors(fit, design, sample, contrast = term)
    expected <- stats::anova(line(null), line(design))$`Pr(>F)`[2]
    expect_equal(found$p_value[1] / expected, 1, tolerance = 1e-3)
  }
  cells <- course_cells()
  expect_f_test(cells, ~donor, ~ donor + time, visits, "time")
  expect_f_test(cells, ~donor, ~ donor + factor(day), visits, "day")
  expect_f_test(cells, ~donor, ~ donor + poly(day, 2), visits, "day")
  crossed <- function(cells) {
    expect_f_test(
      cells, ~ donor + time, ~ donor + dose * time, visits, "time:dose"
    )
  }
  crossed(cells)
  expect_report(
    crossed(cells[cells$dose != "low" | cells$time != "t1", ]),
    "only 3 of its 4 degrees", "sccosin_warning"
  )
})

test_that("beside an interaction, a pair is tested at the first level", {
  fit <- course_fit()
  design <- ~ donor + dose * time
  found <- expect_report(
    compare_factors(fit, design, visits, contrast = c("time", "t2", "t0")),
    "\"time\" interacts with \"dose\""
  )
  usual <- suppressWarnings(compare_factors(fit, design, visits))
  expect_equal(found$estimate, usual$estimate[usual$term == "timet2"])
  expect_silent(compare_factors(fit, design, visits, contrast = "dose:time"))
})

test_that("a pair is tested in a group that lacks the first level", {
  cells <- course_cells()
  fit <- course_fit(cells[cells$type == "T" | cells$dose != "none", ])
  found <- expect_report(
    compare_factors(fit, ~dose, "donor", "type",
      contrast = c("dose", "high", "low")
    ),
    "no cells of \"B\""
  )
  expect_identical(found$n_samples, rep(c(6L, 9L), each = 3))
})

test_that("a variable of many levels is tested if the contrast names it", {
  cells <- cells_of(transform(study_samples(), clone = donor, id = 1:12))
  fit <- scored_fit(cells[c("clone", "condition", "id")], cbind(sin(1:480)))
  found <- compare_factors(fit, ~ clone + condition, "id", contrast = "clone")
  expect_identical(found$term, "clone")
})

test_that("bad contrasts are refused", {
  refuses <- function(contrast, pattern, design = ~ donor + time) {
    expect_refusal(
      compare_factors(course_fit(), design, visits, contrast = contrast),
      pattern
    )
  }
  for (odd in list(c("t1", "t0"), 2, list(), NA_character_, c(0, 1, -1))) {
    refuses(odd, "a variable and two of its levels")
  }
  refuses("dose", "no term of `design`.*\"donor\" and \"time\"")
  refuses(c("t1", "t0", "time"), "starts with \"t1\"")
  refuses(c("time", "{x}", "t0"), "\\{x\\}.*The samples have \"t0\"")
  refuses(c("time", "t0", "t0"), "two different levels")
  refuses(c("day", 14, 7), "factor\\(day\\)", ~ donor + day)
  refuses("donor", "only groups the samples", ~ time + (1 | donor))
  refuses(c("dose", "high", "low"), "confounded with \"donor\"", ~ donor + dose)
})

test_that("a report takes pairs and joint tests", {
  cells <- data.frame(donor = rep(1:6, 20), dose = c("a", "b", "c"))
  table <- compare_factors(small_fit(), ~dose, "donor",
    col_data = cells, contrast = list("dose", c("dose", "c", "b"))
  )
  table$fdr[1] <- 0.002
  text <- gsub("\\s+", " ", report_text(small_fit(), comparison = table))
  for (words in c("dose: any difference", "dose: c vs b", "differs in all")) {
    expect_match(text, words, fixed = TRUE)
  }
})

test_that("a pair that is nested in the arms says that it is the first arm's", {
  expect_report(
    compare_factors(course_fit(), ~ donor + dose + dose:time, visits,
      contrast = c("time", "t2", "t0")
    ),
    "\"time\" interacts with \"dose\""
  )
})

test_that("estimates that are no differences between levels are named", {
  for (compare in comparisons_of(course_cells(), course_fit())) {
    expect_report(
      compare(~ordered, "donor"), "\"ordered\" are not differences",
      "sccosin_warning"
    )
    expect_silent(compare(~ordered, "donor", contrast = list(
      "ordered", c("ordered", "high", "low")
    )))
  }
})
