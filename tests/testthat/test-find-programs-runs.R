# A fit is the same however its work is shared or stopped.

shared_study <- once(function() {
  withr::local_seed(1)
  type <- sample(4, 400, TRUE)
  x <- counts_with(marker_effects(type, 80, 12, 2))
  list(
    x = replace(x, c(7, 2000), NA), design = ~ batch + (1 | donor),
    col_data = data.frame(
      batch = rep(c("a", "b"), 200), donor = rep(letters[1:5], each = 80)
    ),
    pathways = list(first = paste0("G", 1:12), none = paste0("G", 60:80)),
    signatures = list(second = paste0("G", 13:24))
  )
})

shared_fit <- function(..., x = shared_study()$x) {
  do.call(quiet_programs, c(list(x), shared_study()[-1], list(...)))
}

plain_programs <- once(shared_fit)

expect_same_programs <- function(fit, expected = plain_programs()) {
  parts <- c("factors", "summaries", "convergence")
  testthat::expect_identical(fit[parts], expected[parts])
}

stop_at_step <- function(step, code) {
  local_change("tick_seconds", function(old) 0)
  local_change("rust_programs_advance", function(advance) {
    function(...) {
      report <- advance(...)
      if (identical(report$steps, step)) rlang::interrupt()
      report
    }
  })
  identical(outcome(code), "interrupted")
}

test_that("threads and the class of the counts change nothing", {
  expect_identical(n_factors(plain_programs()), 4L)
  expect_same_programs(shared_fit(threads = 2))
  skip_if_not_installed("HDF5Array")
  on_disk <- HDF5Array::writeHDF5Array(
    shared_study()$x, withr::local_tempfile(),
    with.dimnames = TRUE
  )
  expect_same_programs(shared_fit(x = on_disk))
})

test_that("a cluster changes nothing, with or without a pilot", {
  cluster <- local_cluster(2)
  expect_same_programs(shared_fit(cluster = cluster))
  local_change("program_pilot_cells", function(old) 150)
  piloted <- shared_fit()
  expect_false(identical(piloted$factors, plain_programs()$factors))
  expect_same_programs(shared_fit(cluster = cluster), piloted)
})

test_that("a fit that is stopped after every step carries on to the same", {
  local_change("program_pilot_cells", function(old) 150)
  path <- withr::local_tempfile()
  step <- 1
  while (stop_at_step(step, shared_fit(checkpoint = path))) step <- step + 1
  expect_gt(step, 20)
  expect_same_programs(shared_fit(checkpoint = path), shared_fit())
})

test_that("a fit that runs out of passes warns, and can be given more", {
  local_change("program_pilot_cells", function(old) 150)
  path <- withr::local_tempfile()
  expect_warning(
    shared_fit(checkpoint = path, control = cosin_control(max_passes = 2)),
    "not converged"
  )
  fit <- shared_fit(checkpoint = path)
  expect_true(fit$convergence$converged)
  own <- best_factors(factor_scores(plain_programs()), fit)
  expect_gt(
    min(diag(cor(factor_scores(plain_programs()), factor_scores(fit)[, own]))),
    0.98
  )
})

test_that("the checkpoint of other signatures or another model is refused", {
  path <- withr::local_tempfile()
  x <- shared_study()$x
  quiet_programs(x, signatures = list(a = paste0("G", 1:9)), checkpoint = path)
  refused <- function(code, text) {
    expect_error(code, text, class = "sccosin_error")
  }
  refused(quiet_programs(x, checkpoint = path), "signatures")
  refused(
    cosin(x, method = "fast", checkpoint = path, verbose = FALSE),
    "another run"
  )
})
