# Memory, time and scaling of large runs, as Markdown.
#
#     Rscript bench/large.R [case ...] [scale]
#
# Run it from the repository's root on an idle machine, with sccosin installed.
# The cases are sampling, draws, million, scaling, workers and checkpoint; the
# default is all. `scale` multiplies the numbers of cells: 0.02 is a quick
# trial. Each measurement has a fresh process, whose peak resident memory, with
# that of making the counts, is read from /proc where there is one.

source("bench/study-tools.R")
use_one_blas_thread()
measures <- normalizePath("bench/large-measures.R")

given <- commandArgs(trailingOnly = TRUE)
is_scale <- grepl("^[0-9]*[.]?[0-9]+$", given)
scale <- as.numeric(c(given[is_scale], 1)[1])
cells <- round(1e5 * scale)

start <- function(measure, ...) {
  run <- function(file, measure, arguments) {
    source(file)
    do.call(measure, arguments)
  }
  callr::r_bg(run, list(measures, measure, list(...)),
    stdout = NULL, stderr = "", supervise = TRUE
  )
}

finish <- function(process) {
  process$wait()
  process$get_result()
}

fresh <- function(...) finish(start(...))

# A line of the table. `target` is a bound such as "< 4", or NULL for none.
row <- function(what, n, value, unit, target = NULL) {
  cat(sprintf(
    "| %s | %s | %s | %s |\n", what, formatC(n, format = "d", big.mark = ","),
    trimws(paste(signif(value, 3), unit)),
    if (is.null(target)) "" else trimws(paste(target, unit))
  ))
}

# Several cases look at the same runs.
remembered <- function(measure) {
  found <- NULL
  function() {
    if (is.null(found)) found <<- measure()
    found
  }
}
small <- remembered(function() fresh("short_fit", cells))
large <- remembered(function() fresh("short_fit", 10 * cells))

cases <- list(
  sampling = function() {
    run <- fresh("whole_fit", cells, iter = 20, warmup = 18)
    row("Counts above zero", cells, 100 * run$density, "%")
    row("Peak memory, counts alone", cells, run$input / 1e9, "GB")
    row("Peak memory, sampling 2 chains", cells, run$peak / 1e9, "GB", "< 1.5")
  },
  draws = function() {
    run <- fresh("whole_fit", cells, iter = 260, warmup = 10)
    row("Peak memory, 500 kept draws", cells, run$peak / 1e9, "GB", "< 4")
    row("Size of that fit", cells, run$size / 1e9, "GB")
    row("Time to align and summarise it", cells, run$after, "s")
  },
  million = function() {
    run <- large()
    row("Peak memory, 20 sweeps", 10 * cells, run$peak / 1e9, "GB", "< 8")
    row("Time of the whole call", 10 * cells, run$seconds, "s")
  },
  scaling = function() {
    for (run in list(small(), large())) {
      row("A sweep on 2 threads", run$cells, run$sweep, "s")
    }
    ratio <- function(part) large()[[part]] / small()[[part]]
    row("Ten times the cells, a sweep", 10 * cells, ratio("sweep"), "x", "< 11")
    row("The same, the whole call", 10 * cells, ratio("seconds"), "x", "< 11")
  },
  workers = function() {
    workers <- fresh("worker_sweeps", cells)
    alone <- fresh("sweeps", cells)
    gate <- tempfile()
    dir.create(gate)
    pair <- replicate(2, start("sweeps", cells, gate = gate))
    together <- mean(vapply(pair, function(run) finish(run)$sweep, 0))
    row("A sweep on 1 thread, no cluster", cells, alone$sweep, "s")
    row("Of which outside the cell pass", cells, alone$serial, "s")
    row("A sweep on 1 one-thread worker", cells, workers$sweep[1], "s")
    row("A sweep on 2 one-thread workers", cells, workers$sweep[2], "s")
    row("2 workers against 1", cells, workers$gain, "x", "> 1.7")
    row(
      "2 independent processes against 1", cells, 2 * alone$sweep / together,
      "x"
    )
    row("Sent to each worker, a sweep", cells, workers$sent / 2e3, "kB")
    row("Sent by each worker, a sweep", cells, workers$received / 2e3, "kB")
  },
  checkpoint = function() {
    run <- fresh("checkpoint_cost", cells)
    row("A checkpoint of 2 chains and 60 s of draws", cells, run$seconds, "s")
    row("Its size", cells, run$bytes / 1e6, "MB")
    row("Its share of 60 s", cells, 100 * run$seconds / 60, "%", "< 5")
  }
)

chosen <- if (all(is_scale)) names(cases) else given[!is_scale]
if (!all(chosen %in% names(cases)) || sum(is_scale) > 1 || cells < 1000) {
  stop(
    "The arguments are any of ", toString(names(cases)),
    ", and a scale of 0.01 or more.",
    call. = FALSE
  )
}
cat(sprintf(
  "sccosin %s, R %s, %d cores; 1,000 genes.\n\n",
  utils::packageVersion("sccosin"), getRversion(), parallel::detectCores()
))
cat("| Measure | Cells | Result | Target |\n| --- | ---: | ---: | ---: |\n")
for (case in chosen) cases[[case]]()
