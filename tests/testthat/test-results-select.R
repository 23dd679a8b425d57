test_that("names, numbers and logicals choose alike, in the order given", {
  choose <- function(x) select_items(x, c("a", "b[1]", "{c}"), "gene", "genes")
  expect_identical(choose(NULL), c(a = 1L, `b[1]` = 2L, `{c}` = 3L))
  expect_identical(choose(c("{c}", "a", "a")), c(`{c}` = 3L, a = 1L, a = 1L))
  expect_identical(choose(c(3, 1, 1)), choose(factor(c("{c}", "a", "a"))))
  expect_identical(choose(c(TRUE, FALSE, TRUE)), choose(-2))
  expect_length(choose(character()), 0)
  expect_length(choose(integer()), 0)
})

test_that("a gene's name comes before another's symbol", {
  fit <- small_fit()
  fit$model$symbols[1:2] <- c("CDK1", fit$model$genes[3])
  chosen <- select_genes(fit, fit$model$symbols[1:2])
  expect_identical(chosen, select_genes(fit, c(1, 3)))
})

test_that("a bad choice is refused, with what there is", {
  fit <- small_fit()
  expect_refusal(select_genes(fit, "{x}"), "lacks: \"[{]x[}]\".*ntop")
  expect_refusal(select_cells(fit, 121), "not 121.*has 120 cells")
  expect_refusal(select_cells(fit, c(-1, 2)), "cell numbers, not -1")
  expect_refusal(select_cells(fit, c(0, 1.5, Inf)), "not 0, 1.5 and Inf")
  expect_refusal(select_cells(fit, TRUE), "each of the fit's 120 cells")
  expect_refusal(select_cells(fit, c(1, NA)), "must not hold NA")
  expect_refusal(select_cells(fit, list(1)), "names, numbers or logicals")
  expect_refusal(select_factors(fit, "PC1"), "Its factors are \"COSIN1\"")
})

test_that("a matrix is the same in pieces of any width", {
  genes <- c(a = 1, b = 2)
  cells <- c(x = 5, y = 3, z = 9)
  for (width in c(0.1, 2, Inf)) {
    filled <- fill_by_cells(genes, cells, width, function(i) outer(genes, i))
    expect_identical(filled, outer(genes, cells))
  }
})

test_that("results too large for memory are refused, and parts are not", {
  fit <- small_fit()
  withr::local_options(sccosin.memory = 5e4)
  expect_refusal(contribution(fit, 1), "`genes =` or `cells =`")
  expect_refusal(predict(fit), "by 120 would take.*`genes =` or `cells =`")
  expect_refusal(simulate(fit, 200, genes = 1), "200 matrices.*`nsim`")
  expect_refusal(gene_covariance(fit), "`genes =`")
  expect_refusal(partial_correlations(fit), "`genes =`")
  expect_refusal(gene_network(fit, 0), "Raise `threshold`")
  expect_refusal(posterior::as_draws(fit), "`variable =`")
  expect_identical(dim(predict(fit, genes = 1:3)), c(3L, 120L))
})

test_that("only a fit is taken", {
  accessors <- list(
    contribution, covariate_effects, metacovariate_effects, pathway_effects,
    gene_covariance, partial_correlations, gene_network
  )
  for (accessor in accessors) {
    expect_refusal(accessor(small_cells()), "must be a fit")
  }
})
