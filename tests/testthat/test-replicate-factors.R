verdicts_of <- function(fit, ...) {
  factors <- summary(fit)$factors
  factors[match(planted_factors(fit, ...), factors$factor), ]
}

test_that("a program of all donors is told from one of a single donor", {
  for (fit in replicated_fits()) {
    found <- verdicts_of(fit, c("other", "private"))
    expect_identical(found$verdict, c("replicated", "one sample"))
    expect_identical(found$sample, c(NA, "D1"))
    expect_identical(found$replication > 0.5, c(TRUE, FALSE))
  }
})

test_that("nothing else of the fit changes, and the generator is left alone", {
  withr::local_seed(1)
  before <- .Random.seed
  fit <- cohort_fits()$paper
  judged <- replicate_quietly(fit)
  expect_identical(.Random.seed, before)
  expect_identical(judged, replicated_fits()$paper)
  judged$replication <- NULL
  expect_identical(judged, fit)
  expect_false("verdict" %in% names(summary(fit)$factors))
})

test_that("the halves owe nothing to the fit's loadings", {
  fit <- cohort_fits()$programs
  h <- select_factors(fit, planted_factors(fit)["common"])
  for (part in c("mean", "sd", "inclusion")) {
    fit$factors$loadings[[part]][, h] <- rev(fit$factors$loadings[[part]][, h])
  }
  found <- verdicts_of(replicate_quietly(fit), c("common", "other"))
  expect_identical(found$verdict, c("not replicated", "replicated"))
})

test_that("a program with too few cells in a half is too rare", {
  x <- cohort_cells()
  # Without its cells in half of the donors, that half cannot have it.
  x$side <- x$donor > "D3"
  x <- x[, !(x$rare & x$side)]
  fit <- replicate_quietly(cohort_fit(x), x, "side")
  expect_identical(verdicts_of(fit, "rare")$verdict, "too rare")
})

test_that("without samples the cells are split, and that is said", {
  fit <- expect_report(
    replicate_factors(cohort_fits()$programs, cohort_cells()),
    "Splitting the cells"
  )
  expect_identical(verdicts_of(fit)$verdict, rep("replicated", 3))
  expect_output(print(fit), "two halves of the cells")
})

test_that("nothing is replicated in noise", {
  x <- cohort_cells()[81:160, ]
  control <- cosin_control(k_init = 4, adapt = FALSE)
  fits <- list(
    cohort_fit(x, signatures = list(idle = rownames(x)[1:20])),
    cohort_fit(x, control = control, model = "paper")
  )
  for (fit in fits) {
    factors <- summary(replicate_quietly(fit, x), min_stability = 0)$factors
    expect_gt(nrow(factors), 0)
    expect_false("replicated" %in% factors$verdict)
  }
  none <- replicate_quietly(cohort_fit(x), x)
  expect_output(print(none), "0 replicated")
})

test_that("halves do without the genes, terms and levels that they lack", {
  x <- cohort_cells()
  SummarizedExperiment::assay(x)[160, x$donor != "D2"] <- 0L
  signatures <- list(listed = paste0("G", 21:35), lone = "G160")
  for (design in c(~donor, ~ (1 | donor))) {
    expect_warning(
      fit <- cohort_fit(x, design, signatures = signatures), "fewer than 3"
    )
    factors <- summary(replicate_quietly(fit, x))$factors
    expect_identical(factors$verdict[factors$factor == "listed"], "replicated")
  }
})

test_that("a sampled fit gets verdicts, and keeps its draws", {
  fit <- replicate_quietly(small_fit(), small_cells(), "batch")
  expect_true("replicated" %in% summary(fit)$factors$verdict)
  expect_identical(fit$chains, small_fit()$chains)
})

test_that("counts on disk and a cluster give the same verdicts", {
  skip_on_cran()
  skip_if_not_installed("HDF5Array")
  counts <- HDF5Array::writeHDF5Array(
    SummarizedExperiment::assay(cohort_cells()), withr::local_tempfile(),
    with.dimnames = TRUE
  )
  cluster <- local_cluster(2)
  expect_identical(
    replicate_quietly(cohort_fits()$programs, counts, cluster = cluster),
    replicated_fits()$programs
  )
})

test_that("samples are dealt to even out the cells and the programs", {
  sizes <- c(100, 90, 80, 70)
  expect_identical(deal_samples(sizes, matrix(0, 4, 0)), c(1, 2, 2, 1))
  half <- deal_samples(sizes, cbind(c(0, 30, 30, 0)))
  expect_false(half[2] == half[3])
  expect_identical(tabulate(half), c(2L, 2L))
})

test_that("a half's factor serves one factor, and a stable one first", {
  similarity <- rbind(c(0.7, 0.1), c(0.9, 0.2), c(0.6, 0.3))
  expect_identical(pair_off(similarity, rep(TRUE, 3)), c(0, 1, 2))
  expect_identical(pair_off(similarity, c(TRUE, FALSE, TRUE)), c(1, 0, 2))
})

test_that("a large sample does not own what all samples use alike", {
  sample <- rep(1:3, c(900, 50, 50))
  cells <- cbind(c(270, 15, 15), c(270, 0, 0), c(0, 1, 0))
  use <- list(cells = cells, activity = cells)
  expect_identical(sole_samples(use, sample), c(NA, 1L, NA))
})

test_that("a summary leads with the verdicts", {
  text <- printed_summary(replicated_fits()$programs)
  expect_match(text, "[23] replicated, .* halves of the 6 samples [(]donor[)]")
  expect_match(text, "factor +verdict .* replicated .* one sample")
  expect_match(text, "Of one sample: P[0-9] [(]D1[)]")
})

test_that("bad arguments are refused", {
  fit <- cohort_fits()$programs
  x <- cohort_cells()
  expect_refusal(replicate_factors(fit), "`x` is needed")
  expect_refusal(replicate_factors(fit, x[, -1], "donor"), "lacks 1 cell")
  expect_refusal(replicate_factors(fit, x, "patient"), "no such cell column")
  expect_refusal(replicate_factors(fit, x, "donor", seed = "a"), "`seed`")
  expect_refusal(replicate_factors(fit, x, "donor", thread = 1), "threads")
  with_site <- function(site) {
    cells <- data.frame(site = rep_len(site, 720), row.names = colnames(x))
    replicate_quietly(fit, x, "site", col_data = cells)
  }
  expect_refusal(with_site("A"), "only one sample")
  expect_refusal(with_site(c("A", NA)), "is NA for 360 cells")
  expect_refusal(with_site(1:720 > 2), "would have 2 cells")
  expect_report(with_site(1:720 > 100), "most cells", "sccosin_warning")
  projected <- project_cells(fit, x, type = "fit")
  expect_refusal(replicate_factors(projected, x), "is a projection")
})
