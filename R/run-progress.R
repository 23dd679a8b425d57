# What a run tells its user while it works.

# Says where a run starts, and returns a function that reports how far it is.
# The progress bar lasts as long as the frame `env`.
start_progress <- function(run, settings, resources, env = parent.frame()) {
  first <- sum(run$steps())
  fast <- settings$method != "mcmc"
  # A default run speaks once for all its stages, and of its limit.
  staged <- !is.null(resources$stage)
  opening <- resources$stage$opening %||% TRUE
  limit <- if (staged) settings$max_iter else settings$iter
  if (opening && !is.null(resources$checkpoint)) {
    inform_carrying_on(run$steps(), fast, limit, staged)
  }
  # A fast fit's number of steps is not known in advance.
  left_until <- function(sweep) {
    if (fast) NA else sweep * length(run$steps()) - first
  }
  bar <- if (resources$verbose) {
    name <- if (fast) "Fitting" else "Sampling"
    if (staged) name <- paste(name, "to sweep", big_number(settings$iter))
    cli::cli_progress_bar(name,
      total = left_until(settings$iter), .envir = env,
      format = if (fast) "{cli::pb_spin} Fitting: step {cli::pb_current}"
    )
  }
  forecast <- time_forecast(
    if (opening) left_until(limit) else NA,
    suggest_fast = first == 0 && is.null(settings$restarts),
    may_stop = settings$iter < limit
  )
  function() {
    done <- sum(run$steps()) - first
    forecast(done)
    if (!is.null(bar)) cli::cli_progress_update(set = done, .envir = env)
  }
}

inform_carrying_on <- function(steps, fast, limit, staged) {
  if (sum(steps) > 0) {
    inform_cosin(if (fast) {
      "Carrying on from step {steps}."
    } else {
      "Carrying on from sweep {big_number(min(steps))} of
       {if (staged) 'at most ' else ''}{big_number(limit)}."
    })
  }
}

# A run that will take more seconds than this says so.
long_run_seconds <- 120

# A function of the sweeps done so far, of `total`. As soon as their pace is
# known, it says once how long a long run will take.
time_forecast <- function(total, suggest_fast, may_stop = FALSE) {
  began <- now()
  told <- is.na(total)
  function(done) {
    spent <- now() - began
    if (told || spent < 2 || done == 0) {
      return(invisible())
    }
    told <<- TRUE
    left <- spent * (total - done) / done
    if (left > long_run_seconds) {
      inform_cosin(c(
        "Sampling will take {if (may_stop) 'up to' else 'about'}
         {rough_duration(left)}.",
        i = if (suggest_fast) {
          "{.code method = 'fast'} approximates the same model in a few passes
           over the counts: see {.code ?'cosin-fast'}."
        }
      ))
    }
  }
}

rough_duration <- function(seconds) {
  if (seconds > 5400) {
    count_of(round(seconds / 3600), "hour")
  } else {
    count_of(round(seconds / 60), "minute")
  }
}
