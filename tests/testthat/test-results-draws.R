test_that("the draws are an array by chain, of all groups but eta", {
  fit <- small_fit()
  draws <- posterior::as_draws(fit)
  expect_s3_class(draws, "draws_array")
  expect_identical(dim(draws)[1:2], c(50L, 2L))
  groups <- sub("\\[.*", "", posterior::variables(draws))
  expect_identical(unique(groups), setdiff(variable_groups, "eta"))
  expect_identical(sum(groups == "lambda"), length(factor_loadings(fit)))
  expect_identical(
    as.vector(draws[, 2, "log_lik"]),
    vapply(fit$chains[[2]]$draws, `[[`, 0, "log_lik")
  )
  means <- unname(colMeans(posterior::as_draws_matrix(draws)))
  expect_equal(means[groups == "beta"], as.vector(coef(fit)))
  expect_equal(
    means[groups == "lambda"], as.vector(factor_loadings(fit)),
    tolerance = 1e-5
  )
})

test_that("groups and single variables come in the order asked for", {
  fit <- small_fit()
  asked <- c("gamma_T[gc,batchB]", "n_active", "eta[cell005,COSIN2]", "sigma2")
  draws <- posterior::as_draws_matrix(fit, variable = asked)
  expect_identical(
    colnames(draws), c(asked[1:3], sprintf("sigma2[%s]", fit$model$genes))
  )
  expect_equal(
    as.vector(draws[, 1]),
    vapply(each_draw(fit, "gamma_T"), function(x) x["gc", "batchB"], 0)
  )
  expect_equal(mean(draws[, 3]), factor_scores(fit)[5, 2], tolerance = 1e-5)
  expect_refusal(posterior::as_draws(fit, "beta[x,y]"), "no variable \"beta")
  expect_refusal(posterior::as_draws(fit, "rho"), "The groups are")
  expect_refusal(posterior::as_draws(fit, 1), "`variable` must be")
})

test_that("gamma_B is 0 in the draws that lack its factor", {
  fit <- small_fit()
  for (h in seq_along(fit$factors$stability)) {
    gamma <- posterior::as_draws(fit, sprintf("gamma_B[stress,COSIN%d]", h))
    on <- vapply(fit$factors$alignment, function(codes) h %in% abs(codes), NA)
    expect_identical(as.vector(gamma != 0), on)
  }
})

test_that("eta is given for the cells that keep their draws", {
  fit <- lean_fit()
  scores <- factor_scores(fit)[fit$tracked, ]
  means <- colMeans(posterior::as_draws_matrix(fit, variable = "eta"))
  expect_equal(unname(means), as.vector(scores), tolerance = 1e-5)
})

test_that("posterior and bayesplot take the draws, whatever the gene names", {
  counts <- toy_counts()
  rownames(counts)[1:5] <- c("a,b", "x[1]", "{g}", "HLA-A (1)", "\u03b2*\\")
  fit <- short_fit(counts, iter = 40, thin = 1)
  names <- sprintf("sigma2[%s]", rownames(counts)[1:5])
  formats <- list(
    posterior::as_draws_array, posterior::as_draws_df,
    posterior::as_draws_matrix, posterior::as_draws_list
  )
  for (format in formats) {
    draws <- format(fit, variable = names)
    expect_identical(posterior::variables(draws), names)
    expect_equal(posterior::nchains(draws), 2)
  }
  table <- posterior::summarise_draws(fit, "mean")
  expect_equal(
    as.double(table$mean[table$variable == "beta[a,b,log_depth]"]),
    coef(fit)["a,b", "log_depth"]
  )
  skip_if_not_installed("bayesplot")
  intervals <- bayesplot::mcmc_intervals_data(posterior::as_draws(fit), names)
  expect_identical(as.character(intervals$parameter), names)
})

test_that("a fit without covariates or stable factors has what is left", {
  draws <- posterior::as_draws(bare_fit(), min_stability = 1)
  expect_identical(dim(draws)[1:2], c(1L, 1L))
  expect_identical(posterior::variables(draws)[1:2], c("log_lik", "n_active"))
  expect_length(posterior::as_draws(bare_fit(), "beta"), 0)
})
