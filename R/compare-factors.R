#' Compare programs between conditions, with samples as the replicates
#'
#' Tests whether each factor's mean score differs between conditions, or follows
#' a numeric covariate, in all cells or within each cell type. The cells of a
#' donor resemble each other, so a test that counts them as replicates finds
#' differences between any two groups of donors. This one counts samples.
#'
#' @section Which fit to compare:
#' Leave the condition out of the `design` of [cosin()]. A fit's scores are free
#' of its covariates, and of the differences between the levels of its random
#' terms. After `~ condition` there is nothing left to compare, and after
#' `~ (1 | donor)` only what varies within a donor.
#'
#' Without `by`, a program also differs if the cells that have it become more
#' common. Compare within cell types to tell the two apart.
#'
#' @section Sequencing depth:
#' `log_depth` removes most of the effect of depth, but not all. If one
#' condition has half the other's depth, about a tenth of the programs appear to
#' differ for that reason alone. A warning says when depth follows a tested term
#' by more than a quarter. Then downsample the counts to equal depth, and fit
#' again.
#'
#' @section Paired designs:
#' Where each donor gave a sample in each condition, write `~ donor + condition`
#' with `sample = c("donor", "condition")`. A term that pairs the samples is
#' adjusted for, and gets no rows. It is known by a name such as `donor`,
#' `patient` or `mouse`, or by having over twice as many levels as a term that
#' it is crossed with. `(1 | litter)` marks any other column as such a term.
#'
#' @section Method:
#' The mean score of a sample of \eqn{n} cells has the variance
#' \eqn{\tau^2 + \sigma^2 / n}, from the variance between samples and that
#' between the cells of a sample. The means are fitted by weighted least squares
#' with [limma::lmFit()], as in a random-effects meta-regression. A few samples
#' say little about \eqn{\tau^2}, so it is integrated out under Jeffreys' prior,
#' rather than estimated. For large samples this is the t-test of their means.
#' Where samples differ little more than their cells would by chance, it is
#' conservative.
#'
#' @section What cannot be tested:
#' A term gets no rows, and a warning says why, if it rests on one sample, is
#' confounded with another term, or was taken out of the scores by the fit. If
#' no term is left, that is an error. A sample with no cells of a group is left
#' out of that group's test.
#'
#' @inheritParams factor_scores
#' @param design A one-sided formula over columns that have one value in each
#'   sample, such as `~ condition` or `~ age + sex + condition`. Each level of a
#'   category is compared with its first: choose that with [relevel()].
#' @param sample The name of the column that identifies a replicate, or of
#'   several that do so together.
#' @param by The name of a column that splits the cells, such as their type.
#' @param col_data A data frame of the cells, with columns to add to those that
#'   the fit has kept. It is matched as in [cosin()].
#' @param level The probability within each interval.
#' @return A data frame with a row for each `factor`, `group` (a value of `by`,
#'   or `"all"`) and `term`, and the columns:
#'   * `estimate`, `lower`, `upper`: the difference in mean score, for one unit
#'     of a numeric covariate, and its interval. Over all cells, a score has a
#'     standard deviation of about 1.
#'   * `p_value`: two-sided, for no difference.
#'   * `fdr`: the false discovery rate of Benjamini and Hochberg, over all
#'     factors and groups of the term.
#'   * `n_samples`: the number of samples with cells in the group.
#' @seealso [plot_comparison()], and `vignette("study", "sccosin")` for a whole
#'   study. For genes rather than programs, fit `~ condition + (1 | donor)` and
#'   read [covariate_effects()].
#' @examples
#' sce <- example_cells(160, 100)
#' sce$donor <- rep(paste0("D", 1:8), 20)
#' sce$arm <- ifelse(sce$donor > "D4", "treated", "placebo")
#' fit <- cosin(sce, ~batch, iter = 200, verbose = FALSE)
#' # The arms are made up, so no program should differ.
#' compare_factors(fit, ~arm, sample = "donor")
#' @export
compare_factors <- function(fit, design, sample, by = NULL, col_data = NULL,
                            level = 0.9, min_stability = 0.5) {
  fit <- check_fit(fit)
  tails <- interval_tails(level)
  scores <- factor_scores(fit, min_stability = min_stability)
  study <- describe_study(fit, design, sample, by, col_data)
  structure(
    test_groups(study, sample_means(study, scores), tails),
    level = level
  )
}

# The samples of `find_samples()`, with their `design` from `sample_design()`,
# each cell's `group`, and the columns of the design that are `tested`.
describe_study <- function(fit, design, sample, by, col_data) {
  if (rlang::is_missing(rlang::maybe_missing(design)) ||
        rlang::is_missing(rlang::maybe_missing(sample))) {
    abort_cosin(c(
      "{.arg design} and {.arg sample} are both needed.",
      i = "For example, {.code design = ~ condition, sample = \"donor\"}."
    ))
  }
  cells <- cell_columns(fit, col_data)
  study <- find_samples(cells, sample, fit_cells(fit))
  study$design <- sample_design(design, cells, study)
  study$group <- find_groups(cells, by, study$design)
  layout <- sample_layout(study$design, seq_along(study$names))
  removed <- removed_by_fit(study, layout, fit$model)
  study$tested <- testable_columns(study, layout, removed)
  warn_hidden_batch(study, cells)
  warn_biased_columns(study, fit$model, removed)
  study
}

# The table of `compare_factors()`, from each group's `sample_means()`.
test_groups <- function(study, means, tails) {
  layouts <- group_layouts(study, means)
  report_thin_groups(study, means, lapply(layouts, `[[`, "tested"))
  table <- group_effects(means, layouts, tails)
  fdr <- stats::ave(table$p_value, table$term, FUN = function(p) {
    stats::p.adjust(p, "BH")
  })
  data.frame(table[names(table) != "n_samples"], fdr, table["n_samples"])
}

# Each group's `sample_layout()`, with the columns that can be `tested` in it.
group_layouts <- function(study, means) {
  lapply(means, function(group) {
    layout <- sample_layout(study$design, group$samples)
    layout$tested <- intersect(study$tested, layout$replicated)
    layout
  })
}

# The `sample_effects()` of all groups in one table, or NULL if none has any.
group_effects <- function(means, layouts, tails) {
  do.call(rbind, lapply(seq_along(means), function(i) {
    layout <- layouts[[i]]
    if (length(layout$tested) == 0) {
      return(NULL)
    }
    effects <- sample_effects(means[[i]], layout, layout$tested, tails)
    constant <- function(value) rep(value, nrow(effects))
    data.frame(
      effects["factor"],
      group = constant(names(means)[i]), effects[-1],
      n_samples = constant(length(means[[i]]$samples))
    )
  }))
}
