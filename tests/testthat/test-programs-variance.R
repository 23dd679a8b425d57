test_that("the shares are those of the draws", {
  fit <- small_fit()
  table <- variance_explained(fit)
  expect_identical(table$source, c(
    "batchB", "log_depth", colnames(factor_scores(fit)), "other factors",
    "noise"
  ))
  expect_equal(sum(table$share), 1)

  spread <- function(x, effects) sum(scale(x %*% t(effects), scale = FALSE)^2)
  covariates <- mean_of(lapply(each_draw(fit, "beta"), spread, x = fit$model$x))
  factors <- mean_of(
    Map(spread, each_draw(fit, "eta"), each_draw(fit, "lambda"))
  )
  noise <- 120 * sum(mean_of(each_draw(fit, "sigma2")))
  shares <- c(covariates, factors, noise) / (covariates + factors + noise)
  found <- tapply(table$share, sub("other", "factor", table$kind), sum)
  expect_lt(max(abs(found - shares)), 0.015)
})

test_that("correlated terms divide what they explain together", {
  fit <- planted_fit()
  first <- sin(1:300)
  x <- cbind(`(Intercept)` = 1, a = first, b = first + cos(1:300) / 3)
  beta <- cbind(1, rep(2, 400), -1.5)
  fit$model$x <- x
  fit$summaries$beta <- list(mean = beta, sd = 0 * beta)
  variances <- covariate_variances(fit)
  expect_named(variances, c("a", "b"))
  together <- scale(x %*% beta[1, ], scale = FALSE)
  expect_equal(sum(variances), 400 * mean(together^2))
})

test_that("random intercepts count by their levels' numbers of cells", {
  fit <- planted_fit()
  fit$model$groups <- list(donor = factor(rep(1:2, c(60, 240))))
  effects <- cbind(rep(1, 400), 0)
  fit$summaries$random <- list(donor = list(mean = effects, sd = 0 * effects))
  table <- variance_explained(fit)
  expect_identical(table$kind, c("random", "factor", "other", "noise"))
  expect_equal(table$share[1] / table$share[4], 0.2 * 0.8 / 0.5^2)
})

test_that("every kind of fit has shares that add up to 1", {
  for (fit in list(released_fit(), bare_fit(), noise_fit(), lean_fit())) {
    shares <- variance_explained(fit)$share
    expect_equal(sum(shares), 1)
    expect_gte(min(shares), 0)
  }
  noise <- variance_explained(noise_fit())
  expect_gt(noise$share[noise$kind == "noise"], 0.95)
  expect_identical(
    variance_explained(small_slim_fit()), variance_explained(small_fit())
  )
})
