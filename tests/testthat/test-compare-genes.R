paired_cells <- cells_of(study_samples())

# The first ten genes rise fourfold in stimulated T cells.
paired_counts <- study_counts(
  paired_cells, log(4) * with(paired_cells, condition == "stim" & type == "T")
)

paired_genes <- function(x = paired_counts, ..., cells = paired_cells) {
  compare_genes(x, ~ donor + condition, paired, "type", col_data = cells, ...)
}

test_that("estimates are natural log fold changes, in the cells that change", {
  found <- paired_genes()
  expect_named(found, c(
    "gene", "group", "term", "estimate", "lower", "upper", "p_value", "fdr",
    "n_samples"
  ))
  truth <- log(4) * (found$group == "T" & found$gene %in% paste0("G", 1:10))
  expect_true(all(found$fdr[truth > 0] < 0.001))
  expect_lte(sum(found$fdr[truth == 0] < 0.05), 2)
  expect_equal(mean(found$estimate[truth > 0]), log(4), tolerance = 0.05)
  covered <- found$lower < truth & truth < found$upper
  expect_equal(mean(covered), 0.9, tolerance = 0.05)
  expect_identical(found$lower > 0 | found$upper < 0, found$p_value < 0.1)
})

test_that("the result is that of edgeR by hand", {
  own <- paired_cells$type == "T"
  sample <- with(paired_cells[own, ], paste(condition, donor))
  x <- stats::model.matrix(~ donor + condition, study_samples())
  sums <- edgeR::DGEList(t(rowsum(t(paired_counts[, own]), sample)))
  sums <- edgeR::estimateDisp(suppressMessages(edgeR::calcNormFactors(sums)), x)
  expected <- edgeR::glmQLFTest(edgeR::glmQLFit(sums, x, legacy = TRUE))$table
  found <- subset(paired_genes(), group == "T")
  expect_lt(max(abs(found$estimate - log(2) * expected$logFC)), 0.03)
  expect_gt(stats::cor(log(found$p_value), log(expected$PValue)), 0.99)
  expect_lt(stats::median(abs(found$p_value - expected$PValue)), 0.03)
})

test_that("a gene that one condition lacks has a finite interval above zero", {
  counts <- paired_counts
  counts[11, paired_cells$condition == "rest"] <- 0
  found <- subset(paired_genes(counts), gene == "G11")
  expect_true(all(found$lower > 1 & found$upper < 10))
})

test_that("samples of a few cells bring no findings", {
  cells <- cells_of(data.frame(donor = 1:16, arm = c("a", "b"), n = c(300, 2)))
  counts <- study_counts(cells, size = 0.2)
  found <- compare_genes(counts, ~arm, "donor", col_data = cells)
  expect_gt(min(found$fdr), 0.05)
  expect_lt(abs(stats::median(found$estimate)), 0.1)
})

test_that("every container gives the same, in blocks or not", {
  expected <- paired_genes()
  sparse <- Matrix::Matrix(paired_counts, sparse = TRUE)
  sce <- SingleCellExperiment::SingleCellExperiment(
    list(raw = sparse, other = 2 * sparse),
    colData = paired_cells
  )
  expect_equal(paired_genes(sce, assay.type = "raw", cells = NULL), expected)
  skip_if_not_installed("HDF5Array")
  on_disk <- HDF5Array::writeHDF5Array(
    paired_counts[, rep(1:480, 30)], withr::local_tempfile(),
    chunkdim = c(200, 100), with.dimnames = TRUE, level = 0
  )
  counts <- as_counts(on_disk)
  expect_gt(length(cell_chunks(counts$source)), 1)
  units <- rep(c(NA, 2, 1), length.out = 480)
  expect_equal(
    sum_units(counts, rep(units, 30), 2),
    30 * paired_counts %*% cbind(units %in% 1, units %in% 2),
    ignore_attr = TRUE
  )
})

test_that("missing counts are not taken for zeros", {
  counts <- paired_counts
  stimulated <- which(paired_cells$condition == "stim")
  counts[11:15, stimulated[stimulated %% 4 < 2]] <- NA
  counts[16, paired_cells$donor == "D1" & paired_cells$type == "B"] <- NA
  found <- paired_genes(counts)
  expect_lt(abs(mean(found$estimate[found$gene %in% paste0("G", 11:15)])), 0.15)
  expect_identical(found$group[found$gene == "G16"], "T")
})

test_that("groups without enough counts are reported and left out", {
  counts <- paired_counts
  counts[-1, paired_cells$type == "B"] <- 0
  found <- expect_report(
    paired_genes(counts), "Too few genes.*\"B\"", "sccosin_warning"
  )
  expect_identical(unique(found$group), "T")
  counts <- paired_counts
  counts[, paired_cells$donor == "D1" & paired_cells$type == "B"] <- 0
  found <- expect_report(paired_genes(counts), "no cells of \"B\"")
  expect_identical(unique(found$n_samples), c(10L, 12L))
  expect_identical(nrow(paired_genes(paired_counts[1:2, ])), 4L)
  expect_refusal(paired_genes(paired_counts[1, , drop = FALSE]), "Too few")
})

test_that("the false discovery rate allows for the groups without findings", {
  p <- c(0.001, 0.01, 0.5, 0.002, 0.02, 0.6)
  group <- rep(1:2, each = 3)
  apart <- stats::ave(p, group, FUN = pooled_fdr)
  expect_equal(selective_fdr(p, group)[-1], apart[-1])
  quiet <- selective_fdr(c(p[1:3], 0.4, 0.5, 0.6), group)
  expect_equal(quiet, c(2 * apart[1:2], 0.6, 0.6, 0.6, 0.6))
})

test_that("a fit names the programs of each gene", {
  x <- small_cells()
  x$donor <- rep(1:6, 20)
  x$arm <- x$donor > 3
  compare <- function(x) compare_genes(x, ~arm, "donor", fit = small_fit())
  found <- compare(x)
  core <- factor_genes(small_fit())
  expect_identical(!is.na(found$programs), found$gene %in% core$gene)
  for (i in which(!is.na(found$programs))) {
    own <- core$factor[core$gene == found$gene[i]]
    expect_identical(found$programs[i], toString(own))
  }
  expect_gt(sum(!is.na(found$programs)), 5)

  symbols <- rownames(x)
  rownames(x) <- paste0("ENSG0000", 100 + seq_along(symbols))
  SummarizedExperiment::rowData(x) <- NULL
  expect_refusal(compare(x), "None of the genes of `fit`")
  SummarizedExperiment::rowData(x)$symbol <- symbols
  by_symbol <- compare(x)
  expect_identical(by_symbol$symbol, found$gene)
  expect_identical(by_symbol$programs, found$programs)
})

test_that("what is not raw counts is refused", {
  expect_refusal(paired_genes(log1p(paired_counts)), "raw counts")
  expect_refusal(paired_genes(-paired_counts), "negative")
  expect_refusal(paired_genes(small_fit()), "A fit holds no counts")
  expect_refusal(compare_genes(paired_counts, ~arm), "both needed")
  expect_refusal(paired_genes(contrasts = "arm"), "Did you mean `contrast`")
})

test_that("a gene finds its programs under another spelling", {
  x <- cohort_cells()
  programs <- function(x) {
    compare_genes(x, ~arm, "donor", fit = cohort_fits()$programs)$programs
  }
  expected <- programs(x)
  rownames(x)[1:30] <- tolower(rownames(x)[1:30])
  expect_identical(expect_report(programs(x), "regard to case"), expected)
})

test_that("a covariate's unit changes only its own estimates", {
  x <- example_cells(240, 100)
  x$donor <- rep(1:12, 20)
  x$arm <- x$donor > 6
  found <- lapply(c(1, 1e9), function(unit) {
    x$reads <- unit * (2 + sin(x$donor))
    table <- compare_genes(x, ~ reads + arm, "donor")
    table$estimate <- table$estimate * ifelse(table$term == "reads", unit, 1)
    table[c("estimate", "p_value")]
  })
  expect_equal(found[[2]], found[[1]], tolerance = 1e-4)
})
