# The engines behind one interface. An open run is a list of functions:
#   add_chain(index, from)  adds a chain: new, or from one at rest
#   advance(seconds)        works for about that long
#   rest(i)                 a chain at rest: see run-chains.R
#   steps()                 the sweeps or passes that each chain has made
#   finished()              whether all have made their last
# A fast fit, or one of programs, counts as one chain without draws.
open_run <- function(model, settings, resources) {
  host <- open_host(model, settings, resources)
  engine <- switch(settings$method,
    mcmc = sampler_engine,
    fast = fast_engine,
    programs = program_engine
  )
  c(
    engine(host, model, settings),
    host[c("intact", "check_interrupt", "close")]
  )
}

# What an engine runs on: the cells, here or on a cluster, and the threads.
open_host <- function(model, settings, resources) {
  machine <- new_machine(resources$threads, resources$instructions)
  holder <- NULL
  on.exit(if (is.null(holder)) release(machine))
  holder <- if (is.null(resources$cluster)) {
    hold_locally(model, settings$y_max)
  } else {
    hold_on_cluster(model, settings$y_max, resources)
  }
  handles <- list(machine)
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
    # The cells for a chain at rest, or for a new one.
    cells = function(from) {
      cells <- holder$cells(from$cells, from$state$cell_columns)
      census <<- census %||%
        through_rust(rust_census(cells, length(model$cells), machine))
      check_same_counts(from, census$fingerprint)
      cells
    },
    census = function() census,
    # Calls an entry point whose last argument is a machine.
    call = function(entry, ...) through_rust(entry(..., machine)),
    # Frees a handle when the run is closed.
    own = function(handle) {
      handles <<- c(handles, handle)
      handle
    },
    intact = function() intact,
    check_interrupt = holder$check_interrupt,
    close = function() {
      release(handles)
      holder$close()
    }
  )
}

sampler_engine <- function(host, model, settings) {
  chains <- cells <- draws <- list()
  sweeps <- numeric()
  list(
    add_chain = function(index, from) {
      from <- from %||% own_start(host, model, settings, index)
      i <- length(chains) + 1
      cells[[i]] <<- host$cells(from)
      chains[[i]] <<- host$own(
        rust(rust_chain(model, settings, host$census(), index, from))
      )
      draws[[i]] <<- from$draws %||% list()
      sweeps[i] <<- sweeps_done(from)
    },
    # Returns the seconds that each chain has spent in each step.
    advance = function(seconds, until = settings$iter) {
      reports <- host$call(rust_advance, chains, cells, until, seconds)
      sweeps <<- vapply(reports, `[[`, 0, "sweeps")
      draws <<- Map(c, draws, lapply(reports, `[[`, "draws"))
      lapply(reports, function(report) unlist(report$seconds))
    },
    rest = function(i) {
      c(
        host$call(rust_save, chains[[i]], cells[[i]]),
        list(draws = draws[[i]], fingerprint = host$census()$fingerprint)
      )
    },
    steps = function() sweeps,
    finished = function() all(sweeps >= settings$iter)
  )
}

# A large study's first passes take about so many cells: see `?"cosin-fast"`.
pilot_cells <- 20000

# A factor is kept if it passes `margin` times the sampler's threshold, as
# loadings that are optimised overfit noise more than loadings that are drawn.
fast_engine <- function(host, model, settings, margin = 2) {
  settings$margin <- margin
  settings$pilot_cells <- pilot_cells
  pass_engine(host, rust_fast_advance, rust_fast_save, function(index, state) {
    rust_fast(model, settings, host$census(), index, state)
  })
}

program_pilot_cells <- 15000

program_engine <- function(host, model, settings) {
  settings$pilot_cells <- program_pilot_cells
  settings$signatures <- n_signatures(model)
  if (settings$signatures > 0) model$w_b <- cbind(model$w_b, model$signatures)
  start <- function(index, state) {
    rust_programs(model, settings, host$census(), state)
  }
  pass_engine(host, rust_programs_advance, rust_programs_save, start)
}

# An engine that works in passes, from its three entry points.
pass_engine <- function(host, advance, save, start) {
  fit <- cells <- report <- NULL
  list(
    add_chain = function(index, from) {
      cells <<- host$cells(from)
      fit <<- host$own(rust(start(index, from$state)))
      report <<- from$state %||% list(steps = 0, finished = FALSE)
    },
    advance = function(seconds) {
      report <<- host$call(advance, fit, cells, seconds)
    },
    rest = function(i) {
      c(
        host$call(save, fit, cells),
        list(fingerprint = host$census()$fingerprint)
      )
    },
    steps = function() report$steps,
    finished = function() report$finished > 0
  )
}

check_same_counts <- function(chain, fingerprint) {
  if (!identical(chain$fingerprint %||% fingerprint, fingerprint)) {
    from_fit <- is.null(chain$batches)
    abort_cosin(c(
      "{.arg x} has other counts than those that the
       {if (from_fit) 'fit' else 'checkpoint'} was made from.",
      i = "Pass the same counts, in the same order.",
      i = if (!from_fit) "Or start anew with another {.arg checkpoint}."
    ))
  }
}
