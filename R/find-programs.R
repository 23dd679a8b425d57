#' Find the gene programs of a study
#'
#' Finds groups of genes that rise together, and the cells that use each: cell
#' types, states and responses. It fits raw counts, learns the number of
#' programs, and allows for how deeply each cell was read.
#' [cosin-programs] describes the model, the method and what is approximate.
#'
#' @inheritParams cosin
#' @param design Cell covariates to adjust for, such as `~ batch`: a one-sided
#'   formula over `colData(x)` or `col_data`, with an intercept. Random
#'   intercepts are written `(1 | donor)`. Prefer them for more than five
#'   batches, as `~ batch` then corrects the first too little. What a covariate
#'   explains is kept out of the programs, so leave out the condition that you
#'   will compare.
#' @param pathways Gene sets, in any form that [pathway_matrix()] takes. They
#'   name the programs, guide which genes a program includes, and each may
#'   propose a program that is too faint for a blind search.
#' @param signatures Your own gene lists, such as the cell cycle or each cell
#'   type's markers, in any form that `pathways` takes. Each gets a factor of
#'   its name, and its genes are fitted whatever `ntop` chooses, unless
#'   `subset_row` or `exclude_row` leaves them out. One that the data do not
#'   support has a stability of less than 0.5, and a message says so.
#' @param ntop Without `subset_row`, the number of genes to fit: those with the
#'   highest variance of Pearson residuals.
#' @param prior From [cosin_prior()]. `alpha`, `a_sigma` and `b_sigma` play no
#'   part, and `a_theta` and `b_theta` are the shape and rate of the gamma prior
#'   on the rate of a program's loadings.
#' @param control From [cosin_control()]. Unless `k_max` is given there is room
#'   for 100 programs. The first search takes up to `k_init`, by default 35, and
#'   more if they are strong. With `adapt = FALSE` it is the only search, and no
#'   program is dropped.
#' @param seed A whole number, which is recorded. The fit draws nothing at
#'   random: on one machine it is the same with any `seed`, `threads` or
#'   `cluster`, and across a checkpoint.
#' @param threads The number of threads. Each worker of a `cluster` uses this
#'   many.
#' @param checkpoint A folder in which to save progress, every
#'   `checkpoint_seconds` of [cosin_control()] and on Ctrl-C. The same call, run
#'   again, carries on from it. Only `threads`, `cluster`, `verbose` and
#'   `checkpoint_seconds` may differ. A fit that stopped at `max_passes`
#'   carries on with more, but may then find slightly other programs.
#' @return A `cosin_fit`, as from [cosin()] but without draws. Its factors are
#'   the programs `P1`, `P2` and so on, by falling size, and then the
#'   signatures. Start with [summary()][summary.cosin_fit].
#' @seealso [factor_scores()], [factor_genes()], [compare_factors()],
#'   [project_cells()], [write_report()]
#' @examples
#' sce <- example_cells()
#' sets <- S4Vectors::metadata(sce)$pathways
#' fit <- find_programs(sce, design = ~batch, pathways = sets)
#' summary(fit)
#' head(factor_scores(fit, type = "active"))
#' @export
# nolint start: object_name_linter.
find_programs <- function(x, design = ~1, gene_design = ~1, pathways = NULL,
                          ..., signatures = NULL, col_data = NULL,
                          row_data = NULL, assay.type = "counts",
                          subset_row = NULL, exclude_row = NULL, ntop = 2000,
                          prior = cosin_prior(), control = cosin_control(),
                          seed = NULL,
                          threads = getOption("sccosin.threads", 2),
                          cluster = NULL, checkpoint = NULL, verbose = TRUE) {
  # nolint end
  check_no_dots(...)
  if (missing(x)) {
    abort_cosin("{.arg x} is missing: pass the raw counts, genes by cells.")
  }
  resources <- run_resources(threads, NULL, cluster, checkpoint, verbose)
  settings <- program_settings(prior, control, seed)
  check_baseline(design)
  with_messages(verbose, {
    model <- specify_model(
      as_counts(x, assay.type, col_data, row_data), design, gene_design,
      pathways,
      depth = FALSE, subset_row = subset_row, ntop = ntop,
      exclude_row = exclude_row, signatures = signatures
    )
    inform_cells_as_replicates(model)
    settings <- complete_settings(settings, model, resources)
    report_fit(fit_programs(model, settings, resources))
  })
}

fit_programs <- function(model, settings, resources) {
  run <- run_chains(model, settings, resources, list(NULL))[[1]]
  program_fit(model, settings, run)
}

default_program_room <- 100
first_programs <- 35

program_settings <- function(prior, control, seed) {
  settings <- run_settings(prior, control, 1, 0, 1, 1, seed, "programs")
  if (isTRUE(attr(control, "default_k_max") == settings$k_max)) {
    settings$k_max <- default_program_room
  }
  if (is.finite(settings$y_max)) {
    abort_cosin(c(
      "{.fn find_programs} censors no counts, and takes no {.arg y_max}.",
      i = "Leave it out of {.fn cosin_control}, or use {.fn cosin}."
    ))
  }
  settings
}

# Loadings cannot be negative, so a gene needs a level from which they rise.
check_baseline <- function(design) {
  terms <- if (inherits(design, "formula")) {
    tryCatch(stats::terms(design, allowDotAsName = TRUE), error = identity)
  }
  if (identical(attr(terms, "intercept"), 0L)) {
    abort_cosin(c(
      "{.arg design} needs an intercept, which is each gene's baseline.",
      i = "Leave out its {.code 0 +} or {.code - 1}."
    ))
  }
}
