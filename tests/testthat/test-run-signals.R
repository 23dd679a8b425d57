test_that("a run killed in warm-up and in sampling ends with the same draws", {
  withr::local_seed(1)
  plain_run()
  for (round in 1:2) {
    path <- withr::local_tempfile()
    # Before adaptation, during it, and twice while draws are kept.
    for (phase in list(c(1, 90), c(101, 118), c(123, 135), c(140, 158))) {
      from <- phase[1] + sample(0:5, 1)
      expect_null(signal_between(from, phase[2], tools::SIGKILL, path))
      expect_true(saved_sweeps(path) %in% from:phase[2])
    }
    expect_same_run(run_fit(checkpoint = path))
  }
})

test_that("a run killed while it writes any file ends with the same draws", {
  withr::local_seed(1)
  path <- withr::local_tempfile()
  # Dies with `share` of the `nth` file whose name matches on the disk.
  die_writing <- function(pattern, nth, share) {
    local_change("write_record", function(write) {
      function(value, path) {
        nth <<- nth - grepl(pattern, basename(path))
        if (nth == 0) local_change("write_pieces", cut_short)
        write(value, path)
      }
    })
    cut_short <- function(write) {
      function(pieces, path) {
        bytes <- unlist(pieces)
        write(list(utils::head(bytes, share * length(bytes))), path)
        signal_self(tools::SIGKILL)
      }
    }
    run_fit(checkpoint = path, control = run_control(checkpoint_seconds = 0))
  }
  drafts <- function() sum(is_unfinished(basename(names(files_in(path)))))

  files <- c("checkpoint", "1-state", "2-state", "1-draws", "2-draws", "state")
  for (i in seq_along(files)) {
    nth <- if (i < 3) 1 else sample(2:4, 1)
    share <- if (i == length(files)) 1 else stats::runif(1)
    expect_null(in_fork(die_writing(files[i], nth, share)))
    expect_identical(drafts(), i)
  }
  expect_gt(saved_sweeps(path), 120)
  expect_same_run(run_fit(checkpoint = path))
  expect_identical(drafts(), 0L)
})

test_that("Ctrl-C stops at the end of the sweep, and saves it", {
  path <- withr::local_tempfile()
  for (sweep in c(50, 131)) {
    local_at_sweep(sweep, signal_self)
    stopped <- in_fork(run_fit(checkpoint = path, threads = 2))
    expect_identical(stopped, "interrupted")
    expect_identical(saved_sweeps(path, 1), sweep)
    expect_identical(saved_sweeps(path, 2), sweep)
  }
  expect_same_run(run_fit(checkpoint = path))
})

test_that("Ctrl-C at random moments, also while saving, loses nothing", {
  withr::local_seed(2)
  path <- withr::local_tempfile()
  for (from in c(10, 105, 125, 140)) {
    stopped <- signal_between(from, from + 8, tools::SIGINT, path)
    expect_identical(stopped, "interrupted")
    expect_identical(saved_sweeps(path, 1), saved_sweeps(path, 2))
  }
  expect_same_run(run_fit(checkpoint = path))
})

test_that("Ctrl-C ends a run without a checkpoint that would never end", {
  started <- withr::local_tempfile()
  local_change("sample_until_done", function(sample) {
    function(...) {
      file.create(started)
      sample(...)
    }
  })
  fork <- start_fork(run_fit(iter = 1e9, thin = 1e7))
  wait_until(function() file.exists(started))
  tools::pskill(fork$pid, tools::SIGINT)
  expect_identical(await_fork(fork), "interrupted")
})
