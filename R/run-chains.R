# Runs the chains. Outside Rust, in a fit or a checkpoint, a chain is "at rest",
# and is plain data:
#   state        its parameters, as named vectors
#   cells        its cells' scores and running moments, packed
#   draws        the kept draws: see fit-draws.R
#   fingerprint  a hash of the counts that it ran on

# The longest that Rust runs before R can see Ctrl-C, if a sweep is shorter.
tick_seconds <- 0.2

# `from` has for each chain one at rest, a `chain_start()`, or NULL for a start
# of its own.
run_chains <- function(model, settings, resources,
                       from = vector("list", settings$chains)) {
  resources$checkpoint <- open_checkpoint(
    resources$checkpoint, model, settings, sweeps_done(from[[1]]),
    staged = !is.null(resources$stage)
  )
  # Earlier draws play no part in a run, and need not travel to any worker.
  starts <- lapply(from, function(chain) chain[names(chain) != "draws"])
  chains <- if (is.null(resources$back_end)) {
    run_in_process(seq_along(from), starts, model, settings, resources)
  } else {
    run_as_jobs(starts, model, settings, resources)
  }
  remove_unfinished(resources$checkpoint)
  Map(function(chain, before) {
    chain$draws <- c(before$draws, chain$draws)
    chain
  }, chains, from)
}

now <- function() {
  proc.time()[["elapsed"]]
}

sweeps_done <- function(chain) {
  chain$state$sweeps %||% 0
}

# Runs the chains numbered `indices` side by side, from this process.
run_in_process <- function(indices, from, model, settings, resources) {
  saved <- lapply(indices, load_chain, folder = resources$checkpoint)
  run <- open_run(model, settings, resources)
  on.exit(run$close())
  for (i in seq_along(indices)) {
    run$add_chain(indices[i], saved[[i]] %||% from[[i]])
  }
  batches <- lapply(saved, `[[`, "batches")
  saved <- NULL
  rest <- function(i) {
    chain <- run$rest(i)
    batches[i] <<- list(
      save_chain(resources$checkpoint, indices[i], chain, batches[[i]])
    )
    chain
  }
  save <- function() for (i in seq_along(indices)) rest(i)

  tryCatch(
    {
      sample_until_done(run, settings, resources, save)
      lapply(seq_along(indices), rest)
    },
    interrupt = function(interrupt) {
      if (!is.null(resources$checkpoint) && run$intact()) {
        save()
        inform_cosin("Saved the checkpoint. The same call carries on from it.")
      } else if (!is.null(resources$checkpoint)) {
        inform_cosin(
          "Stopped within a sweep. The same call, with new workers, carries on
           from the last checkpoint."
        )
      }
      rlang::interrupt()
    }
  )
}

sample_until_done <- function(run, settings, resources, save) {
  report <- start_progress(run, settings, resources)
  interval <- if (is.null(resources$checkpoint)) {
    Inf
  } else {
    settings$checkpoint_seconds
  }
  due <- now() + interval
  while (!run$finished()) {
    suspendInterrupts(run$advance(max(0, min(tick_seconds, due - now()))))
    run$check_interrupt()
    if (any(file.exists(as.character(resources$stop_file)))) rlang::interrupt()
    report()
    if (now() >= due) {
      save()
      due <- now() + interval
    }
  }
}

abort_worker <- function(cause, checkpoint) {
  abort_cosin(c(
    "A worker failed or died.",
    x = if (!is.null(cause)) "{conditionMessage(cause)}",
    i = if (is.null(checkpoint)) {
      "Start new workers and try again, with a {.arg checkpoint} to lose less."
    } else {
      "The checkpoint stands. The same call carries on from it, with any number
       of new workers or none."
    }
  ))
}
