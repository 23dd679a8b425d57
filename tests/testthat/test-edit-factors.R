edit_first <- function(fit) {
  names <- stats::setNames("NK {x}", factor_names(fit)[1])
  edit_factors(fit, names, drop = 2)
}

test_that("names reach every table, and a dropped factor none", {
  for (fit in c(replicated_fits(), list(small_fit()))) {
    edited <- edit_first(fit)
    wanted <- c("NK {x}", colnames(factor_scores(fit))[-(1:2)])
    expect_identical(colnames(factor_scores(edited)), wanted)
    expect_identical(colnames(factor_loadings(edited)), wanted)
    expect_identical(unique(factor_genes(edited)$factor), wanted)
    expect_identical(match_factors(edited, edited)$other, wanted)
    expect_identical(n_factors(edited, 0), n_factors(fit, 0) - 1L)
    before <- summary(fit)$factors[-2, ]
    before$factor <- wanted
    same <- setdiff(names(before), "pathway_fdr")
    after <- summary(edited)$factors
    expect_equal(after[same], before[same], ignore_attr = TRUE)
    expect_equal(sum(variance_explained(edited)$share), 1)
    expect_output(print(edited), "stable and 1 dropped")
  }
})

test_that("a dropped factor leaves the false discovery rate", {
  fit <- cohort_fits()$programs
  all <- compare_factors(fit, ~arm, "donor")
  found <- compare_factors(edit_first(fit), ~arm, "donor")
  expect_identical(found$factor, c("NK {x}", all$factor[-(1:2)]))
  expect_equal(found$p_value, all$p_value[-2])
  expect_equal(found$fdr, stats::p.adjust(all$p_value[-2], "BH"))
})

test_that("the model still has a dropped factor, and numbers stay", {
  fit <- cohort_fits()$programs
  edited <- edit_first(fit)
  expect_identical(fitted(edited, cells = 1:3), fitted(fit, cells = 1:3))
  x <- cohort_cells()[, 1:20]
  expect_equal(
    project_cells(edited, x), project_cells(fit, x)[, -2],
    ignore_attr = TRUE
  )
  expect_identical(factor_genes(edited, 3), factor_genes(fit, 3))
  expect_false("P2" %in% factor_genes(edited, -1)$factor)
  expect_refusal(factor_genes(edited, 2), "\"P2\", which .* has dropped")
})

test_that("edits add up, names can be swapped, and no edit changes nothing", {
  fit <- cohort_fits()$paper
  expect_identical(edit_factors(fit), fit)
  swapped <- edit_factors(fit, list(COSIN1 = "COSIN2", COSIN2 = "COSIN1"))
  expect_identical(factor_scores(swapped)[, "COSIN2"], factor_scores(fit)[, 1])
  twice <- edit_factors(edit_first(fit), c(COSIN3 = "junk"), drop = "junk")
  expect_identical(dropped_factors(twice), 2:3)
  expect_identical(factor_names(twice)[1], "NK {x}")
})

test_that("bad edits are refused", {
  edit <- function(...) edit_factors(cohort_fits()$programs, ...)
  expect_refusal(edit("NK"), "named by the factors")
  expect_refusal(edit(c(P1 = 1)), "must be text")
  expect_refusal(edit(c(NK = "P1")), "lacks: \"NK\"")
  expect_refusal(edit(c(P1 = " ")), "no name to \"P1\"")
  expect_refusal(edit(c(P1 = "P2")), "would be named \"P2\"")
  expect_refusal(edit(c(P1 = "a", P1 = "b")), "more than once")
  expect_refusal(edit(drop = "P99"), "`drop` names 1 factor")
  expect_refusal(edit(c(P1 = "P2", P2 = "P1"), "P1"), "by its number")
})
