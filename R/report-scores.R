# The scores in a report, summarised by groups of cells.

score_quantiles <- c(
  p01 = 0.01, q25 = 0.25, median = 0.5, q75 = 0.75, p99 = 0.99
)

# A row for each `factor`, `column` of the cells and `group` in it, with the
# number of `cells`, the share that is `active`, and their scores' `mean` and
# `score_quantiles`; and the `unit`, which is the sd of all cells' scores.
group_scores <- function(fit, cells, group_by, min_stability) {
  scores <- unname(factor_scores(fit, min_stability = min_stability))
  factors <- names(stable_factors(fit, min_stability))
  columns <- grouping_columns(cells, group_by, scores)
  units <- vapply(seq_along(factors), function(h) stats::sd(scores[, h]), 0)
  active <- lapply(stable_factors(fit, min_stability), active_cells, fit = fit)
  of_group <- function(cells, group, column) {
    own <- scores[cells, , drop = FALSE]
    quantiles <- t(column_quantiles(own, score_quantiles))
    colnames(quantiles) <- names(score_quantiles)
    data.frame(
      factor = factors, column = column, group = group, cells = length(cells),
      mean = colMeans(own), quantiles, unit = units,
      active = vapply(unname(active), function(used) mean(used[cells]), 0)
    )
  }
  tables <- if (length(factors) > 0) {
    each(function(values, column) {
      groups <- Filter(length, cell_groups(values, nrow(scores)))
      do.call(rbind, each(of_group, groups, names(groups), column))
    }, columns, as_text(names(columns)))
  }
  do.call(rbind, as.list(tables)) %||% data.frame(factor = character())
}

# The fit's columns of the cells, with those of `x` laid over them.
report_cells <- function(fit, x) {
  columns <- as.list(fit$model$col_data)
  if (!is.null(x)) {
    counts <- with_messages(FALSE, as_counts(x, fitted_assay(fit$model, x)))
    rows <- locate_fitted(fit_cells(fit), counts$cells, "cell")
    added <- Filter(Negate(is.array), as.list(counts$col_data))
    columns[names(added)] <- lapply(added, `[`, rows)
  }
  Filter(is.atomic, columns)
}

# The chosen columns, as factors. By default: cell types, then conditions and
# samples, then whatever explains the scores best.
grouping_columns <- function(columns, group_by, scores) {
  as_groups <- function(column) {
    many <- is.numeric(column) && length(unique(column)) > most_levels
    if (many) column else as_levels(column)
  }
  if (!is.null(group_by)) {
    chosen <- pick_names(group_by, names(columns), "cell column", "group_by",
      hint = "For a column added since the fit, pass the object as {.arg x}."
    )
    if (length(chosen) > 6) {
      abort_cosin("{.arg group_by} can name up to 6 columns, not
                   {length(chosen)}.")
    }
    return(lapply(columns[chosen], as_groups))
  }
  kinds <- c(
    "type|annot|label|ident$|class", "cluster|leiden|louvain",
    "cond|stim|treat|disease|status|group", "sample|donor|patient|mouse|subject"
  )
  kind <- function(name) {
    found <- vapply(kinds, grepl, NA, name, ignore.case = TRUE)
    # Seurat's orig.ident is the sample.
    if (name == "orig.ident") 4 else min(which(found), 5)
  }
  rank <- vapply(as_text(names(columns)), kind, 0)
  usable <- as.logical(unlist(Map(is_grouping, columns, rank < 5)))
  columns <- lapply(columns[usable], as_levels)
  rank <- rank[usable]
  best <- order(rank, -vapply(columns, between_groups, 0, scores))
  # One column of each kind comes before a second of any.
  again <- duplicated(rank[best]) & rank[best] < 5
  columns[utils::head(c(best[!again], best[again]), 4)]
}

# Numbers count as labels only if they are whole, and their name says so.
is_grouping <- function(column, named) {
  levels <- unique(column[!is.na(column)])
  most <- min(length(column) / 2, if (named) Inf else most_levels)
  labels <- !is.numeric(column) || (named && isTRUE(all(levels %% 1 == 0)))
  labels && length(levels) > 1 && length(levels) <= most
}

# The sum of squares of the scores' group means.
between_groups <- function(groups, scores) {
  codes <- as.integer(addNA(groups))
  sum(rowsum(scores, codes)^2 / as.vector(rowsum(rep(1, length(codes)), codes)))
}

# For each of `factors`, the group of the first column with the highest mean
# score, if it stands half a standard deviation above all cells. NULL without
# any column.
highest_groups <- function(scores, factors) {
  if (nrow(scores) == 0) {
    return(NULL)
  }
  scores <- scores[scores$column == scores$column[1], ]
  vapply(split(scores, factor(scores$factor, factors)), function(own) {
    top <- which.max(own$mean)
    excess <- own$mean[top] - stats::weighted.mean(own$mean, own$cells)
    if (excess > 0.5 * own$unit[top]) own$group[top] else NA_character_
  }, "")
}

# The control that picks which of `score_panels()` every program shows.
column_chooser <- function(columns) {
  option <- function(column, number) tags$option(value = number, column)
  tags$label(
    class = "chooser", "Show the scores by",
    tags$select(
      id = "score-column", autocomplete = "off",
      each(option, columns, seq_along(columns))
    )
  )
}

# One program's box plots, for each column. Only the first column's are visible.
score_panels <- function(scores) {
  columns <- split(scores, in_order(scores$column))
  each(function(own, number) {
    tags$div(
      `data-column` = number, hidden = if (number > 1) NA,
      tags$h4(paste("Scores by", own$column[1])), score_boxes(own)
    )
  }, columns, seq_along(columns))
}

# Thousands of rows are too many for htmltools' tags, so these are pasted.
score_boxes <- function(scores) {
  ends <- range(scores$p01, scores$p99, 0)
  at <- function(x) 100 * (x - ends[1]) / max(diff(ends), 1e-9)
  place <- function(class, from, to = from) {
    sprintf(
      '<i class="%s" style="left:%.1f%%;width:%.1f%%"></i>', class, at(from),
      at(to) - at(from)
    )
  }
  rows <- paste0(
    '<tr><th scope="row">', htmltools::htmlEscape(short_text(scores$group)),
    '<td class="track">', place("zero", 0),
    place("line", scores$p01, scores$p99), place("box", scores$q25, scores$q75),
    place("median", scores$median), "<td>", big_number(scores$cells),
    collapse = "\n"
  )
  axis <- list(
    tags$td(),
    tags$td(class = "axis", lapply(fixed_digits(ends, 1), tags$span)),
    tags$td("cells")
  )
  tags$table(
    class = "chart",
    tags$tbody(htmltools::HTML(rows)), tags$tfoot(tags$tr(axis))
  )
}

short_text <- function(text) {
  ifelse(nchar(text) > 80, paste0(substr(text, 1, 77), "..."), text)
}

# The sentence that gives the scores their scale.
score_scale <- function(fit) {
  if (is_program_fit(fit)) {
    "A typical cell that uses a program scores about 1."
  } else {
    "Over all cells a score has a standard deviation of about 1."
  }
}

scores_table <- function(scores, fit) {
  scores <- scores[order(in_order(scores$factor)), ]
  tagList(
    tags$h3("Scores by group"),
    note(
      score_scale(fit), "These are descriptions, not tests: the cells of one
      sample are not replicates."
    ),
    html_table("scores", list(
      Program = table_column(scores$factor, "program"),
      Column = table_column(scores$column, "label"),
      Group = table_column(scores$group, "group"),
      Cells = table_column(scores$cells, "count"),
      Mean = table_column(scores$mean),
      `Lower quartile` = table_column(scores$q25),
      Median = table_column(scores$median),
      `Upper quartile` = table_column(scores$q75),
      Active = table_column(scores$active, "share")
    ))
  )
}
