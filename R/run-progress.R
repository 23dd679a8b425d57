# What a run tells its user while it works.

# Says where a run starts, and returns a function that reports how far it is.
# The progress bar lasts as long as the frame `env`.
start_progress <- function(run, settings, resources, env = parent.frame()) {
  first <- sum(run$steps())
  fast <- settings$method != "mcmc"
  if (!is.null(resources$checkpoint) && first > 0) {
    inform_cosin(if (fast) {
      "Carrying on from step {first}."
    } else {
      "Carrying on from sweep {big_number(min(run$steps()))} of
       {big_number(settings$iter)}."
    })
  }
  # A fast fit's number of steps is not known in advance.
  total <- if (fast) NA else settings$iter * length(run$steps()) - first
  bar <- if (resources$verbose) {
    name <- if (fast) "Fitting" else "Sampling"
    cli::cli_progress_bar(name, total = total, .envir = env)
  }
  forecast <- time_forecast(total, first == 0 && is.null(settings$restarts))
  function() {
    done <- sum(run$steps()) - first
    forecast(done)
    if (!is.null(bar)) cli::cli_progress_update(set = done, .envir = env)
  }
}

# A run that will take more seconds than this says so.
long_run_seconds <- 120

# A function of the sweeps done so far, of `total`. As soon as their pace is
# known, it says once how long a long run will take.
time_forecast <- function(total, suggest_fast) {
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
        "Sampling will take about {rough_duration(left)}.",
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
