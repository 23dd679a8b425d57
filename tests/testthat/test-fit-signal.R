test_that("a fast fit's answers are close to an independent sampler's", {
  fast <- rotating_fast_fit()
  full <- cold_fit(
    rotating_counts(),
    depth = FALSE, iter = 800, thin = 4, k = 5
  )
  gap <- function(result, ...) {
    root_mean_square(result(fast, ...) - result(full, ...))
  }
  expect_lt(gap(predict, "latent"), 0.05)
  expect_lt(gap(gene_covariance), 0.1 * root_mean_square(gene_covariance(full)))
  expect_lt(gap(partial_correlations), 0.005)
  # The scores' uncertainty alone raises the mean counts by 0.013 on this scale.
  expect_lt(abs(mean(log(fitted(fast) / fitted(full)))), 0.006)

  parts <- lapply(factor_names(fast), contribution, fit = fast)
  total <- Reduce(`+`, parts, tcrossprod(coef(fast), fast$model$x))
  expect_lt(max(abs(total - predict(fast, "latent"))), 1e-10)
})

test_that("a fast fit is diagnosed and traced by its passes", {
  fast <- rotating_fast_fit()
  record <- fast$convergence
  expect_identical(diagnose(fast)$passes, record$passes)
  expect_output(print(diagnose(fast)), "TRUE.*rule was met")
  expect_identical(plot_trace(fast)$data$value, record$log_lik)
  expect_refusal(plot_trace(fast, "sigma2"), "fast fit.*extend_fit")
  expect_identical(slim_fit(fast), fast)

  fast$convergence$converged <- FALSE
  expect_report(report_fit(fast), "not converged", "sccosin_warning")
  expect_output(print(diagnose(fast)), "not converged")
})

test_that("a fast fit without factors answers too", {
  x <- factor_counts(30, 40, 0)
  fit <- short_fit(x, depth = FALSE, method = "fast")
  expect_identical(n_factors(fit, 0), 0L)
  expect_equal(unname(partial_correlations(fit)), diag(30))
  expect_equal(predict(fit, "corrected"), predict(fit, "latent"))
  expect_true(all(is.finite(fitted(fit))))
})

test_that("predictions and residuals allow for random intercepts", {
  study <- donor_study()
  for (fit in donor_fits()) {
    cells <- match(fit_cells(fit), colnames(study$x))
    x <- study$x[, cells]
    latent <- predict(fit, "latent")
    expect_lt(root_mean_square(latent - study$truth$signal[, cells]), 0.16)
    expect_equal(sum(fitted(fit)), sum(x), tolerance = 0.03)
    simulated <- simulate(fit, seed = 1)$sim_1
    expect_gt(stats::cor(c(log1p(simulated)), c(latent)), 0.8)
    expect_standard_normal(residuals(fit, x, seed = 1))

    donors <- random_part(fit, 1:50, seq_along(cells))
    expect_gt(stats::cor(c(donors), c(study$truth$donors[, cells])), 0.8)
    expect_equal(
      predict(fit, "corrected", remove = "donor"),
      latent - donors + rowMeans(donors)
    )
    expect_equal(
      predict(fit, "corrected") + latent,
      predict(fit, "corrected", remove = "donor") +
        predict(fit, "corrected", remove = "arm")
    )
  }
  expect_identical(random_part(small_fit(), 1:2, 1:3), 0)
})
