# Each draw's x'beta + eta'lambda.
latent_draws <- function(fit) {
  Map(function(beta, loadings, draw) {
    scores <- factor_scores(fit, min_stability = 0)
    scores[] <- draw_scores(fit, draw)
    tcrossprod(loadings, scores) + tcrossprod(beta, fit$model$x)
  }, each_draw(fit, "beta"), each_draw(fit, "lambda"), seq_len(n_draws(fit)))
}

# The predictive mean and median of a count, from its draws of `mu` and `sd`.
slow_mean <- function(mu, sd) {
  mean(mapply(function(mu, sd) {
    last <- min(ceiling(exp(mu + sd^2 + 7 * sd)), 2e4)
    x <- (mu - log(last + 0.5)) / sd
    beyond <- exp(mu + sd^2 / 2) * stats::pnorm(x + sd) -
      (last + 0.5) * stats::pnorm(x)
    sum(stats::pnorm(mu, log(seq_len(last)), sd)) + beyond
  }, mu, sd))
}

slow_median <- function(mu, sd) {
  excess <- function(z) mean(stats::pnorm(z, mu, sd)) - 0.5
  floor(exp(stats::uniroot(excess, range(mu) + c(-1, 1), tol = 1e-10)$root))
}

slow_predict <- function(fit, summarise, genes, cell) {
  means <- latent_draws(fit)
  sd <- sqrt(parameter_draws(fit, "sigma2"))
  vapply(genes, function(j) {
    summarise(vapply(means, function(x) x[j, cell], 0), sd[, j])
  }, 0)
}

# Five draws in which the 30 genes have these latent means and this noise.
staged_fit <- function(levels, sd, jitter) {
  fit <- noise_fit()
  fit$chains <- fit$chains[1]
  fit$factors$alignment <- fit$factors$alignment[1:5]
  fit$chains[[1]]$draws <- lapply(1:5, function(i) {
    draw <- fit$chains[[1]]$draws[[i]]
    means <- levels + jitter * sin(i * seq_along(levels))
    draw$coefficients <- pack(c(means, numeric(30 * length(draw$slots))))
    draw$noise_variance <- pack(rep((sd * (0.85 + i / 20))^2, 30))
    draw
  })
  fit
}

test_that("predictions match the plain computation, tracked or not", {
  for (fit in list(small_fit(), lean_fit(), bare_fit())) {
    expect_equal(
      predict(fit, "latent"), mean_of(latent_draws(fit)),
      tolerance = 1e-5
    )
    genes <- utils::head(seq_along(fit$model$genes), 5)
    untracked <- setdiff(seq_along(fit$model$cells), fit$tracked)
    for (cell in c(fit$tracked[2], utils::head(untracked, 1))) {
      expect_equal(
        as.vector(predict(fit, "mean", genes, cell)),
        slow_predict(fit, slow_mean, genes, cell),
        tolerance = 1e-3
      )
      expect_identical(
        as.vector(predict(fit, "median", genes, cell)),
        slow_predict(fit, slow_median, genes, cell)
      )
    }
  }
})

test_that("they hold at small and large noise, and at large counts", {
  levels <- c(-6, -2, seq(-0.5, 5, length.out = 24), 7, 9, 13, 17)
  for (sd in c(0.02, 0.1, 0.25, 1, 3)) {
    fit <- staged_fit(levels, sd, jitter = 2 * sd)
    mean <- slow_predict(fit, slow_mean, 1:30, 1)
    error <- predict(fit, "mean", cells = 1) - mean
    expect_lt(max(abs(error) / (mean + 0.01)), 5e-3)
    median <- slow_predict(fit, slow_median, 1:30, 1)
    expect_lt(max(abs(predict(fit, cells = 1) - median) / (median + 1)), 1e-3)
  }
})

test_that("a part of the prediction is that part of the whole", {
  fit <- lean_fit()
  expect_equal(
    predict(fit, "mean", genes = c(8, 1), cells = 120:1),
    predict(fit, "mean")[c(8, 1), 120:1],
    tolerance = 1e-3
  )
  # A few genes of many cells are multiplied in another order.
  many <- rep(1:120, 10)
  expect_equal(
    predict(fit, "latent", 1:3, many), predict(fit, "latent")[1:3, many],
    tolerance = 1e-5
  )
  expect_identical(dim(predict(fit, genes = 1, cells = integer())), c(1L, 0L))
})

test_that("missing counts are imputed better than by their gene's median", {
  counts <- as.matrix(SingleCellExperiment::counts(small_cells()))
  counts <- counts[rowSums(counts > 0) > 20, ]
  held <- withr::with_seed(1, sample(length(counts), length(counts) / 10))
  seen <- replace(counts, held, NA)
  medians <- apply(seen, 1, stats::median, na.rm = TRUE)[row(seen)]
  error <- function(guess) mean(abs(guess[held] - counts[held]))
  expect_lt(error(predict(short_fit(seen))), 0.85 * error(medians))
})

test_that("the fitted cells, passed as new ones, are predicted as before", {
  x <- rotating_counts()
  for (fit in list(rotating_fits()$whole, rotating_fast_fit())) {
    again <- predict(fit, "latent", newdata = x)
    expect_lt(root_mean_square(again - predict(fit, "latent")), 0.05)
    expect_equal(predict(fit, "latent", 2:1, 9:8, newdata = x), again[2:1, 9:8])
    ratios <- predict(fit, "mean", newdata = x) / fitted(fit)
    expect_lt(abs(mean(log(ratios))), 0.01)
  }
  expect_refusal(predict(fit, x), "newdata.*project_cells")
  expect_refusal(predict(fit, col_data = data.frame()), "needs `newdata`")
  expect_refusal(predict(fit, "link"), "`type` must be one of")
})

test_that("a new donor has no intercept, and the variance between donors", {
  study <- donor_study()
  unseen <- study$cells$donor > "j"
  for (fit in donor_fits()) {
    new <- function(type, ...) {
      predict(fit, type, newdata = study$x, col_data = study$cells, ...)
    }
    latent <- new("latent")
    before <- predict(fit, "latent")
    expect_lt(root_mean_square(latent[, !unseen] - before), 0.05)
    rest <- study$truth$signal - study$truth$donors
    expect_lt(root_mean_square((latent - rest)[, unseen]), 0.3)
    shift <- (new("corrected", remove = "donor") - latent)[, unseen]
    expect_lt(max(abs(shift - shift[, 1])), 1e-10)
    # The donors' sd of 0.5 raises a mean count by the factor exp(0.5^2 / 2).
    excess <- log(new("mean") + 0.5) - latent
    rise <- mean(excess[, unseen]) - mean(excess[, !unseen])
    expect_lt(abs(rise - 0.125), 0.04)
  }
})

test_that("simulated counts average to the predictive mean", {
  for (fit in list(lean_fit(), bare_fit(), small_slim_fit())) {
    genes <- utils::head(seq_along(fit$model$genes), 10)
    sims <- simulate(fit, 200, seed = 1, genes = genes)
    expected <- predict(fit, "mean", genes)
    expect_identical(dimnames(sims[[1]]), dimnames(expected))
    expect_type(sims[[1]], "integer")
    variance <- mean_of(lapply(sims, function(y) (y - expected)^2))
    z <- (mean_of(sims) - expected) / sqrt((variance + 0.01) / 200)
    expect_lt(mean(z^2), 2)
  }
})

test_that("each simulated matrix comes from one draw", {
  fit <- staged_fit(rep(6, 30), sd = 1e-4, jitter = 1)
  means <- latent_draws(fit)
  sources <- vapply(simulate(fit, 5, seed = 1), function(y) {
    which(vapply(means, function(mean) max(abs(log(y) - mean)) < 0.01, NA))
  }, 0L)
  expect_setequal(sources, 1:5)
  huge <- simulate(staged_fit(rep(50, 30), sd = 1, jitter = 0), seed = 1)
  expect_true(all(huge[[1]] == .Machine$integer.max))
})

test_that("a seed repeats a simulation and leaves R's generator alone", {
  fit <- small_fit()
  withr::local_seed(1)
  before <- .Random.seed
  first <- simulate(fit, seed = 2)
  expect_identical(.Random.seed, before)
  expect_named(first, "sim_1")
  expect_identical(withr::with_seed(2, simulate(fit)), first)
  expect_false(identical(simulate(fit), simulate(fit)))
  expect_refusal(simulate(fit, 0), "`nsim`")
  expect_refusal(simulate(fit, gene = 1), "Did you mean `genes`")
})

test_that("the mean count of a normal z is right, entry by entry", {
  grid <- expand.grid(mu = c(-6, -1, 0, 0.7, 2, 5), sd = c(0.05, 0.3, 1, 2))
  found <- on_threads(rust_expected_counts, cbind(grid$mu), cbind(grid$sd))
  expected <- mapply(slow_mean, grid$mu, grid$sd)
  expect_lt(max(abs(found - expected) / (expected + 0.01)), 5e-3)
})
