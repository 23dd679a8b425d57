#' Which cells use which factor
#'
#' `factor_activity()` gives each factor's mean score in each group of cells,
#' and the share of the group's cells that use the factor. `plot_activity()`
#' draws both as a dot plot. They describe the cells and test nothing: to test a
#' difference between conditions, use [compare_factors()].
#'
#' @section Active cells:
#' After [find_programs()], a cell uses a program if the probability of that is
#' above a half: see [factor_scores()]. The paper's model has no score of zero.
#' There a cell counts as active if its score lies above the median by half the
#' typical distance of the cells that stand out, \eqn{\sum d^3 / \sum d^2} over
#' the cells above the median. That is a fifth of the cells where scores are
#' normal.
#'
#' @inheritParams factor_scores
#' @param by What groups the cells: the name of a column of their annotation,
#'   several such names for their combinations, or a vector with a value for
#'   each cell. Cells without a value are the group `NA`.
#' @return `factor_activity()` gives a data frame with a row for each stable
#'   `factor` and `group`, and the columns `mean`, `active` and `n_cells`.
#'   `plot_activity()` gives a ggplot.
#' @examples
#' fit <- find_programs(example_cells(), verbose = FALSE)
#' head(factor_activity(fit, by = "cell_type"))
#' plot_activity(fit, by = "cell_type")
#' @export
factor_activity <- function(fit, by, min_stability = 0.5) {
  fit <- check_fit(fit)
  group <- activity_groups(fit, by)
  activity_table(fit, group, stable_factors(fit, min_stability))
}

# `factors` are numbers with names.
activity_table <- function(fit, group, factors) {
  sizes <- tabulate(group)
  codes <- as.integer(group)
  mean_by_group <- function(of_factor) {
    means <- lapply(factors, function(h) rowsum(1 * of_factor(h), codes))
    as.double(unlist(means)) / sizes
  }
  data.frame(
    factor = rep(as.character(names(factors)), each = length(sizes)),
    group = rep(levels(group), length(factors)),
    mean = mean_by_group(function(h) fit$factors$scores$mean[, h]),
    active = mean_by_group(function(h) active_cells(fit, h)),
    n_cells = rep(sizes, length(factors))
  )
}

# Whether each cell uses factor `h`. New cells are judged as the fitted were.
active_cells <- function(fit, h) {
  scores <- fit$factors$scores
  if (is_program_fit(fit)) {
    return(scores$active[, h] > 0.5)
  }
  least <- fit[["projection"]]$least_active[h] %||%
    least_active_score(scores$mean[, h])
  scores$mean[, h] > least
}

# Half way from the median to the typical score of the cells that stand out.
least_active_score <- function(scores) {
  centre <- stats::median(scores)
  above <- pmax(scores - centre, 0)
  centre + sum(above^3) / max(sum(above^2), 1e-24) / 2
}

# Each cell's group as a factor that has no empty level, and NA as a level.
activity_groups <- function(fit, by) {
  if (missing(by)) {
    abort_cosin(c(
      "{.arg by} is missing: name the column that groups the cells.",
      i = "The columns are: {first_few(names(fit$model$col_data), 20)}."
    ))
  }
  cells <- fit_cells(fit)
  if (methods::is(by, "Rle")) by <- as.vector(by)
  has_values <- is.atomic(by) && length(by) == length(cells) &&
    !all(by %in% names(fit$model$col_data))
  columns <- if (has_values) {
    list(if (all(cells %in% names(by))) by[cells] else by)
  } else {
    annotation_columns(fit, by)
  }
  columns <- lapply(columns, as_groups)
  if (length(columns) == 1) {
    return(columns[[1]])
  }
  sorted <- do.call(order, columns)
  labels <- do.call(paste, c(columns, sep = ":"))
  factor(labels, unique(labels[sorted]))
}

annotation_columns <- function(fit, by) {
  columns <- Filter(Negate(is.matrix), as.list(fit$model$col_data))
  if (!is.character(by) || !length(by) %in% seq_len(max(length(columns), 1))) {
    abort_argument(by, "by", paste(
      "the name of a cell column, or a value for each of the fit's",
      count_of(length(fit_cells(fit)), "cell")
    ))
  }
  unname(columns[pick_names(by, names(columns), "cell column", "by",
    hint = "For a column added since the fit, pass it as {.code x$name}."
  )])
}

as_groups <- function(values) {
  if (is.numeric(values) && any(values %% 1 != 0, na.rm = TRUE) &&
        length(unique(values)) > most_levels) {
    abort_cosin(c(
      "{.arg by} holds measurements and not groups.",
      i = "Bin them with {.fn cut}, or use {.arg colour_by} in
           {.fn plot_scores}."
    ))
  }
  if (is.character(values)) values <- natural_factor(as_text(values))
  factor(unname(values), exclude = NULL)
}
