#' Compare programs between conditions, with samples as the replicates
#'
#' Tests whether each factor's mean score differs between conditions, or follows
#' a numeric covariate, in all cells or within each cell type. The cells of a
#' donor resemble each other, so a test that counts them as replicates finds
#' differences between any two groups of donors. This one counts samples.
#'
#' @section Which fit to compare:
#' Leave the condition out of the fit's own `design`. A fit's scores are free
#' of its covariates, and of the differences between the levels of its random
#' terms. After `~ condition` there is nothing left to compare, and after
#' `~ (1 | donor)` only what varies within a donor.
#'
#' Without `by`, a program also differs if the cells that have it become more
#' common. Compare within cell types to tell the two apart.
#'
#' @section Programs that a group does not use:
#' The score of a B-cell program in T cells follows only the fit's errors, and a
#' strong treatment changes those too. So with `by`, a program is tested only in
#' the groups that use it, judged without a look at the conditions. A cell is
#' active if its score is a third of a typical active cell's, or more. A group
#' needs 5% of active cells or, of a rare program, half the share of all cells.
#'
#' The scores of [cosin()] have no zero, so they are measured from their median,
#' and the fitted expression of the core genes counts too. A group with under a
#' tenth of the highest group's does not use the program, and one with half of
#' it does.
#'
#' @section Sequencing depth:
#' The model of [cosin()] has no step for the sampling of reads, so fewer reads
#' look like other biology, whatever `depth` was. A difference of a fifth can
#' give false findings. A warning says when depth follows a tested term beyond
#' chance, and could move a score by its standard error. Then use
#' [find_programs()] or [compare_genes()], which model the sampling.
#'
#' The scores of [find_programs()] are drawn towards their prior, and more so in
#' shallow cells. So each sample's mean score is first corrected by a Newton
#' step on its cells' likelihood, and can be a little below zero. For a program
#' that is active in under 5% of a group, the step mostly reflects cells that do
#' not use it. It is tested with and without the step, and the less significant
#' result is given.
#'
#' A program of few counts can still score a little higher in much shallower
#' samples. A warning says when a term has findings, and depth differs more than
#' threefold with it.
#'
#' @section Ambient RNA:
#' RNA from broken cells is counted in every droplet of a run. If one condition
#' has more of it, the genes and programs of the commonest cells seem to rise in
#' all other types, and no test can tell that from biology. Suspect it when one
#' type's markers change in the others. Remove it from each run first, as SoupX,
#' DecontX or CellBender do, and round the counts; or pool the conditions in
#' each run.
#'
#' @section Contrasts:
#' Without `contrast`, each level of a category is compared with its first, and
#' each number gets a slope. An ordered factor gets R's polynomial terms, with a
#' warning. With `contrast`, only what it names is tested:
#'
#' | `contrast` | Tests | `term` in the table |
#' | --- | --- | --- |
#' | `c("dose", "high", "low")` | high against low | `"dose: high vs low"` |
#' | `"dose"` | whether any levels differ | `"dose"` |
#' | `"arm:time"` | whether the arms' time courses differ | `"arm:time"` |
#' | a `list()` of those | each of them | |
#'
#' A joint test of several levels has a p-value, and no estimate. A term of two
#' levels gets its usual row. Beside an interaction, as in `~ arm * time`,
#' `time` is tested in the first arm. `~ arm + arm:time` gives each arm's
#' changes.
#'
#' @section Paired designs:
#' Where each donor gave a sample in each condition, write `~ donor + condition`
#' with `sample = c("donor", "condition")`. A term that pairs the samples is
#' adjusted for, and gets no rows. It is known by a name such as `donor`,
#' `patient` or `mouse`, or by having over twice as many levels as a term that
#' it is crossed with. `(1 | litter)` marks any other column as such a term.
#' Donors may be numbered. Write two arms that are followed over time as
#' `~ patient + arm * time`: the interaction is their difference in change.
#'
#' Several samples of one patient in one condition are not replicates. A warning
#' names a column that shows such repeats: pool them through `sample`.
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
#' confounded with another term, or was taken out of a fit's scores by its own
#' design. If no term is left, that is an error. A sample with no cells of a
#' group is left out of that group's test. A joint test keeps the levels that
#' remain.
#'
#' @inheritParams factor_scores
#' @param design A one-sided formula over columns that have one value in each
#'   sample, such as `~ condition` or `~ age + sex + condition`.
#' @param sample The name of the column that identifies a replicate, or of
#'   several that do so together. `NULL` is for bulk data, in which each column
#'   of the counts is a sample.
#' @param by The name of a column that splits the cells, such as their type.
#' @param col_data A data frame of the cells, with columns to add to those that
#'   the fit has kept. It is matched as in [cosin()].
#' @param level The probability within each interval.
#' @param contrast What to test: `c("condition", "b", "a")` for b against a; the
#'   name of a term, for one joint test of all its levels; or a list of those.
#' @param test_unused Whether to test a program also in the groups whose cells
#'   do not use it.
#' @return A data frame with a row for each `factor`, `group` (a value of `by`,
#'   or `"all"`) and `term`, and the columns:
#'   * `estimate`, `lower`, `upper`: the difference in mean score, for one unit
#'     of a numeric covariate, and its interval. In a fit from
#'     [find_programs()], a typical active cell scores 1. In one from [cosin()],
#'     a score has a standard deviation of about 1. They are `NA` for a joint
#'     test.
#'   * `p_value`: two-sided, for no difference.
#'   * `fdr`: the false discovery rate of Benjamini and Hochberg, over all
#'     factors and groups of the term.
#'   * `n_samples`: the number of samples with cells in the group.
#'
#'   Its attribute `study` tells [write_report()] the design and the fit.
#' @seealso [compare_genes()], [compare_abundance()], [plot_comparison()], and
#'   `vignette("study", "sccosin")` for a whole study.
#' @examples
#' sce <- example_cells(160, 100)
#' sce$donor <- rep(paste0("D", 1:8), 20)
#' sce$arm <- ifelse(sce$donor > "D4", "treated", "placebo")
#' fit <- cosin(sce, ~batch, iter = 200, verbose = FALSE)
#' # The arms are made up, so no program should differ.
#' compare_factors(fit, ~arm, sample = "donor")
#' @export
compare_factors <- function(fit, design, sample, by = NULL, col_data = NULL,
                            level = 0.9, min_stability = 0.5, contrast = NULL,
                            test_unused = FALSE) {
  fit <- check_fit(fit)
  interval_tails(level)
  factors <- names(stable_factors(fit, min_stability))
  study <- describe_scores(fit, design, sample, by, col_data, contrast)
  tested <- test_factors(study, fit, factors, level, test_unused)
  record <- c(study_record(study), list(scores = score_checksums(fit, factors)))
  structure(name_items(tested$table, "factor"), study = record)
}

# A number for each of the named `factors`, which changes with any cell's score.
# By these `write_report()` knows the fit again.
score_checksums <- function(fit, factors) {
  scores <- fit$factors$scores$mean
  weights <- sin(seq_len(nrow(scores)))
  columns <- stats::setNames(match(factors, factor_names(fit)), factors)
  vapply(columns, function(h) sum(weights * scores[, h]), 0)
}

describe_scores <- function(fit, design, sample, by, col_data, contrast) {
  describe_study(
    cell_columns(fit, col_data), fit_cells(fit), design, sample, by, contrast,
    fit$model
  )
}

# The `table` of the named `factors`, and each group's `sample_means()` of those
# that are tested in it.
test_factors <- function(study, fit, factors, level, test_unused) {
  scores <- factor_scores(fit, min_stability = 0)[, factors, drop = FALSE]
  versions <- lapply(tested_scores(fit, scores, study), function(scores) {
    sample_means(study, scores)
  })
  layouts <- group_layouts(study, lapply(versions[[1]], `[[`, "samples"))
  tested <- names(versions[[1]]) %in% names(layouts)
  if (!check_flag(test_unused)) {
    used <- used_programs(fit, scores, study$group)
    inform_unused_programs(used[tested, ])
    versions <- lapply(versions, function(means) {
      Map(keep_factors, means, asplit(used, 1))
    })
  }
  warn_biased_tests(
    study, depth_problems(study, fit, scores, versions[[1]], layouts)
  )
  rows <- lapply(versions, function(means) {
    Map(factor_rows, means[tested], layouts, names(layouts), level)
  })
  rows <- Reduce(function(a, b) Map(less_significant, a, b), rows)
  table <- comparison_table(rows, level)
  if (is_program_fit(fit)) warn_of_far_depths(study, fit, table)
  list(table = table, means = versions[[1]][tested])
}

# The `effect_rows()` of the group of this `name`.
factor_rows <- function(group, layout, name, level) {
  effects <- sample_effects(group, layout, interval_tails(level))
  effect_rows(effects, colnames(group$means), name, length(group$samples))
}

# The versions of the scores that must each show a difference. A rare program
# has two. Its posterior means follow depth, and their correction follows the
# fit's errors in the many cells that do not use it.
tested_scores <- function(fit, scores, study) {
  if (!is_program_fit(fit)) {
    return(list(scores))
  }
  unshrunk <- unshrunk_scores(fit, scores, study)
  rare <- as.logical(apply(scores, 2, in_rare_use, study$group))
  c(if (any(rare)) list(replace(unshrunk, rare, scores[rare])), list(unshrunk))
}

less_significant <- function(rows, others) {
  weaker <- which(others$p_value > rows$p_value)
  rows[weaker, ] <- others[weaker, ]
  rows
}

# A posterior mean is shrunk more in a shallow cell. These scores' mean in a
# sample and group is that of the posterior means, plus one Newton step on the
# cells' joint likelihood. A step for each cell would be as free of depth, but
# is wild where a cell says little.
unshrunk_scores <- function(fit, scores, study) {
  evidence <- score_evidence(fit)
  units <- level_codes(cell_units(study))
  factors <- select_factors(fit, colnames(scores) %||% character())
  for (i in seq_along(factors)) {
    precision <- evidence$precision[, factors[i]]
    slope <- precision * (evidence$estimate[, factors[i]] - scores[, i])
    # An unsupported signature has no precision, and takes no step.
    usual <- pmax(rowsum(precision, units) / tabulate(units), 1e-12)
    scores[, i] <- scores[, i] + slope / usual[units]
  }
  scores
}

keep_factors <- function(group, kept) {
  group$means <- group$means[, kept, drop = FALSE]
  group$squares <- group$squares[, kept, drop = FALSE]
  group
}
