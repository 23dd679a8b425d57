#' Scores of new cells under a fit
#'
#' Gives the scores of cells that were not fitted, with the genes' parameters
#' held at the fit's estimates. With `type = "fit"`, another study can then be
#' plotted, compared and reported under factors that you already know.
#'
#' Genes are matched by name, symbol or id. Absent ones are treated as missing,
#' and a message counts them for each factor's core. Covariates are scaled and
#' coded as they were in the fit. Under the paper's model the posterior is the
#' normal approximation of a [fast fit][cosin-fast], whichever method made the
#' fit.
#'
#' A level of a random term that the fit did not see, such as a new donor, gets
#' intercepts of zero. So that donor's cells keep in their scores whatever the
#' donor adds to each program, and the fitted donors' cells do not.
#'
#' Pass a fit that an older version saved through [slim_fit()] first, or each
#' call may have to summarise its draws.
#'
#' @section Warnings:
#' * *The cells do not fit* if 15% of the genes have five times more or
#'   fewer counts than the scores explain, in a sample of 200 cells. Scrambled
#'   gene names do that, and so does another tissue. A few cells of a type that
#'   the fit lacks do not, and get the scores of the nearest programs.
#' * *The depth differs* by a factor of 1.5 or more, under the paper's model,
#'   whose scores move with depth.
#' * *A factor lacks most of its core genes.*
#'
#' @section A projected fit:
#' It has the new cells with their annotation and scores. All else is that of
#' `fit` and says nothing of the new study: loadings, covariate effects,
#' stability, verdicts, names and diagnostics. It has no draws. Its
#' [summary()][summary.cosin_fit] counts each factor's `missing_genes`. To ask
#' whether the new study would show a program by itself, fit it and use
#' [match_factors()].
#'
#' @param newdata Raw counts of the new cells, in any form that [cosin()] takes.
#' @param seed Not used, as nothing is drawn at random.
#' @param threads The number of threads.
#' @param col_data A data frame of the new cells, matched by row name, or by
#'   position where it has none.
#' @param assay.type The assay that holds the counts. If not given, the one that
#'   was fitted, where `newdata` has it.
#' @param type The posterior `"mean"` of each score; its `"sd"`, which leaves
#'   out the uncertainty of the loadings; after [find_programs()], the
#'   probability that a program is `"active"`; or a `"fit"` of the new cells.
#' @inheritParams factor_scores
#' @inheritParams cosin
#' @return A matrix of new cells by factors, as from [factor_scores()], or a
#'   `cosin_fit`.
#' @examples
#' sce <- example_cells(120, 150)
#' fit <- cosin(sce[, 1:100], ~batch, iter = 400, verbose = FALSE)
#' head(project_cells(fit, sce[, 101:120], scaled = TRUE))
#' projected <- project_cells(fit, sce[, 101:120], type = "fit")
#' head(factor_activity(projected, by = "cell_type"))
#' @export
project_cells <- function(fit, newdata, ..., col_data = NULL,
                          assay.type = "counts", # nolint: object_name_linter.
                          scaled = FALSE, min_stability = 0.5, seed = NULL,
                          threads = getOption("sccosin.threads", 2),
                          type = c("mean", "sd", "active", "fit")) {
  check_no_dots(...)
  fit <- check_fit(fit)
  if (missing(newdata)) {
    abort_cosin("{.arg newdata} is missing: pass the counts of the new cells.")
  }
  check_flag(scaled)
  check_threads(threads)
  check_seed(seed)
  # Code written for the last release may pass that release's default.
  if (identical(type, c("mean", "sd"))) type <- "mean"
  type <- check_choice(type)
  if (type == "active") check_activity(fit, scaled)
  if (type == "fit" && scaled) {
    abort_cosin(c(
      "A fit cannot be {.arg scaled}.",
      i = "Scale its scores with {.code factor_scores(fit, scaled = TRUE)}."
    ))
  }
  factors <- stable_factors(fit, min_stability)
  assay <- if (!missing(assay.type)) assay.type
  assay <- assay %||% fitted_assay(fit$model, newdata)
  new <- specify_new_cells(fit$model, newdata, col_data, assay)
  found <- project_fully(fit, new, threads)
  withr::with_options(
    list(sccosin.threads = threads), check_projection(fit, new, found, factors)
  )
  if (type == "fit") {
    counts <- suppressWarnings(
      with_messages(FALSE, as_counts(newdata, assay, col_data)),
      classes = "sccosin_warning"
    )
    return(projected_fit(fit, new, found, counts))
  }
  scores <- found$scores[[type]][, factors, drop = FALSE]
  dimnames(scores) <- list(new$cells, names(factors))
  if (scaled) {
    scores <- scale_scores(scores, factor_loadings(fit, "mean", min_stability))
  }
  scores
}

# The `mean` and `sd` of the scores of `specify_new_cells()`, on all factors.
project_new_cells <- function(fit, new, threads) {
  project_fully(fit, new, threads)$scores
}

# Those `scores`, and under the program model the cells' `log_size`.
project_fully <- function(fit, new, threads) {
  if (is_program_fit(fit)) {
    return(project_program_cells(fit, new, threads))
  }
  k <- length(fit$factors$stability)
  values <- matrix(0, 2 * k, length(new$cells))
  if (k > 0) {
    genes <- gene_parameters(fit, new$genes)
    # Parts of about a second each, between which R can see Ctrl-C.
    for (cells in pieces(length(new$cells), 512 * 3e4 / length(new$genes))) {
      values[, cells] <-
        unpack(project_part(fit, new, cells, genes, threads, rust_project))
      Sys.sleep(0)
    }
  }
  list(scores = cell_moments(values, seq_len(k)))
}

# What the counts of some fitted `genes` depend on, beside a cell's own scores.
gene_parameters <- function(fit, genes) {
  list(
    coefficients = signal_summary(fit, genes)$coefficients,
    noise_variance = fit$summaries$sigma$mean[genes]^2,
    covariance = projection_basis(fit)$covariance,
    intercepts = all_intercepts(fit$summaries)[genes, , drop = FALSE]
  )
}

project_part <- function(fit, new, cells, genes, threads, entry) {
  holder <- hold_locally(
    list(
      counts = narrow_source(new$counts, cells = cells),
      x = new$x[cells, , drop = FALSE],
      groups = slice_groups(new$groups, cells)
    ),
    fit$settings$y_max
  )
  on.exit(holder$close())
  shard <- holder$cells(NULL, NULL)
  on_threads(entry, genes, shard, threads = threads)
}
