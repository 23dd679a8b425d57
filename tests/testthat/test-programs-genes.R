test_that("the core is the planted genes, strongest first", {
  fit <- small_fit()
  truth <- S4Vectors::metadata(small_cells())$truth
  likeness <- stats::cor(factor_scores(fit), truth$scores[, "interferon"])
  own <- rownames(likeness)[which.max(likeness)]
  core <- factor_genes(fit, own, level = 0.8)
  expect_named(core, c(
    "factor", "gene", "direction", "estimate", "lower", "upper", "symbol"
  ))
  planted <- names(which(truth$loadings[, "interferon"] != 0))
  expect_gt(mean(core$gene %in% planted), 0.6)
  expect_gt(mean(planted %in% core$gene), 0.6)
  expect_false(is.unsorted(-abs(core$estimate)))
  expect_true(all(with(factor_genes(fit), excludes_zero(lower, upper))))

  name <- sprintf("lambda[%s,%s]", core$gene[2], core$factor[2])
  draws <- posterior::as_draws_matrix(fit, variable = name)
  expect_equal(core$estimate[2], mean(draws))
  expect_equal(core$lower[2], stats::quantile(c(draws), 0.1, names = FALSE))
})

test_that("the core does not grow as the loadings become certain", {
  for (sd in c(0.1, 0.001)) {
    core <- factor_genes(planted_fit(rest = c(0.2, -0.1), sd = sd))
    expect_identical(core$gene, paste0("G", 1:20))
    expect_equal(core$upper - core$estimate, rep(stats::qnorm(0.95) * sd, 20))
  }
  expect_identical(nrow(factor_genes(planted_fit(rep(1, 300)))), 100L)
  expect_identical(nrow(factor_genes(planted_fit(c(4, rep(1, 9))))), 10L)
})

test_that("genes that go down need loadings like those that go up", {
  directions <- function(down) {
    c(table(factor_genes(planted_fit(c(1, 1, 1, 0.4, -down)))$direction))
  }
  expect_identical(directions(c(0.45, 0.4, 0.4, 0.35)), c(up = 4L))
  expect_identical(directions(c(0.9, 0.9, 0.9, 0.4)), c(down = 4L, up = 4L))
})

test_that("another factor's markers stay out of a weak down side", {
  fit <- planted_fit(c(1, 1, 1, 1, -0.7, -0.7, -0.7, -0.7))
  expect_identical(core_genes(fit, 1), 1:8)
  markers <- replace(numeric(400), c(1, 5, 6), 1.5)
  fit$factors$loadings$mean <- cbind(fit$factors$loadings$mean, markers)
  expect_identical(core_genes(fit, 1), c(1:4, 7:8))
  fit$factors$loadings$mean[5:8, 1] <- -0.9
  expect_identical(core_genes(fit, 1), 1:8)
})

test_that("slim and released fits have cores too", {
  expect_identical(
    factor_genes(small_slim_fit())[1:4], factor_genes(small_fit())[1:4]
  )
  core <- factor_genes(released_fit(), 1)
  expect_gt(nrow(core), 2)
  expect_identical(
    core$estimate, unname(factor_loadings(released_fit())[core$gene, 1])
  )
})

test_that("no factor gives an empty table, and a wrong one is refused", {
  expect_identical(factor_genes(noise_fit()), factor_genes(small_fit())[0, ])
  expect_refusal(factor_genes(small_fit(), "COSIN99"), "COSIN99")
  expect_refusal(factor_genes(small_fit(), level = 90), "level")
})
