is_finite_fit <- function(fit) {
  numbers <- c(
    coef(fit), sigma(fit), log_lik_draws(fit), unlist(fit$factors),
    predict(fit, type = "latent")
  )
  all(is.finite(numbers))
}

test_that("every class of input gives the same draws", {
  x <- run_counts()[, 1:70]
  draws <- function(x) run_fit(x = x, iter = 6, warmup = 2)$chains
  expected <- draws(x)
  sparse <- methods::as(x, "CsparseMatrix")
  inputs <- list(
    `storage.mode<-`(x, "integer"), x + 1e-10, sparse,
    methods::as(sparse, "TsparseMatrix"), methods::as(sparse, "RsparseMatrix"),
    Matrix::Matrix(x, sparse = FALSE), as.data.frame(x),
    data.frame(gene = rownames(x), x, row.names = NULL), toy_experiment(sparse),
    SummarizedExperiment::SummarizedExperiment(list(umi = x))
  )
  for (input in inputs) expect_identical(draws(input), expected)

  skip_on_cran()
  skip_if_not_installed("tibble")
  expect_identical(draws(tibble::as_tibble(x, rownames = "gene")), expected)
  skip_if_not_installed("HDF5Array")
  expect_identical(draws(DelayedArray::DelayedArray(sparse)), expected)
  file <- withr::local_tempfile(fileext = ".h5")
  expect_identical(draws(HDF5Array::writeHDF5Array(x, file, "x")), expected)
  skip_if_not_installed("SeuratObject")
  whole <- Matrix::Matrix(replace(x, is.na(x), 0), sparse = TRUE)
  expect_identical(draws(SeuratObject::CreateSeuratObject(whole)), draws(whole))
})

test_that("counts read in many chunks give the same draws", {
  expected <- plain_run()
  local_change("cell_chunks", function(chunks) {
    function(...) chunks(..., entries = 250)
  })
  expect_same_run(run_fit(), expected)
})

test_that("extreme genes and an empty cell are fitted", {
  x <- factor_counts(20, 60)
  x["G1", ] <- c(1, rep(0, 59))
  x["G2", ] <- 5
  x["G3", 2] <- 1e7
  x["G4", ] <- 1e7
  x["G5", ] <- 0
  x["G6", ] <- NA
  x["G7", -1] <- NA
  x[, 60] <- 0
  x[, 59] <- NA
  x["G6", 60] <- NA
  fit <- expect_report(short_fit(x), "2 cells with no", "sccosin_warning")
  expect_true(is_finite_fit(fit))
  expect_identical(rownames(coef(fit)), paste0("G", c(1:4, 7:20)))
  expect_identical(rownames(factor_scores(fit)), colnames(x))

  x <- x[c(2, 4, 8:20), 1:58]
  typical <- predict(short_fit(x, depth = FALSE), genes = c("G2", "G4"))
  expect_lt(max(abs(rowMeans(typical) / c(5, 1e7) - 1)), 0.05)
})

test_that("missing counts are imputed, and not read as zeros", {
  x <- factor_counts(40, 150)
  hidden <- withr::with_seed(1, sample(length(x), 1500))
  fit <- short_fit(replace(x, hidden, NA), depth = FALSE)
  latent <- predict(fit, type = "latent")[hidden]
  expect_gt(stats::cor(latent, log(x[hidden] + 0.5)), 0.7)
  expect_lt(abs(mean(latent - log(x[hidden] + 0.5))), 0.1)
})

test_that("a censored count says only that it is that large", {
  x <- factor_counts(30, 150)
  fit <- function(x, y_max) {
    short_fit(x, depth = FALSE, control = cosin_control(y_max = y_max))
  }
  censored <- fit(pmin(x, 6), 6)
  expect_identical(all_draws(fit(x, 6)), all_draws(censored))
  expect_equal(mean(coef(censored)), 1.5, tolerance = 0.07)
  expect_lt(mean(coef(fit(pmin(x, 6), Inf))), mean(coef(censored)) - 0.1)
  expect_true(is_finite_fit(fit(x, 1)))
})

test_that("odd names are kept in the results", {
  x <- factor_counts(5, 5)
  dimnames(x) <- list(odd_names, rev(odd_names))
  fit <- short_fit(x, iter = 10)
  expect_identical(dimnames(predict(fit)), dimnames(x))
  expect_identical(rownames(project_cells(fit, x, seed = 1)), colnames(x))
  expect_named(sigma(extend_fit(fit, x, 2, verbose = FALSE)), odd_names)
})

test_that("the smallest data, and models without covariates, are fitted", {
  for (size in list(c(2, 3), c(2, 70), c(70, 3))) {
    x <- factor_counts(size[1], size[2]) + 1
    expect_true(is_finite_fit(short_fit(x)))
    fit <- short_fit(x, ~0, ~0, depth = FALSE)
    expect_true(is_finite_fit(fit))
    expect_equal(dim(coef(fit)), c(size[1], 0))
  }
})

test_that("aliased covariates are fitted, also where factors have no genes", {
  x <- factor_counts(7, 65, 0)
  batch <- rep_len(c("u", "v"), 65)
  fit <- expect_report(
    short_fit(x, ~ a + b, col_data = data.frame(a = batch, b = batch)),
    "bv", "sccosin_warning"
  )
  expect_true(is_finite_fit(fit))
})

test_that("2,000 gene sets are fitted", {
  x <- factor_counts(60, 20)
  sets <- withr::with_seed(1, replicate(2000, sample(rownames(x), 8), FALSE))
  names(sets) <- paste0("set", 1:2000)
  fit <- run_fit(x = x, pathways = sets, iter = 6, warmup = 2, chains = 1)
  expect_identical(ncol(fit$model$w_b), 2001L)
  expect_true(is_finite_fit(fit))
})

random_call <- function() {
  pick <- function(...) list(...)[[sample.int(...length(), 1)]]
  p <- pick(1, 2, 2, 3, 7, 17, 33)
  n <- pick(2, 3, 3, 4, 9, 63, 65, 129)
  z <- stats::rnorm(p * n, pick(-2, 0, 3, 14), pick(0, 0.1, 1, 3))
  z <- z + pick(0, 0, 2) * outer(stats::rnorm(p), stats::rnorm(n))
  x <- pmin(floor(exp(z)), 2^31 - 1)
  x[stats::runif(p * n) < pick(0, 0, 0.2, 0.9)] <- pick(0, NA)
  x <- x[pick(seq_len(p), seq_len(p), rep(1, p)), , drop = FALSE]
  x <- x[, pick(seq_len(n), seq_len(n), rep_len(1:2, n)), drop = FALSE]
  rownames(x) <- paste0("G", seq_len(p))
  frame <- function(size) {
    a <- pick(stats::rnorm(size), c(1e9, numeric(size - 1)), seq_len(size))
    data.frame(a = a, b = pick(2 * a, sample(letters[1:4], size, TRUE), 1))
  }
  formula <- function() pick(~1, ~1, ~0, ~a, ~ 0 + b, ~ a * b)
  iter <- pick(1, 2, 9, 40, 150)
  list(
    x = x, design = formula(), gene_design = formula(),
    pathways = pick(
      NULL, list(s = paste0("G", 1:5)), matrix(stats::rnorm(2 * p, 0, 30), p)
    ),
    col_data = frame(n), row_data = frame(p), depth = pick(TRUE, FALSE),
    control = cosin_control(
      k_init = pick(NULL, NULL, 1, 6), k_max = pick(6, 40),
      adapt = pick(TRUE, TRUE, FALSE), y_max = pick(Inf, Inf, Inf, 1, 4)
    ),
    iter = iter, warmup = pick(0, iter %/% 2, iter - 1), chains = pick(1, 2),
    seed = 1, threads = 1, verbose = FALSE
  )
}

test_that("odd inputs give a finite fit or a refusal", {
  cases <- as.integer(Sys.getenv("SCCOSIN_PROPERTY_CASES", 60))
  outcomes <- vapply(seq_len(cases), function(seed) {
    given <- withr::with_seed(seed, random_call())
    judge <- function() {
      fit <- do.call(cosin, given)
      scores <- project_cells(fit, given$x[, 1:2],
        col_data = given$col_data[1:2, ], min_stability = 0, threads = 1,
        seed = 1
      )
      diagnose(fit)
      if (is_finite_fit(fit) && all(is.finite(scores))) "fit" else "not finite"
    }
    tryCatch(
      suppressMessages(suppressWarnings(judge(), classes = "sccosin_warning")),
      error = function(error) {
        fault <- grepl("Internal error|broke down", one_line(error))
        refused <- inherits(error, "sccosin_error") && !fault
        if (refused) "refused" else one_line(error)
      }
    )
  }, "")
  failed <- which(!outcomes %in% c("fit", "refused"))
  expect_identical(sprintf("%d: %s", failed, outcomes[failed]), character())
  expect_gt(mean(outcomes == "fit"), 0.4)
})
