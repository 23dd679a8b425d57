# Six donors in two conditions. Genes 1 to 20 are a program of the T cells and
# 21 to 40 one of all cells, which stimulation raises. Genes 41 to 60 are one
# that it leaves alone. "Shared" rises weakly with the first two.
stimulated_study <- once(function() {
  cells <- expand.grid(
    cell_type = c("T", "B", "NK"), condition = c("control", "stimulated"),
    donor = paste0("D", 1:6), cell = 1:15
  )[1:3]
  n <- nrow(cells)
  genes <- c(paste0("G", 1:97), "Shared", "Flat", "Unfitted")
  loadings <- outer(ceiling(1:100 / 20), 1:3, "==") * 1.5
  loadings[98, 1:2] <- 1.1
  counts <- withr::with_seed(1, {
    scores <- rbind(
      cells$cell_type == "T",
      stats::runif(n) < ifelse(cells$condition == "control", 0.05, 0.7),
      stats::runif(n) < 0.3
    )
    means <- 3 * exp(loadings %*% scores)
    matrix(stats::rpois(100 * n, means), 100, dimnames = list(genes, NULL))
  })
  fit <- find_programs(counts,
    col_data = cells, exclude_row = "Unfitted", threads = 1, verbose = FALSE
  )
  fit <- edit_factors(fit, c(P2 = "P12", P3 = "my <program>"))
  compare <- function(test, x, ...) {
    suppressMessages(
      test(x, ~ donor + condition, c("donor", "condition"), "cell_type", ...)
    )
  }
  list(
    fit = fit, comparison = compare(compare_factors, fit),
    genes = compare(compare_genes, counts, col_data = cells),
    abundance = compare(compare_abundance, fit)
  )
})

study_report <- once(function() do.call(report_text, stimulated_study()))

study_answers <- once(function() {
  seen <- browse_report(study_report(), test_path("use-study-report.js"))
  c(seen$found, list(console = seen$console))
})

test_that("in a browser, one cell type's significant changes are saved", {
  found <- study_answers()
  table <- stimulated_study()$comparison
  expect_identical(found$typedGroups, table$group[table$group == "T"])
  wanted <- table[table$group == "T" & table$fdr < 0.05, ]
  expect_lt(nrow(wanted), min(sum(table$group == "T"), sum(table$fdr < 0.05)))
  saved <- utils::read.csv(text = substring(found$csv, 2))
  expect_gt(nrow(saved), 0)
  expect_match(saved$Term, "stimulated vs control")
  expect_says(found$filteredRows, paste("filtered from", nrow(table)))
  expect_equal(sort(saved$Difference), sort(wanted$estimate), tolerance = 1e-5)
})

test_that("in a browser, all of a program's genes are copied", {
  genes <- factor_genes(stimulated_study()$fit, "P1")$symbol
  expect_gt(length(genes), 12)
  expect_identical(study_answers()$copied, paste(genes, collapse = "\n"))
})

test_that("in a browser, a gene is found in all its programs, or explained", {
  found <- study_answers()
  core <- factor_genes(stimulated_study()$fit)
  core$rank <- stats::ave(core$estimate, core$factor, FUN = seq_along)
  shared <- core[core$gene == "Shared", ]
  expect_gt(min(shared$rank), 5)
  expect_identical(found$programs, shared$factor)
  expect_identical(found$filteredPrograms, shared$factor)
  expect_says(found$answers$shared, "Shared is a core gene of 2 programs")
  expect_says(found$answers$Flat, "was fitted, and is a core gene of no")
  expect_says(found$answers$Unfitted, "in the data but was not fitted")
  expect_says(found$noRows, "in the data but was not fitted")
  expect_says(found$answers$Misspelt, "No gene named Misspelt")
  expect_says(found$gaps, "not tested between conditions in cells that hardly")
  many <- data.frame(whole = rep(TRUE, most_table_rows + 1))
  expect_says(untested_sentence(many), "only some of the tests")
})

test_that("in a browser, links, paging, printing and Back keep their place", {
  found <- study_answers()
  rows <- nrow(factor_genes(stimulated_study()$fit))
  expect_identical(found$console, character())
  expect_identical(unique(found$numbered), "P1")
  expect_identical(found$brokenLinks, 0L)
  expect_true(found$keptFocus)
  expect_equal(found$rows, c(rows, (rows - 1) %% 10 + 1))
  expect_identical(found$panel, "Scores by condition")
  expect_lt(abs(found$headingGap), 2)
})

test_that("a report holds activity, changed genes and abundances", {
  study <- stimulated_study()
  text <- study_report()
  scores <- data.frame(report_table(text, "scores"))
  expect_equal(
    scores$Active[scores$Column == "cell_type"],
    factor_activity(study$fit, "cell_type")$active,
    tolerance = 1e-5
  )
  genes <- report_table(text, "genes")
  expect_equal(genes$FDR, sort(study$genes$fdr), tolerance = 1e-5)
  core <- factor_genes(study$fit)
  expect_setequal(genes$Gene[!is.na(genes$Programs)], core$gene)
  expect_identical(report_table(text, "abundance")$Cells, study$abundance$group)
  expect_says(
    text, paste(sum(study$genes$fdr < 0.05), "of 300 tests show"),
    "0 of 3 tests show", 'id="activity"'
  )
  expect_no_match(text, "This is a selection")
})

test_that("the methods give the design of each of the three comparisons", {
  for (tests in stimulated_study()[c("comparison", "genes", "abundance")]) {
    expect_says(
      paste(design_sentences(tests), collapse = " "),
      "12 samples (by donor and condition) from 6 individuals",
      "paired within the 6 levels of donor"
    )
  }
})

test_that("programs are adjusted for depth, and their order is explained", {
  expect_says(study_report(), "<td>sequencing depth</td>", "the longest bar")
})

test_that("the overview gives the whole rule for a program's name", {
  said <- function(fit) paste(overview_text(list(fit = fit), "Top gene set"))
  expect_match(said(stimulated_study()$fit), "covers the leading genes")
  expect_no_match(said(small_fit()), "covers")
})

test_that("the saved overview keeps the core genes' directions", {
  fit <- small_fit()
  loadings <- fit$factors$loadings$mean
  fit$factors$loadings$mean <- loadings * rep_len(c(1, -1), nrow(loadings))
  core <- factor_genes(fit, 1)
  saved <- report_table(report_text(fit), "programs")
  for (side in c("up", "down")) {
    expect_identical(
      saved[[paste("Core genes,", side)]][1],
      toString(core$symbol[core$direction == side])
    )
  }
})

test_that("the methods state the design and the rules", {
  expect_says(
    study_report(), "12 samples (by donor and condition) from 6 individuals",
    "~ donor + condition, with the samples paired within the 6 levels of donor",
    "over all tested programs and groups", "Benjamini and Bogomolov", "LinDA",
    "variance of Pearson residuals", "up to the 100 strongest"
  )
  sampler <- function(converged) {
    diagnosis <- data.frame(quantity = c("beta", "Omega"), converged)
    sampler_sentence(list(fit = bare_fit(), diagnosis = diagnosis))
  }
  expect_match(sampler(c(1, 0.5)), "had not converged.* of Omega")
  expect_match(sampler(c(1, 0.95)), "sampler converged")
})

test_that("a table from another fit, or of another kind, is refused", {
  study <- stimulated_study()
  swapped <- edit_factors(study$fit, c(P1 = "P12", P12 = "P1"))
  expect_refusal(
    report_text(swapped, comparison = study$comparison[-1, ]), "another fit"
  )
  expect_refusal(report_text(study$fit, comparison = study$genes), "as `genes`")
  expect_refusal(report_text(study$fit, genes = study$abundance), "`abundance`")
  expect_refusal(report_text(study$fit, abundance = 1), "compare_abundance")
})

test_that("some of a comparison's rows are not counted as all its tests", {
  study <- stimulated_study()
  clear <- subset(study$comparison, fdr < 0.05)
  expect_message(
    text <- report_text(study$fit, comparison = clear), "no record of its fit"
  )
  expect_says(text, "This is a selection", "12 samples. Their design is not")
  expect_no_match(text, "of [0-9]+ tests show|Not tested")
})

test_that("a card shows a fall beside larger rises", {
  effects <- data.frame(
    group = letters[1:7], label = "arm", estimate = c(6:1, -0.5), fdr = 0.01,
    p_value = 0.001
  )
  expect_says(
    as.character(change_list(effects, TRUE)), "+6.00 in a", "-0.50 in g",
    "5 of 7 differences"
  )
})

test_that("the banner says what to trust, and names no function", {
  banner <- function(text) {
    regmatches(text, regexpr('(?s)<p class="status.*?</p>', text, perl = TRUE))
  }
  expect_says(banner(study_report()), "can be taken as", "was not tested")
  unsettled <- banner(report_text(bare_fit(), min_stability = 0))
  expect_says(unsettled, "provisional")
  expect_no_match(unsettled, "()", fixed = TRUE)
})
