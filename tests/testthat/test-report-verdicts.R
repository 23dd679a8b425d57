# Two programs are renamed, and the common one is dropped.
edited_fit <- once(function() {
  fit <- replicated_fits()$programs
  names <- planted_factors(fit)
  new <- stats::setNames(c("<b>own</b>", "shared"), names[3:2])
  edit_factors(fit, new, drop = names[["common"]])
})

test_that("a report leads with the verdicts, under the edited names", {
  fit <- edited_fit()
  fit$model$symbols[21:40] <- paste0("RPL", 1:20)
  comparison <- compare_factors(fit, ~arm, "donor")
  text <- report_text(fit, comparison = comparison)
  table <- report_table(text, "programs")
  expect_identical(names(table)[1:2], c("Program", "Verdict"))
  own <- match(c("shared", "<b>own</b>"), table$Program)
  expect_identical(table$Verdict[own], c("replicated", "one sample (D1)"))
  expect_false(is.unsorted(table$Verdict != "replicated"))
  expect_identical(table$Note[own], c("ribosomal", NA))
  expect_match(text, "Verdict: one sample (D1).", fixed = TRUE)
  expect_match(text, "G[0-9]+ [(]one sample[)]")
  expect_match(text, "fitted independently to two halves of the 6 samples")
  expect_match(text, "1 factor was left out")
  expect_no_match(text, "<b>own</b>", fixed = TRUE)
  for (name in c("programs", "core-genes", "scores", "comparison")) {
    expect_setequal(
      report_table(text, name)$Program, colnames(factor_scores(fit))
    )
  }
})

test_that("a report without verdicts speaks of none", {
  text <- report_text(cohort_fits()$programs)
  expect_no_match(text, "Verdict|replicated|projected|left out by")
})

test_that("a comparison from before an edit is refused", {
  fit <- cohort_fits()$programs
  before <- compare_factors(fit, ~arm, "donor")
  expect_refusal(
    report_text(edit_factors(fit, drop = 1), comparison = before), "dropped"
  )
  expect_refusal(
    report_text(edit_factors(fit, c(P1 = "NK")), comparison = before),
    "edit_factors"
  )
})

test_that("a projected fit is reported, also where it lacks genes", {
  x <- cohort_study(3, cells = 240)
  for (fit in replicated_fits()) {
    projected <- project_cells(fit, x, type = "fit")
    expect_match(report_text(projected, x = x), "Observed and simulated")
    fewer <- suppressMessages(project_cells(fit, x[-(21:23), ], type = "fit"))
    text <- report_text(fewer, x = x[-(21:23), ])
    expect_match(text, "160 genes in 720 cells were analysed")
    expect_match(text, "240 cells of this report .* 157 shared genes")
    expect_identical(max(report_table(text, "programs")$`Missing genes`), 3L)
    expect_refusal(plot_predictive(fewer, x[-(21:23), ]), "projection lack")
  }
})

test_that("plots take replicated factors first, and say which are not", {
  fit <- edited_fit()
  fit$replication$verdict[] <- "replicated"
  fit$replication$verdict[select_factors(fit, "shared")] <- "not replicated"
  kept <- colnames(factor_scores(fit))
  expect_identical(
    levels(plot_loadings(fit)$data$panel), c(setdiff(kept, "shared"), "shared")
  )
  plots <- list(
    plot_loadings(fit), plot_contributions(fit), plot_scores(fit, "shared"),
    plot_comparison(fit, ~arm, "donor")
  )
  for (plot in plots) expect_drawn(plot, "Not replicated: shared.")
  expect_drawn(plot_scores(fit), "All are replicated")
  expect_setequal(plot(fit)$data$factor, kept)
  expect_drawn(plot(fit), "not replicated")
  expect_drawn(plot_variance(fit), "<b>own</b>")
})
