#' Compare the mix of cells between conditions, with samples as the replicates
#'
#' Tests whether each group of cells, such as a cell type, is more or less
#' common in one condition. Shares add up to one, so when one type falls the
#' shares of all others rise. This reports the one that fell: each change is
#' measured against that of the typical group.
#'
#' @section Method:
#' The estimate is that of LinDA (Zhou et al. 2022): a linear model of the
#' centred log ratios of the numbers of cells, less the mode of its coefficients
#' over the groups. That mode is a weighted mean of the groups that change
#' alike. Here each group's log ratio to that mean is then tested as a score is
#' in [compare_factors()]. So the error allows for the noise of the mode, which
#' matters with few groups, and samples of few cells count for less. Each number
#' has half a cell added, or less where few are expected.
#'
#' The method assumes that more groups stay as they are than change alike.
#' Numbers of cells cannot tell a fall of most groups from a rise of the rest.
#' With two groups only their ratio is known, and each gets half of its change.
#' Dissociation, sorting and filtering change the mix too.
#'
#' @inheritSection compare_factors Contrasts
#' @inheritSection compare_factors Paired designs
#' @inheritParams compare_genes
#' @param x A fit; counts with their annotation, as for [cosin()]; or a data
#'   frame with a row for each cell.
#' @param by The name of the column with each cell's group.
#' @return A data frame with a row for each `group` and `term`, and the columns:
#'   * `estimate`, `lower`, `upper`: the natural log of the fold change in the
#'     group's share, against the typical group's, and its interval. They are
#'     `NA` for a joint test.
#'   * `p_value`: two-sided, for no difference.
#'   * `fdr`: the false discovery rate of Benjamini and Hochberg, over the
#'     groups of the term.
#'   * `n_samples`: the number of samples. One without cells of a group counts
#'     as having none.
#'
#'   Its attribute `study` tells [write_report()] the design.
#' @references Zhou, He, Chen and Zhang (2022). LinDA: linear models for
#'   differential abundance analysis of microbiome compositional data.
#' @seealso [compare_factors()], [compare_genes()], [plot_comparison()]
#' @examples
#' cells <- data.frame(
#'   donor = rep(paste0("D", 1:8), each = 300),
#'   type = sample(c("T", "B", "NK", "Monocyte"), 2400, replace = TRUE)
#' )
#' cells$arm <- ifelse(cells$donor > "D4", "treated", "placebo")
#' # The treatment removes two thirds of the B cells.
#' lost <- cells$arm == "treated" & cells$type == "B" & runif(2400) < 2 / 3
#' compare_abundance(cells[!lost, ], ~arm, sample = "donor", by = "type")
#' @export
compare_abundance <- function(x, design, sample, by, ..., col_data = NULL,
                              contrast = NULL, level = 0.9) {
  check_no_dots(...)
  interval_tails(level)
  study <- describe_mix(x, design, sample, by, col_data, contrast)
  table <- test_abundance(study, level)
  table$item <- NULL
  structure(table, study = study_record(study))
}

describe_mix <- function(x, design, sample, by, col_data, contrast) {
  if (missing(x) || missing(by) || is.null(by)) {
    abort_cosin(c(
      "{.arg x} and {.arg by} are both needed.",
      i = 'Pass the cells, and name their groups: {.code by = "cell_type"}.'
    ))
  }
  cells <- cell_table(x, col_data)
  describe_study(cells$col_data, cells$cells, design, sample, by, contrast)
}

# The names of the `cells` and their `col_data`, from whatever holds them.
cell_table <- function(x, col_data) {
  if (inherits(x, "cosin_fit")) {
    fit <- check_fit(x)
    return(list(cells = fit_cells(fit), col_data = cell_columns(fit, col_data)))
  }
  frame <- is.data.frame(x) || methods::is(x, "DataFrame")
  # A data frame of counts has its annotation in `col_data`.
  if (frame && is.null(col_data)) {
    return(list(
      cells = fill_names(table_row_names(x), nrow(x), "cell"),
      col_data = plain_frame(plain_columns(x), nrow(x))
    ))
  }
  any_assay <- if (methods::is(x, "SummarizedExperiment")) 1 else "counts"
  as_counts(x, any_assay, col_data)
}

# The table has `item` and `group` alike.
test_abundance <- function(study, level) {
  numbers <- cell_numbers(study)
  check_groups_of_mix(numbers)
  samples <- list(`any group` = which(colSums(numbers) > 0))
  layout <- group_layouts(study, samples)[[1]]
  numbers <- numbers[, layout$samples, drop = FALSE]
  logs <- t(log(padded_numbers(numbers)))
  sizes <- colSums(numbers)
  effects <- Map(function(test, name) {
    ratios <- diag(nrow(numbers)) - typical_groups(logs, layout, test)
    # The multinomial variance of each log ratio, in a sample of one cell.
    within <- colSums(ratios^2 / proportions(rowSums(numbers)))
    group <- list(
      cells = sizes, means = logs %*% ratios, squares = outer(sizes - 1, within)
    )
    layout$tests <- layout$tests[name]
    sample_effects(group, layout, interval_tails(level))[[1]]
  }, layout$tests, names(layout$tests))
  rows <- effect_rows(effects, rownames(numbers), "", ncol(numbers))
  rows$group <- rows$item
  comparison_table(list(rows), level)
}

check_groups_of_mix <- function(numbers) {
  if (nrow(numbers) < 2 || all(colSums(numbers > 0) < 2) || max(numbers) < 2) {
    abort_cosin(c(
      "The samples have no mix of cells to compare.",
      i = "{.arg by} must name a column that splits the cells of each sample
           into groups, such as their types."
    ))
  }
  if (nrow(numbers) == 2) {
    inform_cosin("With two groups, a rise of one cannot be told from a fall of
                  the other. Each gets half of the change in their ratio.")
  }
}

# The log of a Poisson count plus m / (1 + 2 m) is nearly unbiased for the log
# of its mean m. A constant half would make rare groups seem common in small
# samples.
padded_numbers <- function(numbers) {
  expected <- outer(rowSums(numbers), colSums(numbers)) / sum(numbers)
  numbers + expected / (1 + 2 * expected)
}

# The weights whose mean of the groups' effects is their mode, by mean shift.
# `logs` is samples by groups. The kernel is no narrower than the effects'
# errors, or the mode would pick groups that agree by chance.
typical_groups <- function(logs, layout, test) {
  if (ncol(logs) == 2) {
    return(c(0.5, 0.5))
  }
  found <- plain_test(logs - rowMeans(logs), layout, test)
  effects <- found$effect
  width <- sqrt(nrow(effects)) * max(
    1.5 * stats::median(found$sigma), apply(effects, 1, stats::bw.nrd0)
  )
  kernel <- function(centre) exp(-colSums((effects - centre)^2) / width^2 / 2)
  densities <- apply(effects, 2, function(centre) sum(kernel(centre)))
  weights <- proportions(kernel(effects[, which.max(densities)]))
  for (step in 1:100) weights <- proportions(kernel(drop(effects %*% weights)))
  weights
}
