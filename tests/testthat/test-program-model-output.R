fit <- model_fit()
study <- model_study()

test_that("what needs the sampler says so, and names cosin()", {
  refused <- function(code) {
    expect_error(code, "sampler.*cosin\\(\\)", class = "sccosin_error")
  }
  refused(extend_fit(fit, study$x, 10))
  refused(posterior::as_draws_df(fit))
  refused(plot_trace(fit, "sigma2"))
  expect_identical(slim_fit(fit), fit)
})

test_that("a fit that has not converged is not sent to the sampler", {
  expect_true(diagnose(fit)$converged)
  expect_warning(
    short <- fit_study(study, control = cosin_control(max_passes = 2)),
    "had not converged"
  )
  advice <- lapply(list(short, fit), function(x) attr(diagnose(x), "advice"))
  expect_match(advice[[1]][1], "Allow more passes")
  expect_no_match(unlist(advice), "extend_fit|fast fit|Inf")
})

test_that("colours start at zero where nothing can be negative", {
  lowest <- function(plot) plot$scales$get_scales("fill")$limits[1]
  expect_identical(lowest(plot_contributions(fit)), 0)
  faint <- plot_contributions(fit, "no/thing")
  expect_identical(faint$scales$get_scales("fill")$limits, c(0, 1))
  expect_identical(lowest(plot_pathways(fit, type = "fdr")), 0)
  expect_lt(lowest(plot_pathways(fit)), 0)
})

test_that("plots name the signatures, and draw the core's leading genes", {
  plots <- list(
    plot(fit, 0), plot_variance(fit, 0), plot_loadings(fit, 4),
    plot_scores(fit, 1:4), plot_contributions(fit, "no/thing"),
    plot_pathways(fit, min_stability = 0)
  )
  for (plot in plots) expect_drawn(plot, "no/thing")
  expect_setequal(
    plot_loadings(fit, 1, n_genes = 5)$data$gene, factor_genes(fit, 1)$gene[1:5]
  )
  expect_drawn(plot_covariates(fit), "log fold changes")
})

test_that("simulated statistics follow the observed ones", {
  data <- plot_predictive(fit, study$x)$data
  expect_lt(mean(abs(data$simulated - data$observed)), 0.04)
})

test_that("the report describes the program model and the signatures", {
  text <- gsub("\\s+", " ", report_text(fit, min_stability = 0))
  expect_match(text, "negative binomial factor model")
  expect_no_match(text, "Laplace|extend_fit|down genes|a_sigma|deviation of")
  expect_identical(
    report_table(text, "signatures")[c("Signature", "Supported")],
    list(Signature = c("T cell <1>", "no/thing"), Supported = c("yes", "no"))
  )
  expect_match(text, 'id="program-3" data-program="T cell &lt;1&gt;"')
  expect_match(text, 'id="P1"')
})

test_that("the highest group is judged by the scores' own spread", {
  uses <- attr(study, "truth")$scores[, 3] > 0
  faint <- fit
  faint$factors$scores$mean <- fit$factors$scores$mean / 10
  scores <- group_scores(faint, list(uses = uses), "uses", 0.5)
  expect_identical(
    highest_groups(scores, c("P1", "T cell <1>")),
    c(P1 = NA, `T cell <1>` = "TRUE")
  )
})

for (programs in 0:1) {
  test_that(paste("everything works with", programs, "programs"), {
    plain <- plain_study(programs)
    fit <- plain$fit
    expect_identical(n_factors(fit, 0), programs)
    expect_equal(stats::sd(residuals(fit, plain$x, seed = 1)), 1,
      tolerance = 0.05
    )
    expect_equal(predict(fit, "mean", newdata = plain$x), fitted(fit),
      tolerance = 0.05
    )
    expect_identical(dim(predict(fit, genes = 1)), c(1L, 200L))
    expect_identical(nrow(pathway_effects(fit)), programs)
    expect_identical(igraph::ecount(gene_network(fit)) > 0, programs > 0)
    plots <- list(
      plot, plot_variance, plot_scores, plot_loadings, plot_contributions,
      plot_covariates, plot_metacovariates, plot_pathways, plot_network,
      plot_trace
    )
    for (plot in plots) expect_prints(plot(fit))
    expect_match(report_text(fit, x = plain$x), paste(programs, "program"))
  })
}
