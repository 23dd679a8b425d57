# The comparison between conditions in a report.

comparison_rate <- 0.05

is_comparison <- function(x) {
  labels <- c("factor", "group", "term")
  numbers <- c("estimate", "lower", "upper", "p_value", "fdr", "n_samples")
  # A joint test has no estimate.
  complete <- c(labels, "p_value", "fdr", "n_samples")
  is.data.frame(x) && all(c(labels, numbers) %in% names(x)) &&
    all(vapply(x[numbers], is.numeric, NA)) && !anyNA(x[complete])
}

check_comparison <- function(comparison, fit) {
  if (is.null(comparison)) {
    return(invisible())
  }
  if (!is_comparison(comparison)) {
    abort_argument(
      comparison, "comparison", "a table from compare_factors()", TRUE
    )
  }
  unknown <- setdiff(comparison$factor, factor_names(fit))
  if (length(unknown) > 0) {
    abort_cosin(c(
      "{.arg comparison} has factors that the fit lacks: {first_few(unknown)}.",
      i = "Run {.fn compare_factors} on this fit, after any {.fn edit_factors}."
    ))
  }
  dropped <- factor_names(fit)[dropped_factors(fit)]
  dropped <- intersect(dropped, comparison$factor)
  if (length(dropped) > 0) {
    abort_cosin(c(
      "{.arg comparison} has factors that were dropped since, and counts them in
       its false discovery rates: {first_few(dropped)}.",
      i = "Run {.fn compare_factors} again, on this fit."
    ))
  }
}

# The comparison, with a `label` for each term that a reader can follow: the
# term "armtreated" of the column `arm` is "arm: treated vs placebo", and that
# of a numeric column `age` is "age: for each unit".
label_terms <- function(comparison, columns) {
  terms <- as_text(comparison$term)
  comparison$label <- terms
  joint <- which(is.na(comparison$estimate))
  slopes <- terms %in% names(Filter(is.numeric, columns))
  comparison$label[slopes] <- paste0(terms[slopes], ": for each unit")
  for (name in names(Filter(Negate(is.numeric), columns))) {
    if (!any(startsWith(terms, name))) next
    levels <- as_text(unique(columns[[name]][!is.na(columns[[name]])]))
    level <- levels[match(terms, paste0(name, levels))]
    others <- setdiff(levels, level)
    versus <- if (length(others) == 1) paste(" vs", others)
    known <- !is.na(level)
    comparison$label[known] <- paste0(name, ": ", level[known], versus)
  }
  comparison$label[joint] <- paste0(terms[joint], ": any difference")
  comparison
}

comparison_section <- function(report) {
  effects <- report$comparison
  if (is.null(effects)) {
    return(NULL)
  }
  level <- attr(effects, "level")
  by_term <- split(effects, in_order(effects$label))
  shown <- utils::head(by_term, 4)
  effects <- effects[order(effects$p_value), ]
  tagList(
    paragraph(
      "The difference in each program's mean score, with samples and not cells
       as the replicates. A difference is coloured if its false discovery rate
       (FDR) is below", paste0(as_percent(comparison_rate), ":"),
      "red for higher, and blue for lower.",
      if (is_program_fit(report$fit)) {
        "A typical cell that uses a program scores 1."
      } else {
        "Over all cells a score has a standard deviation of about 1. Where it is
         lower, the program's up genes are lower and its down genes (\u2193)
         higher."
      },
      "An empty field was not tested, as where cells do not use the program."
    ),
    paragraph(
      "Programs are not perfectly separate, so a large change in one can show as
       small changes in others. Weigh the size of a difference as well as its
       FDR."
    ),
    each(effect_grid, shown, names(shown), list(report)),
    note(shown_of(length(shown), length(by_term), "term")),
    tags$h3("All tests"),
    note(if (!is.null(level)) {
      paste("Each difference has its", as_percent(level), "interval.")
    }),
    html_table("comparison", list(
      Program = table_column(effects$factor, "program"),
      Cells = table_column(as_text(effects$group)),
      Difference = table_column(effects$estimate),
      Lower = table_column(effects$lower), Upper = table_column(effects$upper),
      `P-value` = table_column(effects$p_value, "probability"),
      FDR = table_column(effects$fdr, "probability"),
      Samples = table_column(effects$n_samples, "count"),
      Term = table_column(effects$label, "label")
    ))
  )
}

# One term's differences, as programs by groups of cells.
effect_grid <- function(effects, term, report) {
  effects$group <- as_text(effects$group)
  effects$factor <- as.character(effects$factor)
  all_groups <- unique(effects$group)
  groups <- utils::head(all_groups, 30)
  programs <- select_factors(report$fit, unique(effects$factor))
  programs <- names(by_verdict(report$fit, programs))
  clear <- effects$fdr < comparison_rate
  cells <- each(grid_cell, effects$estimate, effects$fdr, max(
    abs(effects$estimate[clear]), 1e-300,
    na.rm = TRUE
  ))
  row <- function(program) {
    own <- which(effects$factor == program)
    found <- own[match(groups, effects$group[own])]
    c(
      list(tags$th(
        scope = "row", program_link(report, program),
        tags$span(paste0(
          leading_symbols(report, program), doubt(report$fit, program)
        ))
      )),
      lapply(found, function(at) if (is.na(at)) tags$td() else cells[[at]])
    )
  }
  rows <- lapply(utils::head(programs, most_program_cards), row)
  tagList(
    tags$h3(term),
    paragraph(
      big_number(sum(clear)), "of", count_of(nrow(effects), "test"),
      if (sum(clear) == 1) "shows a difference." else "show a difference.",
      if (any(clear)) "The programs that change most:"
    ),
    largest_changes(effects[clear, ], report),
    note(
      shown_of(length(groups), length(all_groups), "group"),
      shown_of(length(rows), length(programs), "program")
    ),
    tags$div(
      class = "scroll", plain_table(c("Program", groups), rows, "numbers grid")
    )
  )
}

# A joint test shows its false discovery rate, as it has no estimate.
grid_cell <- function(estimate, fdr, largest) {
  clear <- fdr < comparison_rate
  if (is.na(estimate)) {
    rate <- paste("FDR", probability_text(fdr))
    return(if (clear) tags$td(tags$b(rate)) else tags$td(class = "faint", rate))
  }
  strength <- 0.12 + 0.5 * abs(estimate) / largest
  tags$td(
    class = if (clear) c("down", "up")[1 + (estimate > 0)] else "faint",
    style = if (clear) sprintf("--strength:%.2f", strength),
    fixed_digits(estimate)
  )
}

# The programs with the largest of these differences, each where it is largest.
largest_changes <- function(effects, report, most = 3) {
  if (nrow(effects) == 0) {
    return(NULL)
  }
  effects <- effects[order(-abs(effects$estimate), effects$p_value), ]
  shown <- utils::head(effects[!duplicated(effects$factor), ], most)
  item <- function(program, ...) {
    tags$li(
      tags$b(program_link(report, program)),
      paste0(leading_symbols(report, program), doubt(report$fit, program), ":"),
      change_text(...)
    )
  }
  tags$ul(
    class = "largest",
    each(item, shown$factor, shown$group, shown$estimate, shown$fdr)
  )
}

change_text <- function(group, estimate, fdr) {
  tagList(
    paste(
      if (is.na(estimate)) "differs" else sprintf("%+.2f", estimate), "in",
      sub("^all$", "all cells", group)
    ),
    tags$span(class = "note", paste0("(FDR ", probability_text(fdr), ")"))
  )
}

# One program's clear differences, for its card.
change_list <- function(effects, most = 4) {
  clear <- effects[effects$fdr < comparison_rate, ]
  shown <- utils::head(clear[order(-abs(clear$estimate)), ], most)
  item <- function(...) tags$li(change_text(...))
  of_term <- function(own, label) {
    tagList(
      note(label),
      tags$ul(each(item, as_text(own$group), own$estimate, own$fdr))
    )
  }
  terms <- split(shown, in_order(shown$label))
  tagList(
    tags$h4("Differences between conditions"),
    if (nrow(effects) == 0) {
      note("Not tested.")
    } else if (nrow(clear) == 0) {
      note(paste0("None at an FDR below ", as_percent(comparison_rate), "."))
    },
    each(of_term, terms, names(terms)),
    note(shown_of(nrow(shown), nrow(clear), "difference", "the largest"))
  )
}
