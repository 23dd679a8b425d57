# Five overlapping programs, drawn from the model itself.
model_study <- once(function() {
  withr::local_seed(1)
  sparse <- function(n, share, rate) {
    stats::rbinom(n, 1, share) * stats::rexp(n, rate)
  }
  shares <- c(0.5, 0.3, 0.2, 0.1, 0.05)
  scores <- vapply(shares, sparse, numeric(1500), n = 1500, rate = 2)
  loadings <- matrix(pmin(sparse(400 * 5, 0.15, 1), 2.5), 400)
  dispersion <- exp(stats::runif(400, log(0.05), log(1)))
  x <- counts_with(
    tcrossprod(loadings, scores), stats::rnorm(400, 0.3), 0.6, dispersion
  )
  list(
    x = x, scores = scores, loadings = loadings, dispersion = dispersion,
    fit = quiet_programs(x)
  )
})

test_that("the programs, scores and dispersions of the model are recovered", {
  study <- model_study()
  fit <- study$fit
  expect_identical(colnames(factor_scores(fit)), paste0("P", 1:5))
  own <- best_factors(study$scores, fit)
  expect_setequal(own, paste0("P", 1:5))
  scores <- factor_scores(fit)[, own]
  loadings <- factor_loadings(fit)[, own]
  expect_gte(min(scores, loadings), 0)
  expect_gt(min(diag(cor(scores, study$scores))), 0.9)
  expect_gt(min(diag(cor(loadings, study$loadings))), 0.9)
  # A loading times a score is a log fold change, whatever their scales.
  found <- tcrossprod(loadings, scores)
  truth <- tcrossprod(study$loadings, study$scores)
  expect_equal(sum(found * truth) / sum(found^2), 1, tolerance = 0.07)
  ratios <- sigma(fit)^2 / study$dispersion
  expect_equal(median(ratios), 1, tolerance = 0.05)
  expect_lt(mad(log(ratios)), 0.15)
})

test_that("cells and genes that are called active are so", {
  study <- model_study()
  own <- best_factors(study$scores, study$fit)
  active <- factor_scores(study$fit, "active")[, own]
  expect_gt(mean(study$scores[active > 0.9] > 0), 0.95)
  expect_gt(mean(active[study$scores > 0.6] > 0.9), 0.9)
  core <- factor_genes(study$fit)
  at <- cbind(match(core$gene, rownames(study$x)), match(core$factor, own))
  expect_gt(nrow(at), 50)
  expect_true(all(study$loadings[at] > 0 & core$direction == "up"))
})

test_that("scores are scaled so that their sum is their sum of squares", {
  means <- factor_scores(model_study()$fit)
  squares <- means^2 + factor_scores(model_study()$fit, "sd")^2
  expect_equal(colSums(squares), colSums(means))
})

test_that("projection gives the fitted scores, also at another depth", {
  withr::local_seed(1)
  study <- model_study()
  scores <- factor_scores(study$fit)
  sds <- apply(scores, 2, sd)
  again <- project_cells(study$fit, study$x)
  expect_lt(max(sqrt(colMeans((again - scores)^2)) / sds), 0.05)
  thinned <- replace(study$x, TRUE, rbinom(length(study$x), study$x, 0.3))
  shift <- colMeans(project_cells(study$fit, thinned) - scores) / sds
  expect_lt(max(abs(shift)), 0.1)
})

test_that("noise gives no program, however its depth varies", {
  withr::local_seed(1)
  noise <- counts_with(matrix(0, 300, 1000), rnorm(300, -1), 1, 1e-6)
  shuffled <- t(apply(model_study()$x, 1, sample))
  expect_identical(n_factors(quiet_programs(noise), 0), 0L)
  expect_identical(n_factors(quiet_programs(unname(shuffled)), 0), 0L)
})

test_that("Poisson counts converge, with dispersions near zero", {
  withr::local_seed(1)
  effects <- marker_effects(rbinom(200, 1, 0.3), 60, 15, 1.5)
  expect_silent(fit <- quiet_programs(counts_with(effects, 1, 0, 1e-9)))
  expect_lt(fit$convergence$passes, 20)
  expect_lt(median(sigma(fit)^2), 0.03)
})

test_that("markers that are off in other types converge", {
  withr::local_seed(1)
  type <- sample(3, 900, TRUE)
  fit <- quiet_programs(counts_with(marker_effects(type, 200, 20, 5), -3))
  expect_lt(fit$convergence$passes, 40)
  truth <- outer(type, 1:3, `==`)
  active <- factor_scores(fit, "active")[, best_factors(truth, fit)]
  expect_gt(mean(active[truth]), 0.99)
  expect_lt(mean(active[!truth]), 0.2)
})

test_that("a program of nearly all cells is not turned into its complement", {
  withr::local_seed(1)
  used <- vapply(c(0.05, 0.5, 0.9), rbinom, numeric(900), n = 900, size = 1)
  effects <- 2 * outer(ceiling(1:200 / 20), 1:3, `==`) %*% t(used)
  fit <- quiet_programs(counts_with(effects))
  own <- best_factors(used, fit)
  expect_gt(min(diag(cor(used, factor_scores(fit)[, own]))), 0.9)
  expect_setequal(factor_genes(fit, own[3])$gene, paste0("G", 41:60))
})

test_that("two genes alone, or one odd cell, make no program", {
  withr::local_seed(1)
  effects <- matrix(0, 200, 800)
  effects[1:2, ] <- rep(2 * rbinom(800, 1, 0.3), each = 2)
  effects[11:30, 1] <- 4
  expect_identical(n_factors(quiet_programs(counts_with(effects))), 0L)
})

test_that("more types are found than one search takes, and a rare one", {
  withr::local_seed(1)
  type <- c(rep(1:44, 25), rep(45, 6))
  x <- counts_with(marker_effects(type, 600, 10, 2.2), rnorm(600, -0.5, 0.5))
  fit <- quiet_programs(x)
  expect_identical(n_factors(fit), 45L)
  own <- best_factors(outer(type, 1:45, `==`), fit)
  expect_identical(anyDuplicated(own), 0L)
  expect_setequal(factor_genes(fit, own[45])$gene, paste0("G", 441:450))
  expect_lt(mean(factor_scores(fit, "active")[, own[45]]), 0.02)

  expect_warning(
    small <- quiet_programs(x, control = cosin_control(k_max = 10)),
    "room for only 10"
  )
  expect_identical(n_factors(small, 0), 10L)
})

test_that("without adaptation there are k_init programs", {
  control <- cosin_control(k_init = 3, adapt = FALSE)
  fit <- quiet_programs(model_study()$x[, 1:400], control = control)
  expect_identical(n_factors(fit, 0), 3L)
})

test_that("a type that the pilot lacks is found among all cells", {
  withr::local_seed(1)
  local_change("program_pilot_cells", function(old) 300)
  type <- replace(sample(3, 1280, TRUE), 70:85, 4)
  x <- counts_with(marker_effects(type, 150, 15, 2))
  fit <- quiet_programs(x)
  truth <- outer(type, 1:4, `==`)
  own <- best_factors(truth, fit)
  expect_gt(min(diag(cor(truth, factor_scores(fit)[, own]))), 0.9)
})

test_that("donors that the pilot lacks do not become programs", {
  withr::local_seed(1)
  local_change("program_pilot_cells", function(old) 400)
  donor <- rep(1:12, each = 125)
  effects <- marker_effects(sample(2, 1500, TRUE), 240, 15, 2) +
    marker_effects(donor + 4, 240, 15, 3)
  fit <- quiet_programs(counts_with(effects), ~ (1 | donor),
    col_data = data.frame(donor = letters[donor])
  )
  expect_identical(n_factors(fit), 2L)
})

test_that("effects are log fold changes against the typical gene", {
  withr::local_seed(1)
  arm <- rep(0:1, 400)
  change <- replace(numeric(300), 201:250, log(4))
  effects <- marker_effects(sample(3, 800, TRUE), 300, 20, 1.5) +
    outer(change + 0.7, arm)
  fit <- quiet_programs(counts_with(effects), ~arm,
    col_data = data.frame(arm = factor(arm))
  )
  found <- subset(covariate_effects(fit), term == "arm1")
  expect_equal(mean(found$estimate[change > 0]), log(4), tolerance = 0.05)
  covered <- found$lower < change & change < found$upper
  expect_gt(mean(covered), 0.83)
  expect_lt(mean(covered), 0.97)
})

test_that("the large effects of a few sparse genes are not shrunk away", {
  withr::local_seed(1)
  arm <- rep(0:1, 400)
  change <- replace(numeric(600), 1:30, log(4))
  x <- counts_with(outer(change, arm), c(rep(-2.8, 30), rnorm(570, -1, 1.5)))
  estimate <- function(...) {
    cells <- data.frame(arm = factor(arm))
    mean(coef(quiet_programs(x, ~arm, col_data = cells, ...))[1:30, "arm1"])
  }
  expect_equal(estimate(), log(4), tolerance = 0.15)
  # A variance that the user fixes is that of a normal prior.
  expect_lt(estimate(prior = cosin_prior(sigma2_beta = 0.05)), 0.6 * log(4))
})

test_that("random intercepts make donors the replicates", {
  withr::local_seed(1)
  donor <- rep(1:12, 50)
  cells <- data.frame(donor = letters[donor], arm = factor(donor %% 2))
  intercepts <- matrix(rnorm(300 * 12, 0, 0.4), 300)
  change <- rnorm(300, 0, 0.5)
  x <- counts_with(intercepts[, donor] + outer(change, donor %% 2), 1)
  fit <- quiet_programs(x, ~ arm + (1 | donor), col_data = cells)
  found <- subset(covariate_effects(fit), term == "arm1")
  change <- change - median(change)
  expect_equal(
    mean(found$lower < change & change < found$upper), 0.9,
    tolerance = 0.06
  )
  expect_equal(
    median(fit$summaries$random$donor$variance) / 0.16, 1,
    tolerance = 0.15
  )
  expect_identical(n_factors(fit), 0L)
})

test_that("more cells of the same donors do not narrow their intervals", {
  withr::local_seed(1)
  intercepts <- matrix(rnorm(20 * 8, 0, 0.5), 20)
  sds <- vapply(c(2e3, 1e5), function(n) {
    donor <- rep_len(1:8, n)
    x <- counts_with(intercepts[, donor], 3, dispersion = 0.05)
    fit <- quiet_programs(x, ~ arm + (1 | donor),
      col_data = data.frame(donor = letters[donor], arm = donor > 4),
      prior = cosin_prior(sigma2_beta = 100)
    )
    mean(fit$summaries$beta$sd[, 2])
  }, 0)
  expect_equal(sds[2] / sds[1], 1, tolerance = 0.1)
})

test_that("meta-covariates predict the effects", {
  withr::local_seed(1)
  gc <- as.vector(scale(rnorm(200)))
  batch <- rep(0:1, 200)
  x <- counts_with(outer(0.3 * gc + rnorm(200, 0, 0.1), batch))
  fit <- quiet_programs(x, ~batch, ~gc,
    col_data = data.frame(batch = factor(batch)), row_data = data.frame(gc)
  )
  found <- metacovariate_effects(fit)
  found <- found[found$metacovariate == "gc", ]
  expect_lt(max(abs(found$estimate - c(0, 0.3))), 0.03)
})

test_that("missing counts are left out, and not taken for zeros", {
  withr::local_seed(1)
  x <- model_study()$x[, 1:500]
  whole <- quiet_programs(x)
  x[1:200, 1:250] <- NA
  fit <- quiet_programs(x)
  baselines <- (coef(fit) - coef(whole))[, 1]
  expect_lt(abs(mean(baselines[1:200]) - mean(baselines[201:400])), 0.05)
  expect_lte(n_factors(fit), 5)
})

test_that("tiny and extreme counts give finite fits", {
  withr::local_seed(1)
  x <- model_study()$x[1:60, 1:80]
  odd <- replace(x, c(1, 200), c(1e7, 2e9))
  odd[2, ] <- 3
  odd[3, ] <- c(1, numeric(79))
  odd[, 5] <- 0
  for (counts in list(odd, x[1:2, ] + 1, x[, 1:3] + 1, x * 1e4)) {
    fit <- suppressWarnings(quiet_programs(counts))
    values <- c(
      coef(fit), sigma(fit), factor_scores(fit, min_stability = 0),
      factor_loadings(fit, min_stability = 0), fit$summaries$log_size
    )
    expect_true(all(is.finite(values)))
  }
})

test_that("what the model cannot take is refused, with the remedy", {
  x <- model_study()$x[1:20, 1:30]
  cells <- data.frame(batch = rep(c("a", "b"), 15))
  refused <- function(code, text) {
    expect_error(code, text, class = "sccosin_error")
  }
  refused(find_programs(), "is missing")
  refused(find_programs(x, ~ 0 + batch, col_data = cells), "an intercept")
  refused(find_programs(x, control = cosin_control(y_max = 5)), "y_max")
  refused(find_programs(x, k_max = 5), "cosin_control\\(k_max")
  refused(find_programs(x, signatures = list(a = "no")), "in `signatures`")
  refused(factor_scores(model_study()$fit, "active", TRUE), "scaled")
  refused(factor_scores(plain_run(), "active"), "find_programs")
})

test_that("there is room for 100 programs unless k_max is given", {
  room <- function(...) {
    program_settings(cosin_prior(), cosin_control(...), 1)$k_max
  }
  expect_identical(c(room(tolerance = 1e-3), room(k_max = 40)), c(100, 40))
  control <- cosin_control(k_init = 60, k_max = 80)
  expect_identical(program_settings(cosin_prior(), control, 1)$k_max, 80)
})
