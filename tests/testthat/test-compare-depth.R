test_that("a depth that follows the condition is named, if it can bias", {
  cells <- cells_of(study_samples())
  cells$third <- rep_len(c("a", "b", "c"), nrow(cells))
  compare <- function(ratio, among = TRUE, design = ~ donor + condition,
                      sd = 0.5, sample = paired) {
    noise <- withr::with_seed(2, stats::rnorm(nrow(cells), sd = sd))
    depth <- log(ratio) * (cells$condition == "stim" & among) + noise
    # Depth differs more between the types, so the fit's slope takes little.
    depth <- depth + 2 * level_codes(cells$third)
    fit <- study_fit(cells, x = cbind(log_depth = depth / 0.5))
    fit$model$recipe$design$depth$scale <- 0.5
    compare_factors(fit, design, sample, by = "third")
  }
  warns <- function(code, pattern) {
    expect_report(code, pattern, "sccosin_warning")
  }
  warns(compare(0.5), "factor of (1.[89]|2).*find_programs.*compare_genes")
  warns(compare(1.1, sd = 0.05), "factor of 1.1")
  expect_silent(compare(1.01, sd = 0.001))
  expect_silent(compare(1))
  expect_silent(compare(1.6, among = cells$third == "a"))
  expect_silent(compare(0.5, design = ~arm, sample = "donor"))
})

test_that("a depth that is nearly the condition gives one warning", {
  cells <- cells_of(study_samples())
  depth <- (cells$condition == "stim") + sin(seq_len(nrow(cells))) / 2
  fit <- study_fit(cells, x = cbind(log_depth = depth))
  fit$model$recipe$design$depth$scale <- 1
  expect_report(
    compare_factors(fit, ~ donor + condition, paired),
    "a factor of.*through \"log_depth\"", "sccosin_warning"
  )
})

test_that("real fits warn of depth, whatever `depth` was, and for genes too", {
  cells <- cells_of(data.frame(donor = 1:12, arm = c("a", "b"), n = 25))
  cells$batch <- cells$arm
  fitted <- function(share, design = ~1, ...) {
    size <- withr::with_seed(3, exp(stats::rnorm(300, sd = 0.4))) *
      ifelse(cells$arm == "b", share, 1)
    counts <- study_counts(cells, 2 * (cells$type == "T"), size)
    cosin(counts, design, ...,
      col_data = cells[union(c("donor", "arm"), all.vars(design))],
      method = "fast", seed = 1, threads = 1, verbose = FALSE
    )
  }
  warns <- function(code) {
    expect_report(code, "depth differs.*\"armb\"", "sccosin_warning")
  }
  warns(compare_factors(fitted(0.8), ~arm, "donor"))
  fit <- fitted(0.6, depth = FALSE)
  warns(compare_factors(fit, ~arm, "donor"))
  # As in a fit of format 2.
  fit$model$log_depth <- NULL
  warns(compare_factors(fit, ~arm, "donor"))
  expect_silent(compare_factors(fitted(1, depth = FALSE), ~arm, "donor"))
  warns(covariate_effects(fitted(0.7, ~ arm + (1 | donor))))
  expect_silent(covariate_effects(fitted(1, ~ arm + (1 | donor))))
  expect_silent(covariate_effects(fitted(0.7, ~batch)))

  new <- transform(cells, donor = donor + 12, batch = NULL)
  counts <- study_counts(new, 2 * (new$type == "T"), 1 - (new$arm == "b") / 2)
  projected <- function(design) {
    suppressMessages(project_cells(fitted(1, design, depth = FALSE), counts,
      col_data = new, type = "fit", threads = 1
    ))
  }
  warns(compare_factors(projected(~ (1 | donor)), ~arm, "donor"))
  expect_silent(covariate_effects(projected(~arm)))
})

test_that("the programs of find_programs() are compared free of depth", {
  withr::local_seed(1)
  cells <- cells_of(data.frame(donor = 1:12, arm = c("a", "b"), n = 150))
  size <- ifelse(cells$arm == "b", 0.1, 1)
  active <- stats::runif(nrow(cells)) < 0.3
  strength <- active * stats::rexp(nrow(cells), 2)
  effects <- rbind(strength, 2 * (cells$type == "B"))
  means <- exp(cbind(1:150 <= 25, 1:150 > 125) %*% pmin(effects, 2))
  counts <- matrix(stats::rpois(length(means), t(t(means) * size)), 150)
  fit <- find_programs(counts,
    col_data = cells, seed = 1, threads = 1, verbose = FALSE
  )
  scores <- factor_scores(fit)
  best <- function(truth) colnames(scores)[which.max(stats::cor(scores, truth))]
  found <- expect_silent(compare_factors(fit, ~arm, "donor"))
  own <- found[found$factor == best(effects[1, ]), ]
  expect_gt(own$p_value, 0.01)

  study <- describe_scores(fit, ~arm, "donor", NULL, NULL, NULL)
  # How much of a true score's rise is kept, in each arm.
  kept <- function(scores) {
    vapply(split(seq_along(size), cells$arm), function(own) {
      stats::cov(scores[own, best(effects[1, ])], effects[1, own])
    }, 0)
  }
  loss <- function(scores) abs(log(kept(scores)[["b"]] / kept(scores)[["a"]]))
  expect_lt(loss(unshrunk_scores(fit, scores, study)), loss(scores))

  by_type <- expect_report(compare_factors(fit, ~arm, "donor", "type"), "Left")
  expect_identical(by_type$group[by_type$factor == best(effects[2, ])], "B")

  # At a tenth of the depth, a finding comes with a warning.
  raised <- outer(1:150 %in% 51:75, cells$arm == "b" & cells$type == "T", "&")
  counts[raised] <- stats::rpois(sum(raised), 2)
  fit <- quiet_programs(counts, col_data = cells)
  expect_warning(compare_factors(fit, ~arm, "donor"), "more than 3-fold")
})
