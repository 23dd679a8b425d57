# Counts with dense factors, whose true scores are the attribute `scores`.
factor_counts <- function(n_genes, n_cells, factors = 2, seed = 1) {
  withr::local_preserve_seed()
  set.seed(seed)
  scores <- matrix(stats::rnorm(n_cells * factors), n_cells, factors)
  loadings <- matrix(stats::rnorm(n_genes * factors, 0, 0.5), n_genes, factors)
  noise <- stats::rnorm(n_genes * n_cells, 1.5, 0.5)
  structure(floor(exp(tcrossprod(loadings, scores) + noise)),
    dimnames = list(
      paste0("G", seq_len(n_genes)), paste0("c", seq_len(n_cells))
    ),
    scores = scores
  )
}

# Five blocks of cells, the last one short, with a few missing counts.
run_counts <- function() {
  counts <- factor_counts(20, 280)[, ]
  replace(counts, c(7, 2000, 5599), NA)
}

# A run that is long enough to adapt its columns and to keep 20 draws a chain.
run_fit <- function(..., x = run_counts(), iter = 160, warmup = 120, thin = 2,
                    seed = 1, threads = 1, verbose = FALSE,
                    control = run_control()) {
  cosin(x, ...,
    iter = iter, warmup = warmup, thin = thin, seed = seed, threads = threads,
    verbose = verbose, control = control
  )
}

run_control <- function(...) {
  cosin_control(k_init = 4, k_max = 8, ...)
}

plain_run <- once(run_fit)

expect_same_run <- function(fit, expected = plain_run()) {
  parts <- c("chains", "tracked", "factors", "agreement")
  testthat::expect_identical(fit[parts], expected[parts])
}

# The sweeps that a checkpoint holds of one chain.
saved_sweeps <- function(path, chain = 1) {
  states <- list.files(path, paste0("^chain-", chain, "-state$"),
    recursive = TRUE, full.names = TRUE
  )
  max(0, vapply(states, function(state) sweeps_done(read_record(state)), 0))
}

files_in <- function(path) {
  tools::md5sum(
    list.files(path, all.files = TRUE, recursive = TRUE, full.names = TRUE)
  )
}

# Replaces an object of the package with `change(object)`.
local_change <- function(name, change, env = parent.frame()) {
  package <- asNamespace("sccosin")
  put <- function(value) {
    rlang::env_binding_unlock(package, name)
    package[[name]] <- value
    rlang::env_binding_lock(package, name)
  }
  old <- package[[name]]
  put(change(old))
  withr::defer(put(old), env)
}

# Runs go a sweep at a time, and call `action()` once they reach `sweep`.
local_at_sweep <- function(sweep, action, env = parent.frame()) {
  local_change("tick_seconds", function(old) 0, env)
  local_change("rust_advance", function(advance) {
    function(...) {
      reports <- advance(...)
      if (identical(reports[[1]]$sweeps, sweep)) action()
      reports
    }
  }, env)
}

# Stops `code` at a sweep as Ctrl-C would, and returns whether it got there.
stop_at_sweep <- function(sweep, code) {
  local_at_sweep(sweep, rlang::interrupt)
  identical(outcome(code), "interrupted")
}

outcome <- function(code) {
  tryCatch(code, interrupt = function(e) "interrupted", error = identity)
}

skip_without_forks <- function() {
  testthat::skip_on_cran()
  testthat::skip_on_os("windows")
}

# New processes would load another copy than one that was loaded from source.
skip_without_workers <- function() {
  testthat::skip_on_cran()
  home <- getNamespaceInfo("sccosin", "path")
  testthat::skip_if_not(dir.exists(file.path(home, "Meta")), "Not installed")
}

local_cluster <- function(workers, env = parent.frame()) {
  skip_without_workers()
  cluster <- parallel::makePSOCKcluster(workers)
  withr::defer(for (i in seq_along(cluster)) {
    # It fails for a worker that was killed.
    tryCatch(parallel::stopCluster(cluster[i]),
      error = function(e) close(cluster[[i]]$con)
    )
  }, env)
  cluster
}

worker_ids <- function(cluster) {
  unlist(parallel::clusterCall(cluster, Sys.getpid))
}

# Starts `code` in a fork, which can be signalled and cannot hang the tests.
start_fork <- function(code) {
  skip_without_forks()
  parallel::mcparallel(outcome(code), mc.set.seed = FALSE, silent = TRUE)
}

# The fork's outcome, or NULL if it was killed.
await_fork <- function(fork) {
  collect <- function(...) suppressWarnings(parallel::mccollect(fork, ...))
  found <- NULL
  tryCatch(
    wait_until(function() {
      found <<- collect(wait = FALSE, timeout = 1)
      !is.null(found)
    }),
    error = function(error) {
      tools::pskill(fork$pid, tools::SIGKILL)
      collect()
      stop(error)
    }
  )
  found[[1]]
}

in_fork <- function(code) {
  await_fork(start_fork(code))
}

wait_until <- function(done, seconds = 60) {
  deadline <- Sys.time() + seconds
  while (!done()) {
    if (Sys.time() > deadline) stop("A process hangs.")
    Sys.sleep(0.002)
  }
}

signal_self <- function(signal = tools::SIGINT) {
  tools::pskill(Sys.getpid(), signal)
}

# Signals a checkpointed run at a random moment after it has saved sweep `from`.
# However slow this process is, the run saves no sweep beyond `to` until then.
signal_between <- function(from, to, signal, path, ..., also = NULL) {
  # Asking the workers for their ids later would cross the run's messages.
  force(also)
  sent <- withr::local_tempfile()
  run <- function() {
    local_change("save_chain", function(save) {
      function(folder, index, chain, batches) {
        if (sweeps_done(chain) > to) wait_until(function() file.exists(sent))
        save(folder, index, chain, batches)
      }
    })
    control <- run_control(checkpoint_seconds = 0)
    run_fit(..., checkpoint = path, control = control)
  }
  fork <- start_fork(run())
  wait_until(function() saved_sweeps(path, 2) >= from)
  Sys.sleep(stats::runif(1, 0, 0.02))
  tools::pskill(c(also, fork$pid), signal)
  file.create(sent)
  await_fork(fork)
}
