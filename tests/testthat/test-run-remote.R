# In each worker, runs `action` within its `nth` answer from now.
at_answer <- function(cluster, nth, action) {
  set <- function(nth, action) {
    left <- nth
    hook <- function() {
      left <<- left - 1
      if (left == 0) eval(action)
    }
    trace("worker_answer", as.call(list(hook)),
      where = asNamespace("sccosin"), print = FALSE
    )
  }
  environment(set) <- globalenv()
  parallel::clusterCall(cluster, set, nth, action)
}

test_that("Ctrl-C on a cluster ends the sweep and saves it", {
  cluster <- local_cluster(2)
  ids <- worker_ids(cluster)
  path <- withr::local_tempfile()
  run <- function() run_fit(cluster = cluster, checkpoint = path)

  # While this process waits, and the workers, who get it too, compute.
  expect_identical(in_fork({
    all <- bquote(tools::pskill(.(c(ids, Sys.getpid())), tools::SIGINT))
    at_answer(cluster[1], 100, bquote(Sys.sleep(0.2) %in% .(all)))
    run()
  }), "interrupted")
  first <- saved_sweeps(path)
  expect_true(first %in% 1:159)

  # While this process computes, with more requests of the sweep to come.
  expect_identical(in_fork(local({
    local_change("rust_advance", function(advance) {
      function(...) {
        tools::pskill(c(ids, Sys.getpid()), tools::SIGINT)
        advance(...)
      }
    })
    run()
  })), "interrupted")
  expect_gt(saved_sweeps(path), first)

  expect_identical(worker_ids(cluster), ids)
  expect_same_run(in_fork(run()))
})

test_that("a second Ctrl-C gives up, and the late reply misleads no run", {
  cluster <- local_cluster(2)
  path <- withr::local_tempfile()
  gave_up <- withr::local_tempfile()
  run <- function() run_fit(cluster = cluster, checkpoint = path)
  expect_identical(in_fork({
    at_answer(cluster[1], 30, bquote(while (!file.exists(.(gave_up))) {
      tools::pskill(.(Sys.getpid()), tools::SIGINT)
      Sys.sleep(0.5)
    }))
    stopped <- outcome(run())
    file.create(gave_up)
    stopped
  }), "interrupted")
  expect_identical(saved_sweeps(path), 0)
  expect_same_run(in_fork(run()))
})

test_that("Ctrl-C that ends a worker, or cuts its reply short, stops a run", {
  cut_reply <- quote({
    open <- showConnections()
    socket <- as.integer(rownames(open)[open[, "class"] == "sockconn"])
    writeBin(serialize(1:1000 / 2, NULL)[1:100], getConnection(socket))
    signalCondition(structure(list(), class = c("interrupt", "condition")))
  })
  for (mishap in list(cut_reply, quote(quit("no")))) {
    cluster <- local_cluster(2)
    path <- withr::local_tempfile()
    expect_identical(in_fork({
      at_answer(cluster[1], 30, bquote({
        Sys.sleep(0.2)
        tools::pskill(.(Sys.getpid()), tools::SIGINT)
        Sys.sleep(0.2)
        .(mishap)
      }))
      run_fit(cluster = cluster, checkpoint = path)
    }), "interrupted")
    expect_same_run(run_fit(checkpoint = path))
  }
})

test_that("Ctrl-C to all at a random moment neither hangs nor spoils a run", {
  withr::local_seed(3)
  cluster <- local_cluster(2)
  path <- withr::local_tempfile()
  stopped <- signal_between(20, 100, tools::SIGINT, path,
    cluster = cluster, also = worker_ids(cluster)
  )
  expect_identical(stopped, "interrupted")
  expect_same_run(run_fit(checkpoint = path))
})

test_that("an MPI cluster gives the draws of one process", {
  skip_without_workers()
  skip_if_not_installed("callr")
  skip_if_not_installed("snow")
  # Loading Rmpi would start MPI in this process.
  skip_if_not(nzchar(system.file(package = "Rmpi")), "Rmpi is absent")
  skip_if_not(nzchar(Sys.which("mpirun")), "mpirun is absent")
  mpirun <- function(...) {
    callr::run("mpirun", c("-host", "localhost:3", "-n", "3", ...),
      env = c(
        "current",
        R_LIBS = paste(.libPaths(), collapse = ":"),
        # Ranks that wait would otherwise spin, and starve those that work.
        OMPI_MCA_mpi_yield_when_idle = "1"
      ),
      timeout = 180, error_on_status = FALSE, stderr_to_stdout = TRUE
    )
  }
  rscript <- file.path(R.home("bin"), "Rscript")
  trial <- mpirun(rscript, "-e", "Rmpi::mpi.quit()")
  skip_if(trial$status != 0, "mpirun cannot start Rmpi for this user")

  result <- withr::local_tempfile()
  counts <- withr::local_tempfile()
  saveRDS(run_counts(), counts)
  ran <- mpirun(rscript, test_path("mpi-run.R"), counts, result)
  expect_identical(ran$status, 0L, info = ran$stdout)
  expect_same_run(readRDS(result), run_fit(iter = 4, warmup = 2, chains = 1))
})
