# Default runs with 20 sweeps of warm-up, and stages that end at 270, 520 and
# 1,020. Their rule is met once a stage ends at `enough` sweeps or later.
local_short_stages <- function(enough, env = parent.frame()) {
  local_change("default_length", function(old) {
    function(...) list(iter = 1020, warmup = 20)
  }, env)
  local_change("shortest_stage", function(old) 250, env)
  local_change("meets_stopping_rule", function(old) {
    function(fit, threads) fit$settings$iter >= enough
  }, env)
}

stage_counts <- function() factor_counts(8, 30, factors = 1)[, ]

staged_fit <- function(..., iter = NULL, warmup = NULL, thin = NULL) {
  run_fit(..., x = stage_counts(), iter = iter, warmup = warmup, thin = thin)
}

stopped_fit <- once(function() {
  local_short_stages(520)
  staged_fit()
})

test_that("stages double up to the limit, and each ends with 250 draws", {
  stages <- function(sampled, chains = 2) {
    plan_stages(list(
      max_iter = 1000 + sampled, warmup = 1000, thin = default_thin(sampled),
      chains = chains
    ))
  }
  expect_identical(stages(24000)$iter, c(2500, 4000, 7000, 13000, 25000))
  expect_identical(stages(24000, chains = 1)$iter, 25000)
  expect_identical(stages(1000)$iter, 2000)
  for (sampled in 1000 * 2:24) {
    found <- stages(sampled)
    expect_gt(nrow(found), 1)
    expect_identical(found$iter - 1000, 250 * round(found$thin))
  }
})

test_that("the rule wants agreement and effective draws of every quantity", {
  met <- function(column = "converged", row = 1, value = 1) {
    table <- data.frame(
      quantity = c("beta", "sigma2", "Omega", "log_lik"), converged = 1,
      ess_low = c(250, 250, 50, 150), ess_median = 400
    )
    table[row, column] <- value
    local_change("convergence_table", function(old) function(...) table)
    meets_stopping_rule(NULL, 1)
  }
  expect_true(met())
  for (row in 1:4) {
    expect_false(met("converged", row, 0.89))
    expect_false(met("converged", row, NA))
    expect_false(met("ess_median", row, 99))
  }
  for (row in 1:2) expect_false(met("ess_low", row, 199))
})

test_that("easy data stop early by default, and a brief run would not", {
  fit <- staged_fit()
  expect_lt(fit$settings$iter, 25000)
  expect_match(attr(diagnose(fit), "advice")[2], "^The chains agree")
  expect_false(meets_stopping_rule(staged_fit(iter = 120, warmup = 20), 1))
})

test_that("a run that stops has the draws of a run of that length", {
  fit <- stopped_fit()
  expect_identical(c(fit$settings$iter, fit$settings$thin), c(520, 2))
  fixed <- staged_fit(iter = 520, warmup = 20)
  expect_null(stopping_line(fixed))
  for (i in 1:2) {
    differs <- !mapply(
      function(a, b) identical(a$coefficients, b$coefficients),
      fit$chains[[i]]$draws, fixed$chains[[i]]$draws
    )
    expect_length(differs, 250)
    expect_lte(sum(differs), 1)
  }
  said <- "stopped after 520 sweeps of at most 1,020"
  expect_output(print(fit), said)
  expect_output(print(diagnose(fit)), said)
  expect_output(print(diagnose(slim_fit(fit))), said)
})

test_that("halving keeps the best draw, whose scores the cells hold", {
  chain <- list(draws = lapply(c(1, 2, 9, 4, 5, 6), function(x) {
    list(log_lik = x)
  }))
  halved <- halve_draws(chain)
  expect_identical(unname(unlist(halved$draws)), c(2, 9, 6))
  expect_identical(halved$state$kept, 3)
})

test_that("a run that never meets the rule ends at its limit, and says so", {
  local_short_stages(Inf)
  said <- capture_messages(fit <- staged_fit(verbose = TRUE))
  expect_match(said, "ran to its limit of 1,020 sweeps", all = FALSE)
  expect_identical(n_draws(fit), 500L)
  expect_output(print(fit), "ran to its limit")
})

test_that("a call that gives only `thin` runs to its full length", {
  local_short_stages(0)
  fit <- staged_fit(thin = 100)
  expect_identical(fit$settings$iter, 1020)
  expect_null(stopping_line(fit))
})

test_that("a checkpoint changes nothing, and serves an extension", {
  expected <- stopped_fit()
  local_short_stages(520)
  path <- withr::local_tempfile()
  expect_true(stop_at_sweep(275, staged_fit(checkpoint = path)))
  said <- capture_messages(
    fit <- staged_fit(checkpoint = path, verbose = TRUE, threads = 2)
  )
  expect_length(grep("Carrying on", said), 1)
  expect_match(said, "from sweep 275 of at most 1,020", all = FALSE)
  expect_identical(fit, expected)

  longer <- extend_fit(fit, stage_counts(), 10,
    checkpoint = path, verbose = FALSE
  )
  expect_identical(c(longer$settings$iter, n_draws(longer)), c(530, 510))
  expect_null(stopping_line(longer))
  expect_identical(staged_fit(checkpoint = path), expected)
  expect_refusal(
    staged_fit(checkpoint = path, iter = 1020, warmup = 20), "another run"
  )
})

test_that("a checkpoint of a fixed length carries on to that length", {
  local_short_stages(0)
  path <- withr::local_tempfile()
  stop_at_sweep(5, staged_fit(checkpoint = path, iter = 1020, warmup = 20))
  fit <- staged_fit(checkpoint = path)
  expect_identical(saved_sweeps(path), 1020)
  expect_null(stopping_line(fit))
  for (format in c("format-1", "format-2")) {
    expect_false(may_stop_early(test_path("fixtures", format, "run")))
  }
})

test_that("BPPARAM and a cluster change nothing", {
  skip_without_forks()
  expected <- stopped_fit()
  local_short_stages(520)
  back_end <- BiocParallel::MulticoreParam(2)
  expect_identical(staged_fit(BPPARAM = back_end), expected)
  expect_identical(staged_fit(cluster = local_cluster(1)), expected)
})
