fit <- model_fit()
study <- model_study()
truth <- attr(study, "truth")

test_that("the mean count is the size times the exponential of the signal", {
  latent <- model_signal(fit)
  expect_equal(predict(fit, "latent"), latent, ignore_attr = TRUE)
  means <- t(t(exp(latent)) * exp(fit$summaries$log_size))
  expect_equal(fitted(fit), means, ignore_attr = TRUE)
  expect_equal(
    fitted(fit, c(5, 2, 5), 9:7), means[c(5, 2, 5), 9:7],
    ignore_attr = TRUE
  )
  expect_equal(sum(means), sum(truth$counts), tolerance = 0.03)
  expect_equal(mean(sigma(fit)^2), mean(truth$dispersion), tolerance = 0.1)
})

test_that("missing counts are imputed, and have no residual", {
  hidden <- truth$hidden
  expect_gt(stats::cor(log(fitted(fit)[hidden]), log(truth$mean[hidden])), 0.95)
  expect_setequal(which(is.na(residuals(fit, study$x))), hidden)
})

test_that("a program's contribution is its loadings times its scores", {
  name <- "T cell <1>"
  expect_equal(
    contribution(fit, name),
    outer(factor_loadings(fit)[, name], factor_scores(fit)[, name])
  )
})

test_that("corrected values lack the batches and donors, and keep the mean", {
  programs <- Reduce(`+`, lapply(1:4, contribution, fit = fit))
  corrected <- predict(fit, "corrected")
  expect_equal(corrected - rowMeans(corrected), programs - rowMeans(programs))
  expect_equal(rowMeans(corrected), rowMeans(predict(fit, "latent")))
})

test_that("simulations have the predicted means, medians and dispersions", {
  genes <- order(-rowMeans(truth$counts))[c(1, 20, 50, 90)]
  draws <- simulate(fit, seed = 1, genes = genes, cells = rep(3, 40000))[[1]]
  expect_type(draws, "integer")
  means <- fitted(fit, genes, 3)[, 1]
  expect_equal(rowMeans(draws) / means, means / means, tolerance = 0.02)
  expect_equal(
    apply(draws, 1, stats::median), predict(fit, "median", genes, 3)[, 1],
    tolerance = 0.03
  )
  # The scores' uncertainty adds a little to the dispersion.
  excess <- (apply(draws, 1, stats::var) - means) / means^2
  expect_equal(excess[1:2], sigma(fit)[genes[1:2]]^2, tolerance = 0.15)
})

test_that("medians are those of the negative binomial", {
  grid <- expand.grid(mean = 2^(-6:8), size = c(0.01, 0.4, 3, 1e4))
  expect_equal(
    median_counts(grid$mean, grid$size),
    stats::qnbinom(0.5, grid$size, mu = grid$mean)
  )
})

test_that("residuals are standard normal on counts from the model", {
  found <- residuals(fit, study$x, seed = 1)
  expect_identical(residuals(fit, study$x, seed = 1), found)
  probabilities <- c(0.01, 0.1, 0.5, 0.9, 0.99)
  quantiles <- stats::quantile(found, probabilities, na.rm = TRUE)
  expect_lt(max(abs(quantiles - stats::qnorm(probabilities))), 0.07)

  wrong <- fit
  wrong$summaries$sigma$mean <- wrong$summaries$sigma$mean / 2
  expect_gt(stats::sd(residuals(wrong, study$x, seed = 1), na.rm = TRUE), 1.2)
})

test_that("a residual lies between its count's cumulative probabilities", {
  withr::local_seed(1)
  grid <- expand.grid(y = c(0, 1, 4, 9), mean = c(0.3, 4), size = c(0.2, 50))
  found <- stats::pnorm(binomial_residuals(grid$y, grid$mean, grid$size))
  below <- function(y) stats::pnbinom(y, grid$size, mu = grid$mean)
  expect_true(all(found >= below(grid$y - 1) & found <= below(grid$y)))
  far <- binomial_residuals(c(0, 5000), c(5000, 0.01), 100)
  expect_true(all(is.finite(far)) && far[1] < -20 && far[2] > 20)
})

test_that("a new cell's size follows its depth, and its latent values do not", {
  withr::local_seed(1)
  new <- function(type, x, cells = study$col_data) {
    predict(fit, type, newdata = x, col_data = cells)
  }
  expect_equal(new("mean", study$x), fitted(fit), tolerance = 0.1)
  thinned <- truth$counts
  thinned[] <- stats::rbinom(length(thinned), thinned, 0.4)
  ratios <- colSums(new("mean", thinned)) / colSums(fitted(fit))
  expect_equal(stats::median(ratios), 0.4, tolerance = 0.05)
  expect_lt(abs(mean(new("latent", thinned) - predict(fit, "latent"))), 0.05)
})

test_that("a new donor's mean counts allow for the variance between donors", {
  new <- function(type) {
    suppressMessages(predict(fit, type,
      newdata = study$x[, 1:2],
      col_data = data.frame(batch = "a", donor = c("z", "z"))
    ))[, 1]
  }
  rest <- log(new("mean")) - new("latent") -
    fit$summaries$random$donor$variance / 2
  expect_lt(diff(range(rest)), 1e-8)
})
