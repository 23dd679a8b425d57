test_that("a fit prints on one screen", {
  fit <- small_fit()
  lines <- utils::capture.output(shown <- withVisible(print(fit)))
  expect_identical(shown, list(value = fit, visible = FALSE))
  expect_lte(length(lines), 24)
  expect_match(lines[1], "genes by 120 cells")
  expect_match(lines[2], paste(n_factors(fit), "stable"))
  expect_output(print(lean_fit()), "Score draws: kept for")
})

test_that("both say when the chains disagree, and only then", {
  fit <- small_fit()
  for (agreement in c(0.5, 1)) {
    fit$agreement <- agreement
    lines <- utils::capture.output(print(fit), print(summary(fit)))
    expect_equal(sum(grepl("chains disagree", lines)), 2 * (agreement < 1))
  }
})

test_that("the table of factors agrees with the accessors", {
  fit <- small_fit()
  fit$model$symbols <- toupper(fit$model$genes)
  factors <- summary(fit)$factors
  loadings <- factor_loadings(fit)
  expect_identical(factors$factor, colnames(loadings))
  product <- outer(loadings[, 2], factor_scores(fit)[, 2])
  expect_equal(factors$size[2], sqrt(sum(product^2) / 120))
  core <- factor_genes(fit, 2)
  expect_identical(factors$genes[2], nrow(core))
  expect_identical(factors$top_genes[2], toString(toupper(core$gene[1:5])))
  expect_identical(factors$share[2], with(variance_explained(fit), {
    share[source == factors$factor[2]]
  }))
  expect_identical(
    summary(fit, min_stability = 0)$factors$stability, fit$factors$stability
  )
})

test_that("only a pathway that passes the test is named", {
  factors <- summary(small_fit())$factors
  named <- factors[!is.na(factors$top_pathway), ]
  expect_true("interferon" %in% named$top_pathway)
  expect_true(all(named$top_pathway %in% example_programs))
  expect_true(all(named$pathway_fdr < 0.05))
  expect_output(print(summary(small_fit())), "up .* interferon")
})

test_that("a gene that goes down is printed with a minus sign", {
  fit <- flip_factors(planted_fit(), 1)
  expect_output(print(summary(fit)), "-G1, -G2, -G3, -G4, -G5")
  expect_identical(summary(fit)$factors$top_genes, "G1, G2, G3, G4, G5")
})

test_that("a summary explains its table, and says how to get names", {
  printed <- function(fit) {
    paste(trimws(utils::capture.output(print(summary(fit)))), collapse = " ")
  }
  expect_match(printed(planted_fit()), "counts its core genes")
  expect_match(printed(planted_fit()), "No pathway names a factor")
  expect_no_match(printed(small_fit()), "No pathway names")
  expect_match(printed(small_fit()), "Meta-covariates: .*gc")
  expect_no_match(printed(noise_fit()), "core genes|No pathway|Meta-cov")
})

test_that("fits without draws say how they were made", {
  slim <- small_slim_fit()
  expect_identical(summary(slim)$factors, summary(small_fit())$factors)
  expect_output(print(slim), "Draws: 100, from 2 chains .* summaries")
  fast <- planted_fit()
  expect_output(print(fast), "Method: fast, converged after 7 passes")
  fast$convergence$converged <- FALSE
  fast$model$groups <- list(donor = factor(1:8))
  expect_output(print(fast), "donor [(]8 levels[)].*not converged")
})

test_that("the table of covariates describes each term's effects", {
  fit <- small_fit()
  table <- summary(fit, level = 0.5)$covariates
  expect_identical(table$term, colnames(coef(fit)))
  expect_equal(
    unname(as.matrix(table[2:6])),
    unname(t(apply(coef(fit), 2, stats::quantile)))
  )
  effects <- covariate_effects(fit, level = 0.5)
  batch <- effects[effects$term == "batchB", ]
  expect_identical(table$genes[2], sum(batch$lower * batch$upper > 0))
})

test_that("the intercept alone is not printed as a covariate's effect", {
  shown <- summary(small_fit())
  expect_output(print(shown), "Covariate effects")
  shown$covariates <- shown$covariates[1, ]
  expect_no_match(utils::capture.output(print(shown)), "Covariate effects")
})

test_that("long names are cut to the console", {
  shown <- summary(small_fit())
  shown$factors$top_pathway[1] <- strrep("{LONG}_", 20)
  lines <- utils::capture.output(print(shown))
  expect_lte(max(nchar(lines)), getOption("width"))
  expect_match(lines, "COSIN1 .*[{]LONG[}].*[.]{3}$", all = FALSE)
})

test_that("a fit without factors or covariates has empty tables", {
  full <- summary(small_fit())
  expect_identical(summary(noise_fit())$factors, full$factors[0, ])
  expect_identical(summary(bare_fit())$covariates, full$covariates[0, ])
  expect_output(print(summary(noise_fit())), "0 stable")
  expect_output(print(summary(bare_fit())), "Covariates: none")
})

test_that("a summary says which model was fitted", {
  programs <- printed_summary(cohort_fits()$programs)
  expect_match(programs, "^Gene programs of .* Method: the program model")
  expect_no_match(programs, "COSIN|fast|minus sign")
  paper <- printed_summary(flip_factors(planted_fit(), 1))
  expect_match(paper, "^A COSIN fit .* minus sign")
})
