genes_named <- function(numbers) paste0("G", numbers)

# Three types of 20 markers each, and a faint program of genes 101 to 130.
guided_study <- once(function() {
  withr::local_seed(1)
  type <- sample(3, 2000, TRUE)
  faint <- runif(2000) < 0.1
  effects <- marker_effects(type, 600, 20, 2)
  effects[101:130, faint] <- 0.5
  x <- counts_with(effects, rnorm(600, -0.5, 0.7), 0.3, 0.1)
  list(x = x, type = type, faint = faint)
})

meaningless_sets <- function(n) {
  sets <- replicate(n, genes_named(sample(131:600, 30)), simplify = FALSE)
  stats::setNames(sets, paste0("random", seq_len(n)))
}

signature_fit <- once(function() {
  signatures <- list(
    `type {1}` = genes_named(c(1:15, 501:505)), again = genes_named(1:8),
    nothing = genes_named(301:330), P1 = genes_named(21:40)
  )
  messages <- testthat::capture_messages(
    fit <- find_programs(guided_study()$x[, 1:600],
      signatures = signatures, seed = 1, threads = 1
    )
  )
  list(fit = fit, messages = gsub("\\s+", " ", paste(messages, collapse = "")))
})

test_that("a half-right set finds a program that the blind search misses", {
  withr::local_seed(1)
  study <- guided_study()
  expect_identical(n_factors(quiet_programs(study$x)), 3L)
  sets <- c(list(half = genes_named(c(101:120, 201:220))), meaningless_sets(20))
  fit <- quiet_programs(study$x, pathways = sets)
  expect_identical(n_factors(fit), 4L)
  own <- best_factors(cbind(study$faint), fit)
  expect_gt(cor(factor_scores(fit)[, own], study$faint), 0.55)
  included <- factor_loadings(fit, "inclusion")[, own] > 0.5
  expect_gte(sum(included[101:120]), 15)
  expect_gte(sum(included[121:130]), 4)
  expect_lte(sum(included[201:220]), 4)
})

test_that("meaningless sets add no program, name none and change little", {
  withr::local_seed(1)
  x <- guided_study()$x[, 1:600]
  fit <- quiet_programs(x, pathways = meaningless_sets(100))
  expect_identical(summary(fit)$factors$top_pathway, rep(NA_character_, 3))
  expect_equal(
    factor_scores(fit), factor_scores(quiet_programs(x)),
    tolerance = 0.01
  )
})

test_that("each signature has one factor, and no program comes twice", {
  fit <- signature_fit()$fit
  expect_identical(
    colnames(factor_scores(fit, min_stability = 0)),
    c("P1.1", "type {1}", "again", "nothing", "P1")
  )
  expect_identical(
    best_factors(outer(guided_study()$type[1:600], 1:3, `==`), fit),
    c("type {1}", "P1", "P1.1")
  )
  expect_identical(n_factors(fit), 3L)
})

test_that("the summary shows what the data kept, added and do not support", {
  table <- summary(signature_fit()$fit)$signatures
  genes <- function(text) strsplit(text, ", ")[[1]]
  expect_identical(table$supported, c(TRUE, FALSE, FALSE, TRUE))
  expect_setequal(genes(table$kept_genes[1]), genes_named(1:15))
  expect_setequal(genes(table$left_out_genes[1]), genes_named(501:505))
  expect_setequal(genes(table$added_genes[1]), genes_named(16:20))
  expect_identical(table$same_as, c(NA, "type {1}", NA, NA))
  expect_match(signature_fit()$messages, 'not support 1 signature.*"nothing"')
  expect_match(signature_fit()$messages, "again (see type {1})", fixed = TRUE)
  expect_output(print(summary(signature_fit()$fit)), "15 of 20")
})

test_that("new cells score zero on a signature that is not supported", {
  fit <- signature_fit()$fit
  new <- project_cells(fit, guided_study()$x[, 601:700], min_stability = 0)
  expect_lt(max(new[, "nothing"]), 1e-6)
  expect_gt(cor(new[, "type {1}"], guided_study()$type[601:700] == 1), 0.95)
})

test_that("a signature's genes are fitted, unless they are excluded", {
  x <- guided_study()$x[, 1:300]
  signatures <- list(own = genes_named(591:600), gone = "G590")
  expect_warning(
    fit <- quiet_programs(x,
      signatures = signatures, ntop = 60, exclude_row = c("G590", "G591")
    ),
    'no fitted gene: "gone"'
  )
  blind <- quiet_programs(x, ntop = 60)
  added <- setdiff(names(sigma(fit)), names(sigma(blind)))
  expect_identical(added, genes_named(592:600))
})

test_that("three genes make a signature, and two get a warning", {
  signatures <- list(three = genes_named(1:3), two = genes_named(21:22))
  expect_warning(
    fit <- quiet_programs(guided_study()$x[, 1:600], signatures = signatures),
    'fewer than 3 fitted genes: "two"'
  )
  expect_identical(summary(fit)$signatures$supported, c(TRUE, FALSE))
})

test_that("sets are tried when the first search keeps nothing", {
  x <- guided_study()$x[61:600, ]
  x[401:430, 1:2] <- x[401:430, 1:2] + 30
  fit <- quiet_programs(x, signatures = list(faint = genes_named(101:120)))
  expect_identical(colnames(factor_scores(fit)), "faint")
})

test_that("a name must cover the leading genes, and not only be enriched", {
  sets <- list(
    whole = genes_named(1:20), most = genes_named(c(1:14, 201:260)),
    few = genes_named(21:24), broad = genes_named(c(41:48, 301:340))
  )
  sets <- pathway_matrix(sets, rownames(guided_study()$x), min_size = 2)
  found <- factor_enrichment(signature_fit()$fit, sets)
  enriched <- found[found$fdr < 0.05, ]
  expect_setequal(enriched$pathway, colnames(sets))
  expect_identical(enriched$pathway[enriched$names], "whole")
  expect_equal(enriched$coverage[enriched$names], 1)
  others <- factor_enrichment(signature_fit()$fit, sets[, -1])
  expect_identical(others$pathway[others$names], "most")
})
