fit <- model_fit()
all_of <- function(accessor, ...) accessor(fit, ..., min_stability = 0)
scores <- all_of(factor_scores)
loadings <- all_of(factor_loadings)
loadings <- sweep(loadings, 2, apply(loadings, 2, stats::median))
noise <- log(1 + sigma(fit)^2 + 1 / exp(rowMeans(log(fitted(fit)))))

test_that("the shares of programs and noise follow their definitions", {
  shares <- all_of(variance_explained)
  expect_identical(
    shares$source,
    c("batchb", "donor", colnames(scores), "other factors", "noise")
  )
  expect_equal(sum(shares$share), 1)
  spreads <- colMeans(scale(scores, scale = FALSE)^2) +
    colMeans(all_of(factor_scores, "sd")^2)
  sizes <- colSums(loadings^2 + all_of(factor_loadings, "sd")^2)
  expect_equal(
    shares$share[shares$kind == "factor"] / utils::tail(shares$share, 1),
    unname(spreads * sizes / sum(noise))
  )
})

test_that("a loading that all genes share counts as size", {
  shifted <- fit
  shifted$factors$loadings$mean[, 1] <- fit$factors$loadings$mean[, 1] + 1
  shifted$summaries$log_size <- fit$summaries$log_size - unname(scores[, 1])
  expect_equal(fitted(shifted), fitted(fit))
  expect_equal(variance_explained(shifted), variance_explained(fit))
  expect_equal(gene_covariance(shifted), gene_covariance(fit))
})

test_that("the genes' covariance and network follow the scores' covariance", {
  rest <- stats::residuals(stats::lm(scores ~ model_study()$col_data$batch))
  between <- crossprod(rest) / nrow(rest) +
    diag(colMeans(all_of(factor_scores, "sd")^2))
  own <- noise + drop(all_of(factor_loadings, "sd")^2 %*% diag(between))
  expected <- loadings %*% between %*% t(loadings) + diag(own)
  expect_equal(gene_covariance(fit), expected)

  partial <- -stats::cov2cor(solve(expected))
  diag(partial) <- 1
  expect_equal(partial_correlations(fit), partial)
  expect_equal(
    igraph::ecount(gene_network(fit, 0.05)),
    sum(abs(partial[upper.tri(partial)]) >= 0.05)
  )
})

test_that("only a program's own pathway is enriched, and only in it", {
  effects <- all_of(pathway_effects)
  expect_true(all(is.finite(as.matrix(effects[-(1:2)]))))
  own <- names(which.max(colSums(loadings[1:15, ])))
  effects <- effects[effects$factor != "no/thing", ]
  enriched <- effects[effects$enrichment_lower > 0, ]
  expect_identical(c(enriched$factor, enriched$pathway), c(own, "first"))
  expect_gt(enriched$lower, 0)
})

test_that("effects are log fold changes, with those of meta-covariates", {
  raised <- 1:90 > 45 & 1:90 %% 2 == 0
  effects <- coef(fit)[, "batchb"]
  expect_equal(mean(effects[raised]) - mean(effects[!raised]), 0.7,
    tolerance = 0.15
  )
  meta <- metacovariate_effects(fit)
  slope <- meta[meta$term == "batchb" & meta$metacovariate == "gc", ]
  expected <- stats::lm(effects ~ scale(model_study()$row_data$gc))
  expect_lt(abs(slope$estimate - coef(expected)[[2]]), 0.03)
})
