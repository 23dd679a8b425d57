omega_draws <- function(fit) {
  Map(
    function(loadings, noise) tcrossprod(loadings) + diag(noise[, 1]),
    each_draw(fit, "lambda"), each_draw(fit, "sigma2")
  )
}

slow_partial <- function(omega) {
  2 * diag(nrow(omega)) - stats::cov2cor(solve(omega))
}

test_that("covariances and partial correlations match the plain computation", {
  for (fit in list(small_fit(), bare_fit(), noise_fit())) {
    omegas <- omega_draws(fit)
    expect_equal(gene_covariance(fit), mean_of(omegas))
    partial <- partial_correlations(fit)
    expect_equal(partial, mean_of(lapply(omegas, slow_partial)))
    expect_identical(partial, t(partial))
  }
})

test_that("chosen genes are a part of the whole, in any strips", {
  fit <- small_fit()
  genes <- c(40, 3, 3, 17, 8)
  whole <- partial_correlations(fit)
  expect_equal(partial_correlations(fit, genes), whole[genes, genes])
  expect_equal(gene_covariance(fit, genes), gene_covariance(fit)[genes, genes])
  expect_equal(partial_correlations(fit, 5), whole[5, 5, drop = FALSE])
  expect_identical(dim(gene_covariance(fit, character())), c(0L, 0L))
  expect_equal(
    gene_matrix(fit, select_genes(fit, genes), TRUE, strips = pieces(5, 2)),
    whole[genes, genes]
  )
  expect_equal(
    network_edges(fit, 0.025, strips = pieces(nrow(whole), 16)),
    network_edges(fit, 0.025)
  )
})

test_that("the network holds the partial correlations above the threshold", {
  fit <- small_fit()
  expected <- partial_correlations(fit)
  expected[abs(expected) < 0.03 | row(expected) == col(expected)] <- 0
  network <- gene_network(fit, threshold = 0.03)
  expect_false(igraph::is_directed(network))
  expect_equal(igraph::ecount(network), sum(expected != 0) / 2)
  signed <- igraph::E(network)$partial_correlation
  expect_equal(signed, expected[igraph::as_edgelist(network)])
  expect_true(any(signed < 0))
  expect_identical(igraph::E(network)$weight, abs(signed))
})

test_that("vertices carry their symbols and pathways", {
  fit <- small_fit()
  fit$model$symbols <- toupper(fit$model$genes)
  genes <- igraph::V(gene_network(fit))
  expect_identical(genes$name, fit$model$genes)
  expect_identical(genes$symbol, fit$model$symbols)
  sets <- S4Vectors::metadata(small_cells())$pathways
  expect_identical(genes$pathways, lapply(genes$name, function(gene) {
    names(Filter(function(set) gene %in% set, sets))
  }))
})

test_that("a network may have no edges and no pathways", {
  network <- gene_network(bare_fit(), threshold = 1)
  expect_equal(c(igraph::vcount(network), igraph::ecount(network)), c(2, 0))
  expect_identical(lengths(igraph::V(network)$pathways), c(0L, 0L))
  expect_refusal(gene_network(bare_fit(), -1), "`threshold`.*at least 0")
})
