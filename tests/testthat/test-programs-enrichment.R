test_that("the p-value is that of the exact stratified test", {
  core <- c(3, 0, 12, 7)
  all <- c(40, 40, 41, 40)
  withr::local_seed(1)
  for (i in 1:20) {
    shared <- vapply(core, function(n) sample(0:n, 1), 0)
    others <- sample(1:10, 4)
    tables <- rbind(shared, others, core - shared, all - core - others)
    exact <- stats::mantelhaen.test(
      array(tables, c(2, 2, 4)),
      alternative = "greater", exact = TRUE
    )
    found <- overlap_tail(sum(shared), rbind(shared + others), core, all)
    expect_equal(log(found), log(exact$p.value))
  }
})

test_that("a set is tested on the side of the core that it fits", {
  loadings <- numeric(400)
  loadings[seq(10, 400, 40)] <- seq(0.6, 1, length.out = 10)
  loadings[seq(20, 400, 80)] <- -0.8
  sets <- list(
    none = paste0("G", 1:9), rises = paste0("G", c(10, 50, 90, 130, 131, 20)),
    falls = paste0("G", seq(20, 400, 40)), tiny = c("G10", "G50", "absent")
  )
  found <- factor_enrichment(planted_fit(loadings), sets)
  expect_named(found, c(
    "factor", "pathway", "direction", "p_value", "fdr", "n_genes",
    "leading_genes"
  ))
  expect_identical(found$pathway, c("falls", "rises", "none"))
  expect_identical(found$direction, c("down", "up", "up"))
  expect_identical(found$n_genes, c(10L, 6L, 9L))
  expect_identical(found$leading_genes[2:3], c("G130, G90, G50, G10", ""))
  expect_equal(log(found$p_value), log(c(2 / 40^5, 2 * 4 / 40^4, 1)))
  expect_equal(log(found$fdr), log(stats::p.adjust(found$p_value, "BH")))
})

test_that("sets that only share the core's expression are not named", {
  # The core is half of the 40 most expressed genes.
  fit <- planted_fit()
  sets <- withr::with_seed(1, lapply(1:2000, function(i) {
    paste0("G", c(sample(40, 12), sample(41:400, 10)))
  }))
  found <- factor_enrichment(fit, stats::setNames(sets, seq_along(sets)))
  expect_lte(mean(found$p_value < 0.05), 0.05)
  expect_gt(mean(found$p_value < 0.05), 0.005)
  expect_gt(min(found$fdr), 0.05)
})

test_that("a pathway's prior does not decide which genes count", {
  # G5 has a slab of 0.6 with this sd, and this posterior inclusion.
  with_fifth <- function(sd, inclusion) {
    fit <- planted_fit(rep(0.6, 5))
    fit$factors$loadings$inclusion[5] <- inclusion
    fit$factors$loadings$mean[5] <- inclusion * 0.6
    fit$factors$loadings$sd[5] <-
      sqrt(inclusion * (sd^2 + (1 - inclusion) * 0.6^2))
    fit
  }
  leading <- function(fit) {
    factor_enrichment(fit, list(a = paste0("G", 1:5)))$leading_genes
  }
  expect_identical(leading(with_fifth(0.2, 0.99)), "G1, G2, G3, G4")
  expect_identical(leading(with_fifth(0.12, 0.7)), "G1, G2, G3, G4, G5")
  expect_identical(nrow(factor_genes(with_fifth(0.12, 0.7))), 4L)
})

test_that("the fit's own sets name their programs, and the others nothing", {
  fit <- small_fit()
  found <- factor_enrichment(fit)
  expect_identical(nrow(found), 6L * n_factors(fit))
  named <- found$pathway[found$fdr < 0.05]
  expect_true(all(c("cell_cycle", "interferon") %in% named))
  expect_true(all(named %in% example_programs))
  sets <- S4Vectors::metadata(small_cells())$pathways
  expect_identical(factor_enrichment(small_slim_fit(), sets), found)
})

test_that("sets match by symbol, and names stay text", {
  fit <- planted_fit()
  fit$model$symbols[1:5] <- odd_names
  found <- factor_enrichment(fit, list(`{a}%s` = odd_names))
  expect_identical(found$pathway, "{a}%s")
  expect_identical(found$leading_genes, toString(odd_names))
})

test_that("a released fit is tested too", {
  fit <- released_fit()
  core <- factor_genes(fit, 1)
  up <- core$gene[core$direction == "up"]
  sets <- list(own = up, rest = setdiff(fit$model$genes, core$gene))
  found <- factor_enrichment(fit, sets)
  found <- found[found$factor == "COSIN1", ]
  expect_identical(found$pathway, c("own", "rest"))
  expect_identical(found$leading_genes, c(toString(up), ""))
  expect_lt(found$p_value[1], 0.01)
  expect_identical(found$p_value[2], 1)
  expect_identical(nrow(factor_enrichment(fit)), nrow(pathway_effects(fit)))
})

test_that("without sets or factors the table is empty", {
  empty <- factor_enrichment(small_fit())[0, ]
  for (fit in list(lean_fit(), bare_fit(), noise_fit())) {
    expect_identical(factor_enrichment(fit), empty)
  }
})

test_that("sets that cannot be tested are refused", {
  fit <- planted_fit()
  expect_refusal(factor_enrichment(fit, list()), "no gene sets")
  expect_refusal(factor_enrichment(fit, list(a = "CDK1")), "None of the")
  expect_refusal(factor_enrichment(fit, list(a = "G1")), "5 or more")
})
