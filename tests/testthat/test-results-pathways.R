test_that("gamma and the enrichment are over the draws that hold the factor", {
  fit <- small_fit()
  effects <- pathway_effects(fit, min_stability = 0)
  expect_named(effects, c(
    "factor", "pathway", "estimate", "lower", "upper", "enrichment",
    "enrichment_lower", "enrichment_upper"
  ))
  inside <- pathway_members(fit)[, "stress"] == 1
  weights <- Map(
    function(loadings, noise) loadings^2 / noise[, 1],
    each_draw(fit, "lambda"), each_draw(fit, "sigma2")
  )
  gammas <- each_draw(fit, "gamma_B")
  for (h in seq_along(fit$factors$stability)) {
    on <- vapply(fit$factors$alignment, function(codes) h %in% abs(codes), NA)
    gamma <- vapply(gammas[on], function(x) x["stress", h], 0)
    enrichment <- vapply(weights[on], function(w) {
      means <- c(mean(w[inside, h]), mean(w[!inside, h]))
      means <- pmax(means, mean(w[, h]) / 100, 1e-300)
      log2(means[1] / means[2])
    }, 0)
    row <- effects[effects$pathway == "stress", ][h, ]
    expect_identical(row$factor, paste0("COSIN", h))
    expect_equal(row$estimate, mean(gamma))
    expect_equal(row$upper, stats::quantile(gamma, 0.95, names = FALSE))
    expect_equal(row$enrichment, stats::median(enrichment))
  }
  expect_true(all(effects$enrichment_lower <= effects$enrichment))
  expect_true(all(effects$enrichment_upper >= effects$enrichment))
})

test_that("a program's pathway leads its factor", {
  fit <- small_fit()
  truth <- S4Vectors::metadata(small_cells())$truth$scores[, "interferon"]
  likeness <- abs(stats::cor(factor_scores(fit), truth))
  effects <- pathway_effects(fit)
  own <- effects[effects$factor == rownames(likeness)[which.max(likeness)], ]
  expect_identical(own$pathway[which.max(own$enrichment)], "interferon")
  expect_gt(own$enrichment_lower[which.max(own$enrichment)], 0)
})

test_that("few random gene sets are flagged as enriched", {
  fit <- small_fit()
  n <- length(fit$model$genes)
  sets <- withr::with_seed(1, replicate(300, sample(n) <= sample(5:30, 1)))
  fit$model$w_b <- as_dgc(cbind(1, sets))
  table <- withr::with_seed(1, {
    enrichment_intervals(fit, stable_factors(fit, 0.5), c(0.05, 0.95))
  })
  share <- mean(excludes_zero(table[, 2], table[, 3]))
  expect_lt(share, 0.12)
  expect_gt(share, 0.005)
})

test_that("the random sets are always the same, and leave R's generator", {
  for (fit in list(small_fit(), small_slim_fit())) {
    first <- withr::with_seed(2, pathway_effects(fit))
    withr::local_seed(1)
    before <- .Random.seed
    expect_identical(pathway_effects(fit), first)
    expect_identical(.Random.seed, before)
  }
})

test_that("the summaries give nearly what the draws do", {
  drawn <- pathway_effects(small_fit())
  slim <- pathway_effects(small_slim_fit())
  expect_equal(slim[1:3], drawn[1:3])
  for (column in names(drawn)[-(1:3)]) {
    expect_gt(stats::cor(slim[[column]], drawn[[column]]), 0.95)
    error <- root_mean_square(slim[[column]] - drawn[[column]])
    expect_lt(error, 0.4 * stats::sd(drawn[[column]]))
  }
  all <- pathway_effects(small_slim_fit(), min_stability = 0)
  expect_identical(all$enrichment[all$factor %in% slim$factor], slim$enrichment)
})

test_that("a feature that is not 0/1 has gamma and no enrichment", {
  features <- cbind(score = sin(1:12), `a{b}` = rep(0:1, 6))
  rownames(features) <- paste0("G", 1:12)
  fit <- one_draw_fit(toy_counts(), ~0, pathways = features, depth = FALSE)
  expect_equal(as.matrix(pathway_members(fit)), features[, 2, drop = FALSE])
  effects <- pathway_effects(fit, min_stability = 0)
  expect_setequal(effects$pathway, colnames(features))
  expect_false(anyNA(effects$estimate))
  expect_identical(is.na(effects$enrichment), effects$pathway == "score")
})

test_that("without pathways or stable factors the table is empty", {
  empty <- pathway_effects(small_fit())[0, ]
  for (fit in list(lean_fit(), bare_fit(), noise_fit())) {
    expect_identical(pathway_effects(fit), empty)
  }
  expect_identical(dim(pathway_members(bare_fit())), c(2L, 0L))
})
