# With its first three differences made clear, so that the page lists them.
risky_comparison <- once(function() {
  table <- compare_factors(risky_fit(), ~arm, "donor", by = risky_names[5])
  table$fdr[1:3] <- 0.001
  table
})

risky_report <- once(function() {
  report_text(risky_fit(),
    comparison = risky_comparison(),
    title = risky_names[1], group_by = risky_names[c(1, 5)]
  )
})

test_that("a report holds what the accessors give", {
  fit <- small_fit()
  x <- small_cells()
  x$late <- rep(c("u", "v", NA), 40)
  text <- report_text(fit, x = x[, 120:1], group_by = c("cell_type", "late"))
  genes <- factor_genes(fit)
  table <- report_table(text, "core-genes")
  expect_identical(table$Gene, genes$symbol)
  expect_equal(table$Lower, genes$lower, tolerance = 1e-5)
  sets <- factor_enrichment(fit)
  expect_equal(
    log(report_table(text, "gene-sets")$FDR), log(sets$fdr[sets$fdr < 0.05]),
    tolerance = 1e-5
  )
  expect_equal(sum(report_table(text, "variance")$Share), 1, tolerance = 1e-5)

  table <- data.frame(report_table(text, "scores"))
  table <- table[table$Program == "COSIN2", ]
  by <- function(column) tapply(factor_scores(fit)[, "COSIN2"], column, mean)
  expect_equal(table$Mean, unname(c(by(x$cell_type), by(addNA(x$late)))),
    tolerance = 1e-5
  )
  expect_says(
    text, "2 chains of 400 sweeps", "(seed 1)", "arXiv:2305.11669",
    "Observed and simulated", paste("sccosin", utils::packageVersion("sccosin"))
  )
  expect_no_match(text, "cell007", fixed = TRUE)
})

test_that("any fit has a report", {
  expect_says(report_text(small_slim_fit()), "Median R-hat", 'id="COSIN1"')
  expect_says(
    report_text(bare_fit(), min_stability = 0), "Not fully converged",
    "too few draws"
  )
  expect_says(report_text(noise_fit()), "no program to describe")
  old <- readRDS(test_path("fixtures", "format-1", "fit.rds"))
  expect_says(report_text(old), "package sccosin 0.99.0", 'id="COSIN1"')
  unfinished <- suppressWarnings(short_fit(small_cells(),
    method = "fast", control = cosin_control(max_passes = 2)
  ))
  expect_says(
    report_text(unfinished), "Not fully converged", "No gene sets were given"
  )
})

test_that("a fit without programs takes its empty comparison", {
  cells <- data.frame(donor = rep(1:8, 5), arm = rep(c("a", "b"), 20))
  empty <- compare_factors(noise_fit(), ~arm, "donor", col_data = cells)
  text <- report_text(noise_fit(), comparison = empty)
  expect_says(text, "no program to describe")
  expect_no_match(text, 'id="comparison"|Programs were compared')
})

test_that("the methods say how the chains started", {
  start <- function(fit) {
    text <- report_text(fit)
    found <- regexpr("(Each chain|All chains) started", text)
    regmatches(text, found)
  }
  extended <- function(fit, x) {
    fit$settings$draws_memory <- 1e8
    suppressWarnings(extend_fit(fit, x, 20, threads = 1, verbose = FALSE))
  }
  expect_identical(start(small_slim_fit()), "Each chain started")
  expect_identical(
    start(extended(small_slim_fit(), small_cells())), "All chains started"
  )
  expect_null(start_sentence(risky_fit()))
  old <- function(name) readRDS(test_path("fixtures", "format-1", name))
  expect_identical(start(old("fit.rds")), character())
  expect_null(start_sentence(extended(old("fit.rds"), old("inputs.rds")$x)))
})

test_that("a comparison opens with the programs that change most", {
  fit <- small_slim_fit()
  table <- data.frame(
    factor = paste0("COSIN", c(1, 2, 2, 3)), group = c("B", "B", "T", "T"),
    term = "batchB", estimate = c(0.5, 1, -2, 3), lower = -3, upper = 4,
    p_value = c(0.0075, 0.0075, 0.0075, 0.2), fdr = c(0.01, 0.01, 0.01, 0.2),
    n_samples = 8
  )
  report <- function(...) {
    suppressMessages(report_text(fit, comparison = table, ...))
  }
  text <- gsub("\\s+", " ", report())
  listed <- regmatches(
    text, regexpr('<ul class="largest">.*?</ul>', text, perl = TRUE)
  )
  expect_match(listed, "#COSIN2.*-2.00 in T.*#COSIN1.*[+]0.50 in B")
  expect_no_match(listed, "COSIN3|1.00 in B")
  expect_says(text, "3 of 4 tests show", "<td>batch: B vs A</td>")
  # A program that is compared but not described has no card to link to.
  text <- report(min_stability = 1)
  expect_no_match(text, 'href="#COSIN', fixed = TRUE)
})

test_that("the overview names a program as the summary does", {
  fit <- small_slim_fit()
  core <- factor_genes(fit, 1)
  report <- list(
    fit = fit, summary = summary(fit), genes = core, scores = data.frame(),
    sets = data.frame(
      factor = "COSIN1", pathway = c("falls", "rises"),
      direction = c("down", "up"), fdr = c(1e-6, 0.01)
    )
  )
  table <- report_table(as.character(overview_section(report)), "programs")
  expect_identical(table$`Top gene set`[1], "rises")
})

test_that("a report does not grow with the cells or their groups", {
  fit <- slim_fit(small_fit())
  size <- function(n) {
    rows <- rep_len(1:120, n)
    fit$model$cells <- paste0("cell", seq_len(n))
    fit$model$x <- fit$model$x[rows, ]
    fit$model$log_depth <- fit$model$log_depth[rows]
    fit$model$col_data <- data.frame(donor = paste0("D", seq_len(n) %/% 20))
    fit$factors$scores <- lapply(fit$factors$scores, function(x) x[rows, ])
    nchar(report_text(fit), "bytes")
  }
  expect_lt(size(50000), 1.02 * size(1000))
})

test_that("names stay text", {
  text <- risky_report()
  expect_true(all(risky_names %in% report_table(text, "core-genes")$Gene))
  expect_no_match(text, "<img src=x|<script>window|<!--<script")
  expect_says(text, "Converged.", "=1+1 vs &lt;img src=x")
})

test_that("in a browser the controls work, with no error and no request", {
  seen <- browse_report(risky_report(), test_path("use-report.js"))
  found <- seen$found
  genes <- factor_genes(risky_fit())
  expect_identical(seen$console, character())
  expect_identical(found$tables, 6L)
  expect_identical(c(found$firstPage, found$secondPage), genes$symbol[1:20])
  expect_equal(found$sorted, round(sort(genes$estimate)[1:10], 2))
  expect_setequal(found$filtered, risky_names[c(1, 6)])
  expect_identical(found$headings, paste("Scores by", risky_names[c(1, 5)]))
  expect_identical(found$title, risky_names[1])
  expect_false(found$hacked)
  expect_true(found$images)
  expect_equal(c(found$requests, found$brokenLinks, found$overflow), c(0, 0, 0))

  expect_identical(found$file, "core-genes.csv")
  saved <- utils::read.csv(text = substring(found$csv, 2), encoding = "UTF-8")
  genes <- genes[genes$factor == "COSIN1", ]
  genes <- genes[order(genes$estimate), ]
  expect_identical(saved$Gene, sub("^=", "'=", genes$symbol))
  expect_equal(saved$Loading, genes$estimate, tolerance = 1e-5)
})

test_that("the browser test hears of a request", {
  text <- sub("<main>", '<main><img src="absent.png">', risky_report())
  seen <- browse_report(text, test_path("use-report.js"))
  expect_match(seen$console, "Content Security Policy")
})

test_that("scores are shown by labels, with cell types first", {
  columns <- list(
    barcode = paste0("c", 1:120), depth = 1:120, plate = rep(c("p", "q"), 60),
    donor = rep(1:4, 30), same = rep("x", 120), genes = rep(1:3, 40),
    celltype = rep(c("T", "B"), each = 60)
  )
  chosen <- grouping_columns(columns, NULL, factor_scores(small_fit()))
  expect_named(chosen, c("celltype", "donor", "plate"))
})

test_that("a term's label names the other level only if it is known", {
  columns <- list(arm = c("a", "b"), dose = c("lo", "mid", "hi"), age = 1:3)
  terms <- data.frame(term = c("armb", "dosehi", "age", "armb:age"))
  expect_identical(
    label_terms(terms, columns)$label,
    c("arm: b vs a", "dose: hi", "age: for each unit", "armb:age")
  )
})

test_that("bad arguments are refused, and no file is lost", {
  fit <- small_slim_fit()
  folder <- withr::local_tempdir()
  path <- function(...) file.path(folder, ...)
  for (name in c("counts.csv", "old.html")) writeLines("kept", path(name))
  report <- function(...) write_report(fit, path("old.html"), ...)
  expect_refusal(write_report(fit), "`file` is missing")
  expect_refusal(write_report(fit, path("counts.csv")), "left alone")
  expect_refusal(write_report(fit, folder), "left alone")
  expect_refusal(write_report(fit, path("no", "a.html")), "Cannot write")
  expect_refusal(report(comparison = data.frame(a = 1)), "compare_factors")
  expect_refusal(write_report(fit, path("new.pdf")), "an HTML page")
  expect_refusal(report(risky_comparison()), "Pass it by name")
  expect_refusal(report(group_by = "tissue"), "no such cell column")
  expect_refusal(report(x = small_cells()[, -1]), "lacks 1 cell")
  for (name in dir(folder, all.files = TRUE, no.. = TRUE)) {
    expect_identical(readLines(path(name)), "kept")
  }
})
