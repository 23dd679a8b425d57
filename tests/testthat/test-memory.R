test_that("the draws stay within their budget, and a message says how", {
  control <- run_control(draws_memory = 1.5e5)
  fit <- expect_report(
    run_fit(control = control, verbose = TRUE),
    "kB of it for 40 draws.*About [0-9]+ of the 280 cells keep"
  )
  packed <- function(draw) sum(lengths(Filter(is.raw, draw)))
  expect_lte(sum(vapply(all_draws(fit), packed, 0)), 1.5e5)
  expect_true(length(fit$tracked) %in% 80:100)
  expect_identical(log_lik_draws(fit), log_lik_draws(plain_run()))
  expect_identical(plain_run()$tracked, 1:280)

  control$draws_memory <- 1e4
  expect_refusal(run_fit(control = control), "at least.*Raise `draws_memory`")
})

test_that("untracked cells have the summaries that they would have had", {
  x <- factor_counts(60, 200, 3)
  fit <- function(bytes) {
    control <- cosin_control(k_max = 8, draws_memory = bytes)
    short_fit(x, control = control, depth = FALSE, iter = 300)
  }
  full <- fit(Inf)
  lean <- fit(6e5)
  others <- setdiff(1:200, lean$tracked)
  expect_gt(length(others), 120)
  expect_identical(n_factors(lean), 3L)
  # These factors are symmetric and of like size, so the least change can turn
  # one over, or swap two.
  likeness <- stats::cor(factor_loadings(full), factor_loadings(lean))
  matched <- max.col(abs(likeness), "first")
  expect_setequal(matched, 1:3)
  lean <- flip_factors(lean, matched[likeness[cbind(1:3, matched)] < 0])
  tolerances <- c(mean = 0.05, sd = 0.15, representative = 1e-6)
  for (type in names(tolerances)) {
    expect_equal(
      factor_scores(lean, type)[others, matched],
      factor_scores(full, type)[others, ],
      tolerance = tolerances[[type]], ignore_attr = "dimnames"
    )
  }
})

test_that("a run too large for memory is refused before anything starts", {
  local_change("run_chains", function(old) function(...) stop("It started."))
  path <- withr::local_tempfile()
  withr::local_options(sccosin.memory = 1e5)
  expect_refusal(
    run_fit(checkpoint = path), "about [0-9.]+ kB.*there is 100 kB.*`ntop`"
  )
  expect_false(file.exists(path))
})

test_that("a large run is announced, and a cluster holds the counts", {
  withr::local_options(sccosin.memory = 1.6e10)
  plan <- function(cells, cluster = NULL) {
    model <- list(
      cells = seq_len(cells), genes = 1:1000, nonzeros = 800 * cells,
      x = diag(2), w_t = diag(1), w_b = diag(1)
    )
    control <- cosin_control(k_max = 40L)
    settings <- run_settings(cosin_prior(), control, 2000, 1000, NULL, 2L, 1)
    plan_memory(model, settings, list(cluster = cluster))
  }
  expect_identical(expect_silent(plan(1000)), 1)
  expect_identical(expect_report(plan(2e4), "GB of memory.*500 draws\\.$"), 1)
  expect_refusal(plan(2e6), "GB of memory, and there is 16 GB.*`cluster`")
  expect_lt(expect_report(plan(2e6, list(1)), "of the 2,000,000 cells"), 0.02)
})

test_that("the limit of a container or a job is found", {
  root <- withr::local_tempdir()
  put <- function(text, ...) {
    path <- file.path(root, ...)
    dir.create(dirname(path), showWarnings = FALSE, recursive = TRUE)
    write_text(text, path)
  }
  limit <- function(groups) group_memory(put(groups, "own"), root)
  expect_identical(group_memory(file.path(root, "absent"), root), Inf)
  put("max\n", "job", "step", "memory.max")
  put("4000\n", "job", "memory.max")
  put("3000\n", "memory", "old", "memory.limit_in_bytes")
  expect_identical(limit("0::/job/step\n"), 4000)
  expect_identical(limit("5:cpu:/job\n4:memory:/old/step\n"), 3000)
  expect_identical(limit("0::/\n"), Inf)
  put("2000\n", "memory.max")
  expect_identical(limit("0::/\n"), 2000)
})

test_that("a design too large for memory is refused before it is built", {
  withr::local_options(sccosin.memory = 1000)
  cells <- data.frame(donor = letters[c(1:8, 1)])
  expect_refusal(
    loud_model(toy_counts(), design = ~donor, col_data = cells),
    "terms of `design` would take"
  )
})
