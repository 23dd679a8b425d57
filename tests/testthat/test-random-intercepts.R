# Eight donors in two arms. Donors differ in each gene and in one program, and
# the arms differ in that program and in the last five genes.
study <- withr::with_seed(1, {
  donor <- rep(1:8, each = 20)
  loadings <- rep(c(0.6, 0), c(15, 25))
  own <- stats::rnorm(160)
  effect <- 2 * loadings + rep(0:1, c(35, 5))
  intercepts <- matrix(stats::rnorm(40 * 8, sd = 0.2), 40) +
    outer(loadings, stats::rnorm(8, sd = 0.5))
  z <- 2.5 + outer(effect, donor %% 2) + intercepts[, donor] +
    outer(loadings, own) + stats::rnorm(40 * 160, sd = 0.3)
  list(
    counts = floor(exp(z)), own = own, effect = effect, intercepts = intercepts,
    cells = data.frame(donor, arm = donor %% 2 == 1, visit = 1:2)
  )
})

fit_donors <- function(design = ~ arm + (1 | donor), iter = 400, ...) {
  cosin(study$counts, design,
    col_data = study$cells, depth = FALSE, iter = iter, seed = 1,
    control = cosin_control(k_init = 3), verbose = FALSE, ...
  )
}

fit <- fit_donors()

test_that("donors are the replicates of a condition's effect", {
  # The arms' true effects change their total counts.
  expect_warning(effects <- covariate_effects(fit, 0.95), "Sequencing depth")
  effects <- effects[effects$term == "armTRUE", ]
  covered <- effects$lower < study$effect & study$effect < effects$upper
  expect_gt(mean(covered), 0.85)
  expect_true(all(effects$lower[study$effect > 0] > 0))
})

test_that("an effect's sd is the standard error of means of four donors", {
  one_mean <- sqrt((0.2^2 + 0.3^2 / 20) / 4)
  flat <- fit_donors(prior = cosin_prior(sigma2_beta = 100))
  error <- flat$summaries$beta$sd[, 2]
  expect_equal(mean(error[16:40]) / (sqrt(2) * one_mean), 1, tolerance = 0.15)
  # The default prior learns that all genes have one baseline, so only the other
  # arm's mean is in doubt.
  error <- fit$summaries$beta$sd[, 2]
  expect_equal(mean(error[16:40]) / one_mean, 1, tolerance = 0.15)
  expect_gt(mean(error[1:15]), 2 * mean(error[16:40]))
})

test_that("scores are the cells' own, and intercepts hold what a donor adds", {
  scores <- factor_scores(fit)[, 1]
  expect_gt(abs(stats::cor(scores, study$own)), 0.95)
  random <- fit$summaries$random$donor
  expect_identical(dim(random$sd), c(40L, 8L))
  expect_gt(stats::cor(c(random$mean), c(study$intercepts)), 0.7)
  expect_gt(mean(random$variance[1:15]), 1.5 * mean(random$variance[16:40]))
  signal <- fit$summaries$beta$mean %*% t(fit$model$x) +
    random$mean[, study$cells$donor] +
    fit$factors$loadings$mean %*% t(fit$factors$scores$mean)
  expect_lt(stats::sd(log(study$counts + 0.5) - signal), 0.32)
})

test_that("threads, checkpoints and extension leave the draws as they are", {
  run <- function(...) {
    fit_donors(~ (1 | donor / visit), warmup = 20, thin = 2, ...)
  }
  whole <- run(iter = 40, threads = 1)
  expect_named(whole$summaries$random, c("donor", "donor:visit"))
  path <- withr::local_tempfile()
  part <- run(iter = 30, checkpoint = path)
  longer <- extend_fit(part, study$counts, 10, verbose = FALSE)
  expect_identical(longer$summaries, whole$summaries)
  expect_identical(run(iter = 30, checkpoint = path)$summaries, part$summaries)
  expect_refusal(
    fit_donors(~1, 30, warmup = 20, thin = 2, checkpoint = path), "random terms"
  )

  cluster <- local_cluster(2)
  expect_identical(run(iter = 40, cluster = cluster)$summaries, whole$summaries)
})
