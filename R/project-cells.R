#' Scores of new cells under a fit
#'
#' Gives the posterior of the scores of cells that were not fitted, with the
#' genes' parameters held at the fit's estimates. It is the normal approximation
#' of a [fast fit][cosin-fast], whichever method made the fit. Genes are matched
#' by name, and absent ones are treated as missing. Covariates are scaled and
#' coded as they were in the fit.
#'
#' A level of a random term that the fit did not see, such as a new donor, gets
#' intercepts of zero. So that donor's cells keep in their scores whatever the
#' donor adds to each program, and the fitted donors' cells do not.
#'
#' A fit saved by sccosin 0.99.0 lacks the estimates, so each call first works
#' them out from its draws, which takes seconds. [slim_fit()] does that once.
#'
#' @param newdata Raw counts of the new cells, in any form that [cosin()] takes.
#' @param seed Not used, as nothing is drawn at random.
#' @param threads The number of threads.
#' @param col_data A data frame of the new cells, matched by row name, or by
#'   position where it has none.
#' @param assay.type The assay that holds the counts. If not given, the one that
#'   was fitted, where `newdata` has it.
#' @param type The posterior `"mean"` of each score, or its `"sd"`. That leaves
#'   out the uncertainty of the loadings.
#' @inheritParams factor_scores
#' @inheritParams cosin
#' @return A matrix of new cells by factors, as from [factor_scores()].
#' @examples
#' sce <- example_cells(120, 150)
#' fit <- cosin(sce[, 1:100], ~batch, iter = 400, verbose = FALSE)
#' head(project_cells(fit, sce[, 101:120], scaled = TRUE))
#' @export
project_cells <- function(fit, newdata, ..., col_data = NULL,
                          assay.type = "counts", # nolint: object_name_linter.
                          scaled = FALSE, min_stability = 0.5, seed = NULL,
                          threads = getOption("sccosin.threads", 2),
                          type = c("mean", "sd")) {
  check_no_dots(...)
  fit <- check_fit(fit)
  if (missing(newdata)) {
    abort_cosin("{.arg newdata} is missing: pass the counts of the new cells.")
  }
  check_flag(scaled)
  check_threads(threads)
  check_seed(seed)
  type <- check_choice(type)
  factors <- stable_factors(fit, min_stability)
  new <- specify_new_cells(
    fit$model, newdata, col_data, if (!missing(assay.type)) assay.type
  )
  scores <- project_new_cells(fit, new, threads)[[type]]
  scores <- scores[, factors, drop = FALSE]
  dimnames(scores) <- list(new$cells, names(factors))
  if (scaled) {
    scores <- scale_scores(scores, factor_loadings(fit, "mean", min_stability))
  }
  scores
}

# The `mean` and `sd` of the scores of `specify_new_cells()`, on all factors.
project_new_cells <- function(fit, new, threads) {
  if (is_program_fit(fit)) {
    return(project_program_cells(fit, new, threads)$scores)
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
  cell_moments(values, seq_len(k))
}

# What the counts of some fitted `genes` depend on, beside a cell's own scores.
gene_parameters <- function(fit, genes) {
  scores <- fit$factors$scores
  used <- spread(nrow(scores$sd), 2000)
  sds <- sqrt(colMeans(scores$sd[used, , drop = FALSE]^2))
  list(
    coefficients = signal_summary(fit, genes)$coefficients,
    noise_variance = fit$summaries$sigma$mean[genes]^2,
    covariance = outer(sds, sds) * (scores$correlation %||% diag(length(sds))),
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
