# A checkpoint in mid-sampling, with two batches of draws for each chain.
local_checkpoint <- function(env = parent.frame()) {
  path <- withr::local_tempfile(.local_envir = env)
  stop_at_sweep(125, run_fit(checkpoint = path))
  stop_at_sweep(131, run_fit(checkpoint = path))
  path
}

expect_left_alone <- function(path, pattern, ...) {
  before <- files_in(path)
  expect_refusal(run_fit(..., checkpoint = path), pattern)
  testthat::expect_identical(files_in(path), before)
}

test_that("the same call carries on, and only adds to the draws", {
  path <- local_checkpoint()
  before <- files_in(path)
  draws <- before[grepl("-draws-", names(before))]
  expect_length(draws, 4)
  fit <- expect_report(
    run_fit(
      checkpoint = path, seed = NULL, threads = 2, verbose = TRUE,
      control = run_control(checkpoint_seconds = 1e6)
    ),
    "Carrying on from sweep 131 of 160"
  )
  expect_same_run(fit)
  expect_identical(files_in(path)[names(draws)], draws)

  local_change("rust_advance", function(old) function(...) stop("It swept."))
  again <- suppressMessages(run_fit(checkpoint = path, verbose = TRUE))
  expect_same_run(again)
})

test_that("a run carries on from any sweep", {
  path <- withr::local_tempfile()
  for (sweep in c(1, 50, 100, 101, 110, 119, 120, 121, 122, 160)) {
    expect_true(stop_at_sweep(sweep, run_fit(checkpoint = path)))
    expect_identical(saved_sweeps(path), sweep)
  }
  expect_same_run(run_fit(checkpoint = path))
})

test_that("many draws are written in several batches", {
  path <- withr::local_tempfile()
  local_change("batch_bytes", function(old) 2e4)
  run_fit(checkpoint = path)
  expect_gt(length(list.files(path, "chain-1-draws", recursive = TRUE)), 2)
  expect_same_run(run_fit(checkpoint = path))
})

test_that("a checkpoint can be moved, and have any name", {
  root <- withr::local_tempdir()
  withr::local_dir(root)
  path <- file.path("a {b}", "50%s [1]*")
  expect_true(stop_at_sweep(131, run_fit(checkpoint = path)))
  file.rename(path, "moved")
  sparse <- Matrix::Matrix(run_counts(), sparse = TRUE)
  expect_same_run(run_fit(x = sparse, iter = 160L, checkpoint = "moved/"))
})

test_that("a checkpoint of other settings is left alone", {
  path <- local_checkpoint()
  expect_left_alone(path, "differs in \"iter\".*extend_fit", iter = 200)
  expect_left_alone(path, "\"warmup\" and \"thin\"", warmup = 100, thin = 1)
  expect_left_alone(path, "\"seed\"", seed = 2)
  expect_left_alone(path, "\"chains\"", chains = 3)
  expect_left_alone(path, "\"y_max\"", control = run_control(y_max = 9))
  prior <- cosin_prior(sigma2_beta = 1)
  expect_left_alone(path, "\"sigma2_beta\"", prior = prior)
})

test_that("a checkpoint of other data is left alone", {
  path <- local_checkpoint()
  x <- run_counts()
  expect_left_alone(path, "\"genes\"", subset_row = 1:19)
  expect_left_alone(path, "\"cells\"", x = x[, 280:1])
  expect_left_alone(path, "\"counts\"", x = replace(x, 1, x[1] + 1))
  expect_left_alone(path, "\"covariates\"", depth = FALSE)
  expect_left_alone(path, "\"meta-covariates\"", gene_design = ~0)
  expect_left_alone(path, "\"pathways\"", pathways = list(a = rownames(x)[1:6]))

  # Every gene's and every cell's total is the same.
  corners <- as.matrix(expand.grid(1:2, which(x[1, ] > 1 & x[2, ] > 1)[2:3]))
  x[corners] <- x[corners] + c(1, -1, -1, 1)
  expect_left_alone(path, "other counts than.*checkpoint", x = x)
})

test_that("damage to any file is found, and left alone", {
  path <- local_checkpoint()
  flip <- function(bytes, at) replace(bytes, at, !bytes[at])
  files <- c("checkpoint", "sweeps-0-160/chain-2-state")
  for (file in file.path(path, c(files, "sweeps-0-160/chain-1-draws-3-5"))) {
    bytes <- readBin(file, "raw", file.size(file))
    damaged <- list(
      raw(), bytes[1:19], utils::head(bytes, -1), c(bytes, as.raw(0)),
      flip(bytes, 1), flip(bytes, 20), flip(bytes, length(bytes) - 100)
    )
    for (content in damaged) {
      writeBin(content, file)
      expect_left_alone(path, "damaged")
    }
    if (!endsWith(file, "state")) {
      unlink(file)
      expect_left_alone(path, "damaged")
    }
    writeBin(bytes, file)
  }
  expect_same_run(run_fit(checkpoint = path))
})

test_that("a path that holds something else is left alone", {
  path <- withr::local_tempdir()
  file <- write_text("mine", file.path(path, "checkpoint"))
  expect_left_alone(path, "holds something else")
  expect_refusal(run_fit(checkpoint = file), "holds something else")
  expect_identical(readLines(file, warn = FALSE), "mine")
})

test_that("a path that cannot be written is refused before sampling", {
  local_change("open_run", function(old) function(...) stop("It started."))
  folder <- withr::local_tempdir()
  file <- write_text("mine", file.path(folder, "file"))
  expect_refusal(run_fit(checkpoint = file.path(file, "in")), "Cannot write")

  locked <- withr::local_tempdir()
  Sys.chmod(locked, "555")
  skip_if(file.access(locked, 2) == 0, "This user can write anywhere")
  expect_left_alone(locked, "Cannot write")
})

test_that("a disk that fills up leaves the last checkpoint whole", {
  path <- local_checkpoint()
  local({
    local_change("write_pieces", function(write) {
      function(pieces, path) write(pieces[1], path)
    })
    expect_left_alone(path, "Cannot write.*has room")
  })
  expect_same_run(run_fit(checkpoint = path))
})

test_that("a checkpoint of a newer format asks for an update", {
  path <- withr::local_tempfile()
  local({
    local_change("format_version", function(version) version + 1L)
    stop_at_sweep(5, run_fit(checkpoint = path))
  })
  expect_left_alone(path, "checkpoint has format version.*Update sccosin")
})

test_that("a fast fit carries on when it is allowed more passes", {
  path <- withr::local_tempfile()
  fast <- function(passes, checkpoint = path, ...) {
    cosin(run_counts(), ...,
      method = "fast", seed = 1, threads = 1, checkpoint = checkpoint,
      control = run_control(max_passes = passes)
    )
  }
  short <- expect_report(fast(2), "Allow more passes", "sccosin_warning")
  expect_refusal(fast(100, depth = FALSE), "differs in \"covariates\"\\.")
  fit <- expect_report(fast(100), "Carrying on from step")
  expect_true(fit$convergence$converged)
  expect_identical(fit$convergence$log_lik[1:2], short$convergence$log_lik)
  whole <- suppressMessages(fast(100, NULL))
  expect_identical(n_factors(fit), n_factors(whole))
  expect_equal(coef(fit), coef(whole), tolerance = 0.01)

  expect_identical(suppressMessages(fast(200))$factors, fit$factors)
  expect_refusal(fast(2), "differs in \"max_passes\"")
  # The chains of a sampled run start from fast fits, so there it matters.
  control <- run_control(max_passes = 200)
  expect_left_alone(local_checkpoint(), "\"max_passes\"", control = control)
})
