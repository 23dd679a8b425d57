# The chains of a run while they live in Rust, as a list of functions.
open_run <- function(model, settings, resources) {
  machine <- new_machine(resources$threads, resources$instructions)
  holder <- NULL
  on.exit(if (is.null(holder)) release(machine))
  holder <- if (is.null(resources$cluster)) {
    hold_locally(model, settings$y_max)
  } else {
    hold_on_cluster(model, settings$y_max, resources)
  }
  chains <- cells <- draws <- list()
  sweeps <- numeric()
  census <- NULL
  intact <- TRUE
  # A worker's failure crosses Rust without its cause, which the holder has.
  through_rust <- function(value) {
    if (inherits(suspendInterrupts(value), "sccosin_failure")) {
      intact <<- FALSE
      holder$raise_failure()
    }
    rust(value)
  }

  list(
    # `from` is a chain at rest, or NULL.
    add_chain = function(index, from) {
      own <- holder$cells(from$cells, from$state$cell_columns)
      census <<- census %||%
        through_rust(rust_census(own, length(model$cells), machine))
      check_same_counts(from, census$fingerprint)
      i <- length(chains) + 1
      cells[[i]] <<- own
      chains[[i]] <<- through_rust(
        rust_chain(model, settings, census, index, from$state, own, machine)
      )
      draws[[i]] <<- from$draws %||% list()
      sweeps[i] <<- sweeps_done(from)
    },
    # Returns the seconds that each chain has spent in each step.
    advance = function(seconds, until = settings$iter) {
      reports <- through_rust(
        rust_advance(chains, cells, until, seconds, machine)
      )
      sweeps <<- vapply(reports, `[[`, 0, "sweeps")
      draws <<- Map(c, draws, lapply(reports, `[[`, "draws"))
      lapply(reports, function(report) unlist(report$seconds))
    },
    rest = function(i) {
      c(
        through_rust(rust_save(chains[[i]], cells[[i]], machine)),
        list(draws = draws[[i]], fingerprint = census$fingerprint)
      )
    },
    sweeps = function() sweeps,
    resumed = function() any(sweeps > 0),
    intact = function() intact,
    check_interrupt = holder$check_interrupt,
    close = function() {
      release(c(chains, machine))
      holder$close()
    }
  )
}

check_same_counts <- function(chain, fingerprint) {
  if (!is.null(chain) && !identical(chain$fingerprint, fingerprint)) {
    from_fit <- is.null(chain$batches)
    abort_cosin(c(
      "{.arg x} has other counts than those that the
       {if (from_fit) 'fit' else 'checkpoint'} was made from.",
      i = "Pass the same counts, in the same order.",
      i = if (!from_fit) "Or start anew with another {.arg checkpoint}."
    ))
  }
}
