#' Predict or simulate the counts of a fit
#'
#' `predict()` summarises the posterior predictive distribution of each count of
#' the fitted cells, and `simulate()` draws from it. Both use every factor,
#' stable or not. An entry that was missing (`NA`) is predicted like any other,
#' which imputes it.
#'
#' @section New cells:
#' The cells of `newdata` get their scores from their own counts, as in
#' [project_cells()], so their missing counts and absent genes are imputed too.
#' A level of a random term that the fit has not seen, such as a new donor, has
#' the intercept 0. The variance between levels then enters the mean count.
#'
#' @section Without draws:
#' In a fast or slim fit from [cosin()], in any with random intercepts, and for
#' new cells, each latent log count is taken to be normal. Its variance is that
#' of the noise plus the uncertainty of the scores and coefficients, and
#' `simulate()` draws each count independently.
#'
#' @section Programs:
#' After [find_programs()] a count is negative binomial (see [cosin-programs]).
#' Its mean is the cell's size times the exponential of the `"latent"` value,
#' so `"latent"` and `"corrected"` values are free of sequencing depth. A new
#' cell's size is estimated with its scores. For medians and `simulate()`, which
#' draws each count independently, the uncertainty of the scores and random
#' intercepts is added to the gene's dispersion. That of the sizes, effects and
#' loadings is left out.
#'
#' @inheritSection contribution Large fits
#' @inheritParams contribution
#' @param object A fit from [cosin()] or [find_programs()].
#' @param type The `"median"` count, which has the least absolute error; the
#'   `"mean"` count, which has the least squared error; `"latent"`, the
#'   posterior mean of \eqn{x'\beta + \eta'\lambda} and any random intercepts,
#'   which is denoised expression on the log scale; or `"corrected"`, the same
#'   with the terms in `remove` held at their means over the fitted cells.
#' @param remove What `"corrected"` takes out, such as `"batch"`. It names
#'   terms of the design, random ones included; variables, which stand for every
#'   term that they are part of; or columns of [coef()]. `NULL` is all terms,
#'   the biological ones too. Differences that the factors took up stay.
#' @param newdata Raw counts of new cells, in any form that [cosin()] takes.
#'   `cells` then chooses among these.
#' @param col_data A data frame of the new cells, as in [project_cells()].
#' @param nsim The number of data sets.
#' @param seed A seed for this call alone, which leaves R's generator as it was.
#'   With `NULL`, R's generator is used.
#' @param ... Not used.
#' @return `predict()` gives a matrix of genes by cells. `simulate()` gives a
#'   list of `nsim` integer matrices of genes by cells, with counts capped at
#'   `2^31 - 1`. With draws, each is from one that is chosen at random.
#' @seealso [residuals()][fitted.cosin_fit], [plot_predictive()]
#' @examples
#' counts <- as.matrix(SingleCellExperiment::counts(example_cells(80, 100)))
#' counts[1, 1:4]
#' counts[1, 1:4] <- NA
#' fit <- cosin(counts, iter = 200, verbose = FALSE)
#' predict(fit, genes = 1, cells = 1:4)
#' predict(fit, "mean", genes = 1, cells = 1:4)
#' predict(fit, "corrected", genes = 1, cells = 1:4, remove = "log_depth")
#' vapply(simulate(fit, nsim = 3), function(y) mean(y == 0), 0)
#' @importFrom stats predict
#' @export
predict.cosin_fit <- function(object,
                              type = c("median", "mean", "latent", "corrected"),
                              genes = NULL, cells = NULL, ..., remove = NULL,
                              newdata = NULL, col_data = NULL) {
  fit <- check_fit(object)
  if (!is.null(dim(type))) {
    abort_cosin(c(
      "The second argument of {.fn predict} is {.arg type}.",
      i = "Pass new cells as {.code newdata =}, or get their scores with
           {.fn project_cells}."
    ))
  }
  check_no_dots(...)
  # Code written for the first release may pass that release's default.
  if (identical(type, c("median", "mean", "latent"))) type <- "median"
  type <- check_choice(type)
  if (!is.null(remove) && type != "corrected") {
    abort_cosin('{.arg remove} needs {.code type = "corrected"}.')
  }
  genes <- select_genes(fit, genes)
  removed <- if (type == "corrected") removed_effects(fit, remove, genes)
  if (type == "corrected") type <- "latent"
  source <- prediction_cells(fit, cells, newdata, col_data)
  cells <- source$cells
  describe <- source$describe
  check_matrix_memory(genes, cells, fewer_genes_or_cells)

  by_draws <- is.null(newdata) && has_draws(fit) &&
    (type == "latent" || predicts_by_draws(fit))
  predictor <- if (by_draws) {
    draws_predictor(fit, type, genes, cells)
  } else {
    summary_predictor(fit, type, genes, describe)
  }
  fill_by_cells(genes, cells, predictor$width, function(cells) {
    values <- predictor$of(cells)
    if (is.null(removed)) values else values - removed(describe(cells))
  })
}

# The chosen `cells`, fitted or new, and a function to `describe()` them.
prediction_cells <- function(fit, cells, newdata, col_data) {
  if (is.null(newdata)) {
    if (!is.null(col_data)) abort_cosin("{.arg col_data} needs {.arg newdata}.")
    return(list(
      cells = select_cells(fit, cells),
      describe = function(cells) fitted_cells(fit, cells)
    ))
  }
  new <- specify_new_cells(fit$model, newdata, col_data)
  cells <- select_items(cells, new$cells, "cell", "cells")
  found <- if (is_program_fit(fit)) {
    project_program_cells(fit, new, default_threads())
  } else {
    list(scores = project_new_cells(fit, new, default_threads()))
  }
  list(cells = cells, describe = function(cells) {
    describe_cells(fit, new$x, found$scores, new$groups, cells, found$log_size)
  })
}

# Draws hold no random intercepts, and beta varies widely against those, so only
# a linear summary can add the intercepts' means to the draws.
predicts_by_draws <- function(fit) {
  has_draws(fit) && !has_groups(fit)
}

# A predictor gives the prediction `of(cells)`, best for `width` at a time.
summary_predictor <- function(fit, type, genes, describe) {
  counts <- count_distribution(fit, genes)
  list(width = counts$width, of = function(cells) {
    counts[[type]](describe(cells))
  })
}

draws_predictor <- function(fit, type, genes, cells) {
  # A thread takes 64 cells at a time, and a piece about a second.
  tiles <- 5e5 / (length(genes) * max(n_draws(fit), 50))
  weights <- imputation_weights(fit, cells)
  list(width = 64 * default_threads() * ceiling(tiles), of = function(cells) {
    part <- list(
      features = cell_features(fit, cells), stand_ins = weights,
      tracked = match(cells, fit$tracked, nomatch = 0L)
    )
    random_part(fit, genes, cells) + on_threads(
      rust_predict, all_draws(fit), fit$factors$alignment, genes, part, type
    )
  })
}
