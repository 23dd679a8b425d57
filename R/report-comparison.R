# The comparison between conditions in a report.

check_comparison <- function(comparison, fit) {
  if (is.null(comparison)) {
    return(invisible())
  }
  check_tests(comparison, "comparison")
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
  check_same_fit(comparison, fit)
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
  ranked <- effects[order(effects$p_value), ]
  tagList(
    paragraph(
      "The difference in each program's mean score, with samples and not cells
       as the replicates. A difference is coloured if its false discovery rate
       (FDR) is below", paste0(as_percent(comparison_rate), ":"),
      "red for higher, and blue for lower.",
      score_scale(report$fit),
      if (is_signed(report$fit)) {
        "Where it is lower, the program's up genes are lower and its down genes
         (\u2193) higher."
      },
      if (all(effects$whole)) {
        "An empty field was not tested, as where cells do not use the program."
      }
    ),
    paragraph(
      "Programs are not perfectly separate, so a large change in one can show as
       small changes in others. Weigh the size of a difference as well as its
       FDR."
    ),
    each_term(effects, function(own, label) effect_grid(own, label, report)),
    tags$h3("All tests"),
    note(interval_sentence(effects)),
    html_table("comparison", c(
      list(
        Program = table_column(ranked$factor, "program"),
        Cells = table_column(ranked$group, "group")
      ),
      test_columns(ranked, "Difference")
    ))
  )
}

# One term's differences, as programs by groups of cells.
effect_grid <- function(effects, term, report) {
  effects$factor <- as.character(effects$factor)
  all_groups <- unique(effects$group)
  groups <- utils::head(all_groups, 30)
  programs <- sort(select_factors(report$fit, unique(effects$factor)))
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
      list(program_heading(report, program)),
      lapply(found, function(at) if (is.na(at)) tags$td() else cells[[at]])
    )
  }
  rows <- lapply(utils::head(programs, most_program_cards), row)
  tagList(
    tags$h3(term),
    paragraph(
      tally_sentence(effects), if (any(clear)) "The programs that change most:"
    ),
    largest_changes(effects[clear, ], report),
    note(
      shown_of(length(groups), length(all_groups), "group"),
      shown_of(length(rows), length(programs), "program")
    ),
    grid_table(c("Program", groups), rows)
  )
}

# What starts a program's row in a grid.
program_heading <- function(report, program) {
  tags$th(
    scope = "row", program_link(report, program),
    tags$span(paste0(
      leading_symbols(report, program), doubt(report$fit, program)
    ))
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
    rate_note(fdr)
  )
}

rate_note <- function(fdr) {
  tags$span(class = "note", paste0("(FDR ", probability_text(fdr), ")"))
}

# One program's clear differences, for its card: the `most` largest rises and
# falls of each term. `whole` says whether the report has all tests.
change_list <- function(effects, whole, most = 4) {
  clear <- effects[effects$fdr < comparison_rate, ]
  clear <- clear[order(-abs(clear$estimate), clear$p_value), ]
  side <- paste(clear$label, sign(clear$estimate))
  shown <- clear[stats::ave(clear$fdr, side, FUN = seq_along) <= most, ]
  shown <- shown[order(-shown$estimate), ]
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
    if (!whole && nrow(clear) == 0) {
      note("None among the tests that the report was given.")
    } else if (nrow(effects) == 0) {
      note("Not tested.")
    } else if (nrow(clear) == 0) {
      note(paste0("None at an FDR below ", as_percent(comparison_rate), "."))
    },
    each(of_term, terms, names(terms)),
    note(shown_of(nrow(shown), nrow(clear), "difference", "the largest"))
  )
}
