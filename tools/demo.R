# Runs an analysis, prints its results, and saves a report, figures and the fit.
#
#   Rscript tools/demo.R [data] [output folder]
#
# Without data, or with "" for them, it runs the README's study on simulated
# files. Data are any file or folder that `read_counts()` takes. Their samples
# and conditions are unknown, so they get a fit of the paper's model, and no
# comparison. The output folder is demo-output unless given.

usage <- "Usage: Rscript tools/demo.R [data file or folder] [output folder]"

# Above this many cells, sampling would take many minutes.
most_sampled <- 2000

columns_where <- function(table, test) {
  names(table)[vapply(as.list(table), test, NA)]
}

n_values <- function(column) {
  length(unique(column[!is.na(column)]))
}

# Numbers that vary, and that are more than ids. Only genes may lack some.
measured_columns <- function(table, allow_missing) {
  numeric <- columns_where(table, is.numeric)
  usable <- columns_where(table[numeric], function(column) {
    n_values(column) > 1 && !any(is.infinite(column)) &&
      (allow_missing || !anyNA(column))
  })
  usable <- grep("(^|[._ ])id$|^entrez|^$", usable,
    ignore.case = TRUE, value = TRUE, invert = TRUE
  )
  usable <- utils::head(usable, min(20, nrow(table) %/% 5))
  list(used = usable, skipped = setdiff(numeric, usable))
}

label_columns <- function(table) {
  columns_where(table, function(column) {
    !is.numeric(column) &&
      n_values(column) %in% seq_len(min(40, length(column) %/% 2))[-1]
  })
}

# Built from symbols, so that any column name will do.
formula_of <- function(columns) {
  add <- function(left, right) call("+", left, right)
  stats::as.formula(call("~", Reduce(add, lapply(columns, as.name), 1)))
}

say <- function(heading, values) {
  listed <- if (length(values) > 0) paste(values, collapse = ", ") else "none"
  writeLines(strwrap(paste0(heading, ": ", listed), exdent = 2))
}

# The numbers in a folder's tables were put there to be adjusted for. Those in a
# file are mostly results of an earlier analysis, and `adjust` is then FALSE.
choose_model <- function(x, adjust) {
  cells <- SummarizedExperiment::colData(x)
  covariates <- measured_columns(cells, allow_missing = FALSE)
  meta <- measured_columns(SummarizedExperiment::rowData(x), TRUE)
  if (!adjust) covariates <- meta <- list()
  labels <- label_columns(cells)
  pathways <- S4Vectors::metadata(x)$pathways
  skipped <- c(covariates$skipped, meta$skipped)

  say("Data", paste(nrow(x), "genes by", ncol(x), "cells"))
  say("Cell covariates", union(covariates$used, "log_depth"))
  say("Gene meta-covariates", meta$used)
  if (length(skipped) > 0) {
    say("Left out (constant, incomplete, ids or too many)", skipped)
  }
  say("Pathways", length(pathways))
  say("Colour of the cells", utils::head(labels, 1))
  list(
    design = formula_of(covariates$used), gene_design = formula_of(meta$used),
    pathways = pathways, label = if (length(labels) > 0) labels[1]
  )
}

# The pathway that names one of the first four factors most surely, if any does.
leading_pathway <- function(fit) {
  first <- utils::head(summary(fit)$factors, 4)
  best <- first$top_pathway[which.min(first$pathway_fdr)]
  if (length(best) > 0) best
}

draw_figures <- function(fit, x, label) {
  list(
    contributions = sccosin::plot_contributions(
      fit,
      group_by = label, pathway = leading_pathway(fit)
    ),
    scores = sccosin::plot_scores(fit, colour_by = label),
    network = sccosin::plot_network(fit),
    metacovariates = sccosin::plot_metacovariates(fit),
    loadings = sccosin::plot_loadings(fit),
    pathways = sccosin::plot_pathways(fit, type = "fdr"),
    covariates = sccosin::plot_covariates(fit),
    trace = sccosin::plot_trace(fit),
    predictive = sccosin::plot_predictive(fit, x)
  )
}

save_figure <- function(figure, path) {
  # A graphics device reads "%" in a file name as the start of a page number.
  ggplot2::ggsave(gsub("%", "%%", path, fixed = TRUE), figure,
    width = 7, height = 6.5, dpi = 200
  )
}

# Returns the files' names.
save_figures <- function(figures, output) {
  files <- paste0(names(figures), ".png")
  Map(save_figure, figures, file.path(output, files))
  files
}

make_folder <- function(path) {
  dir.create(path, showWarnings = FALSE, recursive = TRUE)
  if (!dir.exists(path) || file.access(path, 2) != 0) {
    stop("Cannot write to the folder ", path, ".\n", usage)
  }
}

print_under <- function(heading, value) {
  writeLines(c("", heading))
  print(value, digits = 2)
}

# The folder of the example study's files.
example_study <- function() {
  script <- new.env()
  file <- system.file("scripts", "simulate-study.R", package = "sccosin")
  source(file, local = script)
  set.seed(1)
  script$write_example_study(tempfile())
}

run_study <- function(output) {
  make_folder(output)
  writeLines(c(
    "A simulated study: eight donors each gave a control and a treated sample.",
    "The treatment turns on the interferon genes, and does nothing else.", ""
  ))
  folder <- example_study()
  sce <- sccosin::read_counts(file.path(folder, "counts"),
    col_data = utils::read.csv(file.path(folder, "cells.csv"))
  )
  fit <- sccosin::find_programs(sce,
    pathways = file.path(folder, "gene-sets.gmt"), seed = 1
  )
  fit <- sccosin::replicate_factors(fit, sce, sample = "donor")
  saveRDS(fit, file.path(output, "fit.rds"), compress = FALSE)
  writeLines("")
  print(summary(fit))

  design <- ~ donor + condition
  sample <- c("donor", "condition")
  programs <- sccosin::compare_factors(fit, design, sample, by = "cell_type")
  genes <- sccosin::compare_genes(sce, design, sample,
    by = "cell_type", fit = fit
  )
  mix <- sccosin::compare_abundance(fit, design, sample, by = "cell_type")
  columns <- c("factor", "group", "estimate", "lower", "upper", "fdr")
  print_under(
    "Programs that change, at a false discovery rate below 5%",
    programs[which(programs$fdr < 0.05), columns]
  )
  print_under(
    "Numbers of genes that change, by cell type",
    c(tapply(genes$fdr < 0.05, genes$group, sum))
  )

  sccosin::write_report(fit, file.path(output, "report.html"),
    comparison = programs, genes = genes, abundance = mix
  )
  save_figures(output = output, list(
    activity = sccosin::plot_activity(fit, by = "cell_type"),
    # Its messages are those of `compare_factors()` again.
    comparison = suppressMessages(
      sccosin::plot_comparison(fit, design, sample, by = "cell_type")
    )
  ))
}

fit_data <- function(path, output) {
  x <- sccosin::read_counts(path)
  make_folder(output)
  model <- choose_model(x, adjust = !utils::file_test("-f", path))
  fit <- sccosin::cosin(
    x, model$design, model$gene_design, model$pathways,
    seed = 1, method = if (ncol(x) > most_sampled) "fast" else "mcmc"
  )
  saveRDS(fit, file.path(output, "fit.rds"), compress = FALSE)
  writeLines("")
  print(summary(fit))
  writeLines(c("", "Convergence"))
  print(sccosin::diagnose(fit))

  sccosin::write_report(fit, file.path(output, "report.html"), x)
  save_figures(draw_figures(fit, x, model$label), output)
}

main <- function(arguments) {
  if (length(arguments) > 2 || any(startsWith(arguments, "-"))) stop(usage)
  if (!requireNamespace("sccosin", quietly = TRUE)) {
    stop("sccosin is not installed. `make demo` installs it and runs this.")
  }
  path <- c(arguments, "")[1]
  output <- c(arguments[-1], "demo-output")[1]
  figures <- if (nzchar(path)) fit_data(path, output) else run_study(output)
  writeLines("")
  say(paste("Written to", output), c("report.html", figures, "fit.rds"))
}

options(warn = 1)
tryCatch(main(commandArgs(trailingOnly = TRUE)), error = function(error) {
  message("Error: ", conditionMessage(error))
  quit(status = 1)
})
