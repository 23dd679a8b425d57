# Saved by earlier releases with tools/fixtures.R, and never made again. No test
# here may depend on what new sweeps draw.

for (folder in dir(test_path("fixtures"), "^format-", full.names = TRUE)) {
  version <- as.integer(sub("format-", "", basename(folder)))
  inputs <- readRDS(file.path(folder, "inputs.rds"))
  fit <- readRDS(file.path(folder, "fit.rds"))
  reference <- readRDS(file.path(folder, "reference.rds"))
  named <- function(text) paste0("format ", version, ": ", text)

  test_that(named("a saved fit gives its saved summaries"), {
    expect_identical(fit$format_version, version)
    found <- fixture_summaries(fit)[names(reference$summaries)]
    expect_equal(found, reference$summaries, tolerance = 1e-5)
    expect_output(print(summary(fit)), "COSIN1")
    expect_s3_class(diagnose(fit), "cosin_diagnosis")
    expect_prints(plot_scores(fit))
  })

  test_that(named("a saved fit migrates once, and can be slimmed"), {
    migrated <- check_fit(fit)
    expect_identical(migrated$format_version, format_version)
    expect_identical(check_fit(migrated), migrated)
    expect_identical(migrated$settings$method, "mcmc")
    expect_identical(migrated$factors$stability, fit$factors$stability)
    expect_length(migrated$factors$reliability, n_factors(fit, 0))
    expect_equal(coef(slim_fit(fit)), reference$summaries$coef)
  })

  test_that(named("a saved fit projects cells"), {
    found <- project_cells(fit, inputs$x, col_data = inputs$col_data, seed = 1)
    expect_gt(stats::cor(found[, 1], reference$summaries$scores$mean[, 1]), 0.9)
  })

  test_that(named("a saved fit extends, and keeps its draws"), {
    longer <- ignoring_k_max(extend_fit(fit, inputs$x, 4, verbose = FALSE))
    before <- reference$summaries$draws
    after <- fixture_draws(longer)
    expect_identical(nrow(after), nrow(before) + 2L)
    expect_identical(after[seq_len(nrow(before)), , ], before)
    expect_true(all(is.finite(after)))
    expect_identical(longer$format_version, format_version)
  })

  test_that(named("a saved checkpoint carries on, and keeps its draws"), {
    path <- local_checkpoint(folder, "run")
    expect_identical(saved_sweeps(path), reference$checkpoint$sweeps)
    inputs$seed <- NULL
    resumed <- fixture_run(inputs, checkpoint = path)
    before <- reference$checkpoint$draws
    after <- fixture_draws(resumed)
    expect_identical(dim(after), dim(reference$summaries$draws))
    expect_identical(after[seq_len(nrow(before)), , ], before)
    expect_identical(saved_sweeps(path), inputs$iter)

    scores <- reference$summaries$scores$mean[, 1]
    expect_gt(stats::cancor(scores, factor_scores(resumed))$cor, 0.9)
  })

  # Format 1 had no fast fits, slim fits or random terms.
  if (version < 2) next
  others <- readRDS(file.path(folder, "donors.rds"))

  test_that(named("fits with a random term give their saved summaries"), {
    for (saved in others) {
      found <- fixture_summaries(saved$fit)[names(saved$summaries)]
      expect_equal(found, saved$summaries, tolerance = 1e-5)
      longer <- ignoring_k_max(
        extend_fit(saved$fit, inputs$x, 4, threads = 1, verbose = FALSE)
      )
      expect_true(all(is.finite(fixture_draws(longer))))
    }
  })

  test_that(named("a fast fit's checkpoint carries on"), {
    path <- local_checkpoint(folder, "fast")
    before <- read_record(file.path(path, "fast", "chain-1-state"))$state
    resumed <- fixture_fast(inputs, checkpoint = path)
    expect_identical(
      resumed$convergence$log_lik[seq_along(before$log_likelihoods)],
      before$log_likelihoods
    )
    expect_equal(coef(resumed), others$fast$summaries$coef, tolerance = 0.02)
  })

  # Format 2 had no fits of programs.
  if (version < 3) next
  programs <- readRDS(file.path(folder, "programs.rds"))
  scores <- factor_scores(programs$fit)

  test_that(named("a fit of programs gives its saved summaries"), {
    expect_identical(programs$fit$format_version, version)
    found <- fixture_summaries(programs$fit)[names(programs$summaries)]
    expect_equal(found, programs$summaries, tolerance = 1e-5)
    expect_output(print(summary(programs$fit)), "T cell <1>", fixed = TRUE)
    expect_prints(plot_scores(programs$fit))
  })

  test_that(named("a fit of programs projects cells"), {
    study <- programs$inputs
    found <- project_cells(programs$fit, study$x, col_data = study$col_data)
    expect_gt(min(diag(stats::cor(found, scores))), 0.9)
  })

  test_that(named("an unfinished checkpoint of programs carries on"), {
    path <- local_checkpoint(folder, "prog")
    before <- read_record(file.path(path, "programs", "chain-1-state"))$state
    expect_equal(before$finished, 0)
    resumed <- fit_study(programs$inputs, checkpoint = path)
    passes <- seq_along(before$log_likelihoods)
    expect_gt(resumed$convergence$passes, length(passes))
    expect_identical(
      resumed$convergence$log_lik[passes], before$log_likelihoods
    )
    likeness <- stats::cor(scores, factor_scores(resumed))
    expect_gt(min(apply(likeness, 1, max)), 0.9)
  })
}

test_that("a saved fit works in a process that has loaded nothing else", {
  skip_without_workers()
  path <- normalizePath(test_path("fixtures", "format-1", "fit.rds"))
  edges <- function(path) igraph::ecount(sccosin::gene_network(readRDS(path)))
  expect_identical(callr::r(edges, list(path)), edges(path))
})

test_that("a fit of format 1 keeps the enrichment intervals that it gave", {
  fit <- readRDS(test_path("fixtures", "format-1", "fit.rds"))
  expect_equal(
    pathway_effects(fit)$enrichment_lower, c(-0.953211, -1.65315),
    tolerance = 1e-5
  )
})
