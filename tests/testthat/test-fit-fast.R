fast <- function(x = run_counts(), ..., seed = 1, threads = 1,
                 control = run_control()) {
  cosin(x, ...,
    method = "fast", seed = seed, threads = threads, verbose = FALSE,
    control = control
  )
}

plain_fast <- once(fast)

expect_same_fast <- function(fit) {
  parts <- c("factors", "summaries", "convergence")
  testthat::expect_identical(fit[parts], plain_fast()[parts])
}

small_fast <- once(function() {
  x <- small_cells()
  fast(x, ~batch, ~ log(length) + gc, S4Vectors::metadata(x)$pathways,
    control = cosin_control()
  )
})

test_that("a fast fit agrees with a sampler that starts from noise", {
  fit <- small_fast()
  expect_true(fit$convergence$converged)
  # Six were simulated. Given room, the sampler often splits the sixth in two.
  expect_identical(n_factors(fit), 6L)
  x <- small_cells()
  sampled <- cold_fit(x, ~batch, ~ log(length) + gc,
    S4Vectors::metadata(x)$pathways,
    iter = 3000, warmup = 1000, thin = 10, k = 6
  )
  match <- abs(stats::cor(
    factor_loadings(fit), factor_loadings(sampled, min_stability = 0)
  ))
  expect_setequal(max.col(match, "first"), 1:6)
  expect_gt(min(apply(match, 1, max)), 0.95)
  expect_equal(sigma(fit), sigma(sampled), tolerance = 0.05)
  a <- covariate_effects(fit)
  b <- covariate_effects(sampled)
  widths <- b$upper - b$lower
  expect_lt(stats::median(abs(a$estimate - b$estimate) / widths), 0.1)
  expect_equal(stats::median((a$upper - a$lower) / widths), 1, tolerance = 0.15)
})

test_that("its scores, their covariance and its loadings' sds fit together", {
  fit <- small_fast()
  expect_equal(
    project_cells(fit, small_cells()), factor_scores(fit), tolerance = 0.02
  )
  sds <- project_cells(fit, small_cells(), type = "sd")
  expect_lt(max(abs(sds / factor_scores(fit, "sd") - 1)), 0.05)
  # The scores' errors are correlated against the overlap of their loadings.
  overlap <- crossprod(fit$factors$loadings$mean / sigma(fit))
  expected <- stats::cov2cor(solve(overlap + diag(nrow(overlap))))
  expect_lt(max(abs(fit$factors$scores$correlation - expected)), 0.12)
  with(fit$factors$loadings, {
    slab <- (sd^2 + mean^2) / inclusion - (mean / inclusion)^2
    expect_gt(mean(slab[inclusion > 0.5] > 0), 0.98)
  })
})

test_that("it finds the number of factors, also past its first search", {
  for (k in c(0, 2, 6)) {
    x <- factor_counts(150, 300, k)
    fit <- fast(x, depth = FALSE, control = cosin_control(k_init = 3))
    expect_identical(n_factors(fit), as.integer(k))
  }
  fixed <- cosin_control(k_init = 5, adapt = FALSE)
  expect_identical(n_factors(fast(control = fixed), min_stability = 0), 5L)
})

test_that("missing and censored counts say only what they should", {
  x <- factor_counts(40, 600)
  full <- fast(x, depth = FALSE)
  holes <- replace(x, withr::with_seed(1, sample(length(x), 8000)), NA)
  expect_equal(coef(fast(holes, depth = FALSE)), coef(full), tolerance = 0.03)
  capped <- fast(pmin(x, 6), depth = FALSE, control = run_control(y_max = 6))
  expect_equal(coef(capped), coef(full), tolerance = 0.03)
  expect_equal(sigma(capped), sigma(full), tolerance = 0.05)
})

test_that("awkward counts give finite results", {
  x <- factor_counts(20, 60)[, ]
  x[1, ] <- c(1, numeric(59))
  x[2, ] <- 5
  x[3, 7] <- 1e7
  x[4, ] <- 1e7 + 1:60
  for (counts in list(x, x[, 1:3], x[2:3, ], matrix(c(1, 0, 2, 1, 0, 3), 2))) {
    for (design in c(~1, ~0)) {
      fit <- fast(counts, design, depth = FALSE, control = cosin_control())
      expect_true(all(is.finite(unlist(fit[c("factors", "summaries")]))))
      expect_output(print(summary(fit)), "fast")
    }
  }
})

test_that("threads, workers and a stop at any step change nothing", {
  expect_same_fast(fast(threads = 2))
  path <- withr::local_tempfile()
  local({
    local_change("tick_seconds", function(old) 0)
    local_change("rust_fast_advance", function(advance) {
      function(...) {
        report <- advance(...)
        if (report$steps %% 4 == 0) rlang::interrupt()
        report
      }
    })
    expect_identical(outcome(fast(checkpoint = path)), "interrupted")
  })
  expect_refusal(run_fit(checkpoint = path), "another run.*method")
  expect_same_fast(fast(checkpoint = path, seed = NULL))
  expect_same_fast(fast(cluster = local_cluster(2)))
})

test_that("a fit that stops short warns, and unused settings are named", {
  expect_warning(
    fit <- fast(control = run_control(max_passes = 2)), "not converged",
    class = "sccosin_warning"
  )
  expect_identical(fit$convergence$passes, 2L)
  expect_message(
    cosin(run_counts(), method = "fast", iter = 10, chains = 4),
    "does not use `iter` and `chains`"
  )
  expect_refusal(cosin(run_counts(), method = "quick"), "`method`")
})

test_that("a fit without draws is extended into a sampled one", {
  path <- withr::local_tempfile()
  fit <- fast(checkpoint = path)
  extend <- function(fit, ...) {
    extend_fit(fit, run_counts(), 20, ..., threads = 1, verbose = FALSE)
  }
  sampled <- extend(fit, checkpoint = path)
  expect_identical(n_draws(sampled), 40L)
  expect_equal(coef(sampled), coef(fit), tolerance = 0.05)
  expect_same_run(extend(fit, checkpoint = path), sampled)
  expect_identical(n_draws(extend(sampled, checkpoint = path)), 80L)
  again <- extend(slim_fit(sampled), checkpoint = path)
  expect_equal(coef(again), coef(fit), tolerance = 0.05)
  expect_false(identical(coef(again), coef(sampled)))
})

test_that("random intercepts give a linear mixed model's standard errors", {
  withr::local_seed(1)
  donor <- rep(1:12, each = 40)
  cells <- data.frame(
    donor = factor(donor), between = donor > 6, within = c(TRUE, FALSE)
  )
  shared <- matrix(stats::rnorm(100 * 12, 0, 0.3), 100)[, donor]
  x <- floor(exp(shared + stats::rnorm(length(shared), 4, 0.5)))
  effects <- function(design) {
    fit <- fast(x, design,
      col_data = cells, depth = FALSE, prior = cosin_prior(sigma2_beta = 100)
    )
    expect_identical(n_factors(fit), 0L)
    colMeans(fit$summaries$beta$sd)[2:3]
  }
  exact <- sqrt(c(4 * (0.3^2 + 0.5^2 / 40) / 12, 4 * 0.5^2 / 480))
  found <- effects(~ between + within + (1 | donor))
  expect_equal(found / exact, c(1, 1), tolerance = 0.06)
  # A sample within each donor adds nothing to these counts.
  nested <- effects(~ between + within + (1 | donor / within))
  expect_equal(nested / exact, c(1, 1), tolerance = 0.12)
})

test_that("a long run says how long it will take, once", {
  clock <- 0
  local_change("now", function(old) function() clock)
  foresee <- time_forecast(1000, suggest_fast = TRUE)
  short <- time_forecast(100, suggest_fast = TRUE)
  clock <- 3
  expect_message(foresee(5), "about 10 minutes.*fast")
  expect_silent(foresee(6))
  expect_silent(short(5))
})

test_that("the default run is short, unless a checkpoint has the old one", {
  expect_identical(default_length(1000, 50), list(iter = 1200, warmup = 200))
  expect_identical(default_length(500, 2000), list(iter = 7000, warmup = 1000))
  expect_identical(default_length(250, 2000)$iter, 13000)
  expect_identical(default_length(999L, 50000L)$iter, 3000)
  expect_null(given_length(NULL, NULL, NULL))
  expect_identical(given_length(400, NULL, NULL)$warmup, 200)
  expect_identical(given_length(NULL, 500, NULL)$iter, 2000)
  local_change("read_manifest", function(old) {
    function(path) list(settings = list(iter = 2000, warmup = 1000))
  })
  expect_identical(
    given_length(NULL, NULL, "a"), list(iter = 2000, warmup = 1000)
  )
})

test_that("few cells get a longer run, but `thin` keeps no more draws for it", {
  planned <- function(...) {
    local_change("run_chains", function(old) {
      function(model, settings, ...) rlang::abort("", "planned", run = settings)
    })
    run <- rlang::catch_cnd(cosin(small_cells(), ...), "planned")$run
    c(run$max_iter %||% run$iter, run$warmup, draws_to_keep(run))
  }
  expect_identical(planned(verbose = FALSE), c(25000, 1000, 500))
  expect_identical(planned(verbose = FALSE, thin = 1), c(2000, 1000, 2000))
})

# Calls `check(call, name)` for each type of each export that takes a fit.
# `call(fit)` gives the result.
for_each_accessor <- function(check) {
  # These need more than a fit and its counts, and have tests of their own.
  others <- c(
    "compare_factors", "contribution", "extend_fit", "plot_comparison",
    "write_report", "edit_factors", "factor_activity", "match_factors",
    "plot_activity", "replicate_factors", "write_factors"
  )
  data <- list(x = small_cells(), newdata = small_cells())
  for (name in setdiff(getNamespaceExports("sccosin"), others)) {
    arguments <- formals(get(name))
    if (names(arguments)[1] != "fit") next
    needed <- data[intersect(names(data), names(arguments))]
    # Only a fit of programs has active cells.
    types <- setdiff(eval(arguments$type %||% NA), "active")
    for (type in as.list(types)) {
      given <- c(needed, if (!is.na(type)) list(type = type))
      check(
        function(fit) suppressMessages(do.call(name, c(list(fit), given))),
        paste(name, type)
      )
    }
  }
}

test_that("every accessor and plot gives for a fast fit what it does for any", {
  for_each_accessor(function(call, name) {
    found <- call(small_fast())
    if (inherits(found, "ggplot")) {
      expect_gt(NROW(found$data), 1, label = name)
      expect_prints(found)
      return()
    }
    usual <- call(small_slim_fit())
    expect_identical(class(found), class(usual), info = name)
    if (is.matrix(found)) {
      expect_identical(rownames(found), rownames(usual), info = name)
      expect_true(all(is.finite(found)), info = name)
      expect_true(all(apply(found, 2, stats::sd) > 0), info = name)
    } else if (is.data.frame(found)) {
      expect_true(nrow(found) > 0 && !anyNA(found), info = name)
    }
    # A fast fit is diagnosed by its passes, not by its chains.
    if (identical(class(found), "data.frame")) {
      expect_identical(found[0, ], usual[0, ], info = name)
    }
  })
})

test_that("three genes that are high in eight cells get a factor", {
  x <- factor_counts(1000, 4000)[, ] %/% 6
  # They are common in the other cells too, as haemoglobins are.
  x[1:3, 1:8] <- 8 * max(x[1:3, ])
  fit <- fast(x, depth = FALSE, control = cosin_control(k_init = 2))
  expect_identical(n_factors(fit), 3L)
  expect_setequal(factor_genes(fit, 3)$gene, rownames(x)[1:3])
  expect_setequal(order(-factor_scores(fit)[, 3])[1:8], 1:8)
})

test_that("a start on a sample of the cells loses no rare program or batch", {
  x <- factor_counts(200, 3000)[, ]
  # The sample is whole blocks of 128 cells, and lacks the second.
  x[1:10, 131:140] <- 30 * x[1:10, 131:140] + 100
  cells <- data.frame(batch = seq_len(3000) %in% 150:250)
  x[101:200, cells$batch] <- 4 * x[101:200, cells$batch]
  fit <- function() {
    fast(x, ~batch, col_data = cells, depth = FALSE, control = run_control())
  }
  whole <- fit()
  local_change("pilot_cells", function(old) 500)
  piloted <- fit()
  expect_false(identical(coef(piloted), coef(whole)))
  expect_equal(coef(piloted), coef(whole), tolerance = 0.02)
  expect_identical(n_factors(piloted), 3L)
  expect_setequal(order(-factor_scores(piloted)[, 3])[1:10], 131:140)
})

test_that("the effects of unrelated pathways are small, and of others large", {
  x <- withr::with_seed(1, example_cells(200, 500))
  sets <- S4Vectors::metadata(x)$pathways
  effects <- pathway_effects(
    fast(x, ~batch, pathways = sets, control = cosin_control())
  )
  unrelated <- effects$pathway %in% setdiff(names(sets), example_programs)
  expect_gt(sum(unrelated), 15)
  expect_lt(max(abs(effects$estimate[unrelated])), 1)
  largest <- tapply(effects$estimate, effects$pathway, max)
  expect_gt(min(largest[example_programs]), 3)
})
