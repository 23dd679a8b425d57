#' Find which factors come back in other samples
#'
#' A stable factor describes the cells that were fitted. This asks whether other
#' samples would show it too. It splits the samples in two, fits each half from
#' a start of its own, and gives each factor a verdict. The summary, the plots
#' and the report then lead with it. It takes one to two times as long as
#' [find_programs()] or a fast fit did.
#'
#' @section Verdicts:
#' A factor gets the first that applies.
#'
#' * `"replicated"`: both halves have it. Its `replication`, from 0 to 1, is the
#'   lowest of its similarities to its match in each half, and of the square
#'   root of theirs to each other. It must reach 0.5.
#' * `"one sample"`: one sample has four fifths of the factor's activity, far
#'   more than its share of the cells. It may be real, as a patient's tumour is,
#'   or an accident of that sample.
#' * `"too rare"`: each half that lacks it has fewer than 20 cells that use it.
#'   The study cannot tell.
#' * `"not replicated"`: a half with enough such cells lacks it, or has its
#'   genes in other combinations. Do not publish it without other evidence.
#'
#' Each half has half of the data, so a faint true program can fail. And a
#' verdict does not say that a program is biology: stress from dissociation
#' comes back too. See the `note` in [summary()][summary.cosin_fit].
#'
#' @section Method:
#' The halves have the fit's genes, design, pathways, signatures and settings.
#' Samples are dealt so that the halves have like numbers of cells, and of the
#' cells that use each factor. The halves of a sampled fit are fast fits. Each
#' stable factor of a half matches at most one factor, the most similar pairs
#' first: see [match_factors()] for the similarity, and [factor_activity()] for
#' the cells that use a factor.
#'
#' @inheritParams factor_scores
#' @inheritParams cosin
#' @param x The counts that were fitted, which a fit does not hold.
#' @param sample The name of the column of independent samples, such as
#'   `"donor"`, or of several that identify them together. Keep the samples of
#'   one donor together. `NULL` splits the cells at random, which only shows
#'   that a factor is more than noise in these samples.
#' @param col_data A data frame of the cells, with columns to add to those that
#'   the fit has kept. It is matched as in [cosin()].
#' @param seed A whole number, from which the halves of a fit of the paper's
#'   model start. `NULL` derives it from the fit's own.
#' @param threads The number of threads. Each worker of a `cluster` uses this
#'   many.
#' @return The fit. Its `summary()$factors` gains `replication` and `verdict`.
#' @examples
#' sce <- example_cells(600, 200)
#' sce$donor <- rep(1:6, 100)
#' fit <- find_programs(sce, verbose = FALSE)
#' fit <- replicate_factors(fit, sce, sample = "donor", verbose = FALSE)
#' summary(fit)$factors[c("factor", "replication", "verdict")]
#' @export
replicate_factors <- function(fit, x, sample = NULL, ..., col_data = NULL,
                              seed = NULL,
                              threads = getOption("sccosin.threads", 2),
                              cluster = NULL, verbose = TRUE) {
  check_no_dots(...)
  fit <- check_fit(fit)
  if (missing(x)) abort_no_counts()
  check_not_projected(fit, "Replicate")
  seed <- (check_seed(seed) %||% fit$settings$seed) %% 2^52
  resources <- run_resources(threads, NULL, cluster, NULL, verbose)
  with_messages(verbose, {
    samples <- replicate_samples(fit, sample, col_data)
    use <- factor_use(fit, samples$of_cell)
    stable <- fit$factors$stability >= 0.5
    half <- split_cells(
      length(fit$model$cells), samples$of_cell,
      use$cells[, stable, drop = FALSE]
    )
    check_halves(half)
    model <- fit$model
    model$counts <- fitted_counts(model, x)
    profiles <- lapply(1:2, function(i) {
      inform_cosin("Fitting half {i} of 2: {count_of(sum(half == i), 'cell')}.")
      half_profiles(model, which(half == i), fit$settings, resources, seed + i)
    })
    fit$replication <- c(
      list(sample = samples$columns, n_samples = length(samples$names)),
      judge_factors(fit, profiles, half, samples, use)
    )
    inform_cosin("Verdicts: {verdict_facts(fit, 0.5)}.")
    fit
  })
}

# As from `find_samples()`, or NULL.
replicate_samples <- function(fit, sample, col_data) {
  cells <- cell_columns(fit, col_data)
  if (is.null(sample)) {
    inform_cosin(c(
      "Splitting the cells at random, so both halves have the same samples.",
      i = "Give {.arg sample} to learn what comes back in other samples."
    ))
    return(NULL)
  }
  samples <- find_samples(cells, sample, fit_cells(fit))
  if (length(samples$names) < 2) {
    abort_cosin(c(
      "{.arg sample} gives only one sample, {first_few(samples$names)}.",
      i = "Name another column, or split the cells with {.code sample = NULL}."
    ))
  }
  samples
}

check_halves <- function(half) {
  sizes <- sort(tabulate(half, 2))
  if (sizes[1] < 3) {
    abort_cosin(c(
      "One half would have {count_of(sizes[1], 'cell')}, and a fit needs 3.",
      i = "Replication needs more cells, or samples of more equal size."
    ))
  }
  if (sizes[2] > 4 * sizes[1]) {
    warn_cosin(c(
      "One sample has most cells, so the halves have {big_number(sizes[2])} and
       {big_number(sizes[1])}.",
      i = "A true factor may be too faint for the smaller half."
    ))
  }
}
