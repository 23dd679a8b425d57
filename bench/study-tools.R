# What the scripts of the studies share. Source it from the repository's root.

# A BLAS reads its number of threads as R starts, so this starts the script
# again where that was not set to one.
use_one_blas_thread <- function() {
  script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
  variables <- c(
    "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS"
  )
  if (length(script) == 1 && any(Sys.getenv(variables) != "1")) {
    do.call(Sys.setenv, lapply(stats::setNames(nm = variables), function(x) 1))
    rscript <- file.path(R.home("bin"), "Rscript")
    quit(status = system2(rscript, shQuote(c(script, commandArgs(TRUE)))))
  }
}

# The command line's arguments, in the order of `defaults` and with their types.
study_arguments <- function(defaults) {
  given <- commandArgs(trailingOnly = TRUE)
  numeric <- vapply(defaults, is.numeric, NA)[seq_along(given)]
  if (anyNA(numeric) || !all(grepl("^[1-9][0-9]*$", given[numeric]))) {
    stop(
      "The arguments are, in order and with their defaults: ",
      toString(paste0(names(defaults), " (", defaults, ")")),
      call. = FALSE
    )
  }
  for (i in seq_along(given)) {
    defaults[[i]] <- if (numeric[i]) as.numeric(given[i]) else given[i]
  }
  defaults
}

# `run(job)` for each named job, on MC_CORES cores (2 unless set). A finished
# job is kept under `output` and never run again, until the installed sccosin
# or the file `script` changes.
run_cached <- function(jobs, run, output, script) {
  installed <- c(
    getLoadedDLLs()[["sccosin"]][["path"]],
    system.file("R", "sccosin.rdb", package = "sccosin")
  )
  version <- digest::digest(unname(tools::md5sum(c(installed, script))))
  folder <- file.path(output, "cache", substr(version, 1, 12))
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  files <- file.path(folder, paste0(names(jobs), ".rds"))

  run_and_keep <- function(i) {
    seconds <- system.time(result <- run(jobs[[i]]))[["elapsed"]]
    unfinished <- paste0(files[i], ".part")
    saveRDS(result, unfinished)
    file.rename(unfinished, files[i])
    message(sprintf(
      "%d of %d: %s, %.1f s", i, length(jobs), names(jobs)[i], seconds
    ))
  }
  cores <- if (.Platform$OS.type == "unix") Sys.getenv("MC_CORES", 2) else 1
  outcomes <- parallel::mclapply(which(!file.exists(files)), run_and_keep,
    mc.cores = as.integer(cores), mc.preschedule = FALSE
  )
  if (!all(file.exists(files))) {
    stop(
      "These did not finish: ", toString(names(jobs)[!file.exists(files)]),
      "\n", unique(unlist(outcomes)),
      call. = FALSE
    )
  }
  lapply(files, readRDS)
}

# From here on, what is printed also goes to results.md in `output`.
start_report <- function(output) {
  dir.create(output, showWarnings = FALSE, recursive = TRUE)
  sink(file.path(output, "results.md"), split = TRUE)
}

say <- function(...) {
  writeLines(c(strwrap(paste0(...), 80), ""))
}

show_table <- function(table, digits = 3) {
  lines <- knitr::kable(table, "pipe", digits = digits, row.names = FALSE)
  writeLines(c(lines, ""))
}

# One line for a target. `met` is named by case, where there are several.
show_target <- function(met, ...) {
  missed <- names(met)[!met]
  writeLines(paste0(
    if (all(met)) "- PASS: " else "- FAIL: ", ...,
    if (length(missed) > 0) paste0("; not in ", paste(missed, collapse = "; "))
  ))
}

elapsed <- function(code) {
  system.time(code)[["elapsed"]]
}

percent <- function(share, digits = 0) {
  sprintf("%.*f%%", digits, 100 * share)
}

save_figure <- function(plot, output, name, width = 8, height = 6) {
  ggplot2::ggsave(file.path(output, paste0(name, ".png")), plot,
    width = width, height = height, dpi = 150, bg = "white"
  )
}

# The share of cells whose label is the commonest among their 10 nearest
# neighbours in `scores`, the nearest breaking a tie. Without `new` cells, each
# cell is judged by the others.
neighbour_accuracy <- function(scores, labels, new = NULL, truth = labels) {
  own <- is.null(new)
  distances <- rowSums(scores^2) - 2 * scores %*% t(if (own) scores else new)
  if (own) diag(distances) <- Inf
  votes <- apply(distances, 2, function(distance) {
    near <- as.character(labels[order(distance)[1:10]])
    near[which.max(table(near)[near])]
  })
  mean(votes == truth)
}
