# The speed of a sweep and of a whole fit, beside a baseline and the peers.
#
#   Rscript bench/speed.R [parts = sweep,peers,fits]
#                         [output = build/speed]
#
# Run it from the repository's root on an idle machine, with sccosin and knitr
# installed, and cargo for the floor. The packages cosin and glmpca are timed
# where they are installed. It prints Markdown, and writes results.md.

source("bench/study-tools.R")
use_one_blas_thread()
arguments <- study_arguments(
  list(parts = "sweep,peers,fits", output = "build/speed")
)
parts <- strsplit(arguments$parts, ",")[[1]]
source("bench/data.R")
source("bench/speed-sweep.R")
internal <- asNamespace("sccosin")

lung <- read_lung()
blood <- read_blood()
calls <- list(
  lung = list(
    lung,
    design = lung_design, gene_design = ~ length + gc,
    pathways = S4Vectors::metadata(lung)$pathways
  ),
  blood = list(blood, ntop = 1000)
)
models <- lapply(calls, function(call) {
  call[[1]] <- internal$as_counts(call[[1]])
  suppressMessages(do.call(internal$specify_model, call))
})
start_report(arguments$output)

if ("sweep" %in% parts) {
  sweeps <- lapply(models, time_sweeps)
  if ("peers" %in% parts) {
    for (name in names(models)) {
      sweeps[[name]]$authors <- time_authors(models[[name]])
    }
  }
  report_sweeps(sweeps, models)
}

mixing <- function(fit, seconds, data) {
  table <- sccosin::diagnose(fit)
  data.frame(
    data = data, quantity = table$quantity,
    `R-hat < 1.05` = percent(table$converged, 1),
    `ESS/s, 5th percentile` = table$ess_low / seconds,
    `ESS/s, median` = table$ess_median / seconds,
    converged = table$converged, check.names = FALSE
  )
}

if ("fits" %in% parts) {
  seconds <- numeric()
  fits <- lapply(stats::setNames(nm = names(calls)), function(name) {
    call <- c(calls[[name]], seed = 1, threads = 2, verbose = FALSE)
    seconds[name] <<- elapsed(fit <- do.call(sccosin::cosin, call))
    fit
  })
  say("## Default fits, on two threads")
  show_table(data.frame(
    data = names(fits), seconds = seconds,
    sweeps = vapply(fits, function(fit) fit$settings$iter, 0),
    `stable factors` = vapply(fits, sccosin::n_factors, 0),
    `active factors` = vapply(fits, function(fit) {
      mean(internal$n_active_draws(fit))
    }, 0),
    check.names = FALSE
  ), 1)
  table <- do.call(rbind, Map(mixing, fits, seconds, names(fits)))
  show_table(table[names(table) != "converged"], 2)
  table <- table[table$quantity %in% c("beta", "sigma2"), ]
  met <- table$converged >= c(lung = 0.97, blood = 0.9)[table$data]
  show_target(
    stats::setNames(met, paste(table$data, table$quantity)),
    "R-hat below 1.05 for 97% of entries (lung) and 90% (blood)"
  )

  scores <- sccosin::factor_scores(fits$blood, scaled = TRUE)
  right <- neighbour_accuracy(scores, blood$cell_type)
  show_target(
    right >= 0.88, "10 neighbours give a blood cell's type ", percent(right, 1),
    " of the time (target 88%)"
  )
  if ("peers" %in% parts && requireNamespace("glmpca", quietly = TRUE)) {
    counts <- dense_counts(models$blood)
    set.seed(1)
    rival <- elapsed(found <- glmpca::glmpca(counts, L = 20))
    show_target(
      seconds[["blood"]] < rival,
      sprintf(
        "the blood fit takes %.2f times glmpca's %.0f s (target 1); its ",
        seconds[["blood"]] / rival, rival
      ),
      "neighbours are right ",
      percent(neighbour_accuracy(as.matrix(found$factors), blood$cell_type), 1),
      " of the time"
    )
  }
}
