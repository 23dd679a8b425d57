# The cells of 24 donors in two arms. Each type's share differs between donors
# by about a third, and arm b keeps `kept` of the first type.
mixed_cells <- function(kept = 1, sizes = 400, shares = c(40, 25, 20, 10, 5)) {
  samples <- expand.grid(type = LETTERS[seq_along(shares)], donor = 1:24)
  samples$arm <- c("b", "a")[1 + samples$donor %% 2]
  means <- shares / sum(shares) * rep_len(sizes, 24)[samples$donor] *
    exp(stats::rnorm(nrow(samples), sd = 0.3)) *
    ifelse(samples$type == "A" & samples$arm == "b", kept, 1)
  samples[rep(seq_along(means), stats::rpois(length(means), means)), ]
}

compare_mix <- function(cells, ...) {
  compare_abundance(cells, ~arm, "donor", "type", ...)
}

test_that("the fall of the commonest type is not a rise of the others", {
  withr::local_seed(1)
  found <- do.call(rbind, replicate(20, compare_mix(mixed_cells(1 / 3)), FALSE))
  expect_named(found, c(
    "group", "term", "estimate", "lower", "upper", "p_value", "fdr", "n_samples"
  ))
  fallen <- found$group == "A"
  expect_true(all(found$fdr[fallen] < 0.05))
  expect_lte(sum(found$fdr[!fallen] < 0.05), 3)
  expect_equal(mean(found$estimate[fallen]), log(1 / 3), tolerance = 0.1)
  expect_lt(abs(mean(found$estimate[!fallen])), 0.03)
})

test_that("an arm of small samples does not seem to differ in rare types", {
  withr::local_seed(1)
  found <- do.call(rbind, replicate(20, simplify = FALSE, {
    cells <- mixed_cells(sizes = c(1000, 40), shares = c(40, 30, 28, 1, 1))
    compare_mix(cells)
  }))
  expect_lt(mean(found$p_value < 0.05), 0.08)
  expect_lt(abs(mean(found$estimate[found$group %in% c("D", "E")])), 0.15)
})

test_that("a type that one arm lacks is found, by a joint test too", {
  cells <- withr::with_seed(1, mixed_cells(0))
  found <- compare_mix(cells)
  expect_identical(found$fdr < 0.05, found$group == "A")
  expect_identical(unique(found$n_samples), 24L)
  cells$four <- paste(cells$arm, cells$donor > 12)
  joint <- compare_abundance(cells, ~four, "donor", "type", contrast = "four")
  expect_identical(joint$fdr < 0.05, joint$group == "A")
})

test_that("a fit, an object and a table of cells give the same", {
  x <- small_cells()
  cells <- data.frame(donor = rep(1:6, each = 20), type = x$cell_type)
  cells$arm <- cells$donor > 3
  expected <- compare_mix(cells)
  expect_equal(compare_mix(x, col_data = cells), expected)
  expect_equal(compare_mix(small_fit(), col_data = cells), expected)
})

test_that("equal numbers give no finding, and two types share their change", {
  equal <- cells_of(study_samples())
  found <- expect_report(compare_mix(equal), "two groups")
  expect_equal(found$p_value, c(1, 1))
  cells <- withr::with_seed(1, mixed_cells(1 / 4, shares = c(1, 1)))
  found <- suppressMessages(compare_mix(cells))
  expect_equal(found$estimate, c(-1, 1) * log(2), tolerance = 0.2)
})

test_that("cells without a mix are refused", {
  cells <- cells_of(study_samples())
  expect_refusal(compare_abundance(cells, ~arm, "donor"), "both needed")
  expect_refusal(compare_mix(transform(cells, type = "T")), "no mix")
  expect_refusal(compare_mix(transform(cells, type = donor)), "no mix")
  expect_refusal(compare_mix(transform(cells, type = NA)), "NA for every cell")
})
