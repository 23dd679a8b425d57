# The sections of a report on the genes and the mix of cells that change between
# conditions.

changed_genes_section <- function(report) {
  tests <- report$gene_tests
  if (is.null(tests)) {
    return(NULL)
  }
  tests$gene <- as_text(tests$gene)
  tests$symbol <- as_text(tests[["symbol"]] %||% tests$gene)
  ranked <- tests[order(tests$fdr, tests$p_value), ]
  tagList(
    paragraph(
      "Each expressed gene was tested, fitted or not, with samples as the
       replicates. A gene counts as changed if its false discovery rate (FDR) is
       below", paste0(as_percent(comparison_rate), "."), "Groups of more cells
       have more power, so their numbers of changed genes are higher."
    ),
    each_term(tests, gene_tally),
    tags$h3("All tests of genes"),
    note(
      "The clearest come first. Fold changes are natural logs: 0.69 is twice as
       much.", interval_sentence(tests), "Programs are those whose core holds
       the gene."
    ),
    html_table("genes", printed = 200, c(
      list(
        Gene = table_column(ranked$symbol),
        ID = if (any(tests$gene != tests$symbol)) table_column(ranked$gene),
        Cells = table_column(ranked$group, "group"),
        Programs = table_column(core_programs(ranked, report$genes))
      ),
      test_columns(ranked, "Log fold change")
    ))
  )
}

# For each of `tests`, the programs whose `core` holds its gene, or NA.
core_programs <- function(tests, core) {
  key <- if (any(tests$gene %in% core$gene)) "gene" else "symbol"
  programs <- vapply(split(core$factor, core[[key]]), toString, "")
  programs[match(tests[[key]], names(programs))]
}

# One term's changed genes in each group: how many, and the clearest.
gene_tally <- function(tests, label) {
  joint <- all(is.na(tests$estimate))
  whole <- all(tests$whole)
  row <- function(own, group) {
    clear <- own[own$fdr < comparison_rate, ]
    clear <- clear[order(clear$p_value), ]
    sides <- if (joint) {
      list(clear$symbol)
    } else {
      list(clear$symbol[clear$estimate > 0], clear$symbol[clear$estimate < 0])
    }
    side <- function(symbols) {
      list(
        tags$td(class = "count", big_number(length(symbols))),
        tags$td(toString(utils::head(symbols, 5)))
      )
    }
    list(
      tags$th(scope = "row", group),
      tags$td(class = "count", big_number(nrow(own))), lapply(sides, side)
    )
  }
  groups <- split(tests, in_order(tests$group))
  shown <- utils::head(groups, most_levels)
  headings <- c(
    "Cells", if (whole) "Tested" else "Given",
    rbind(if (joint) "Changed" else c("Up", "Down"), "Clearest")
  )
  tagList(
    tags$h3(label), paragraph(tally_sentence(tests)),
    tags$div(class = "scroll", plain_table(
      headings, each(row, shown, names(shown)), "tally"
    )),
    note(shown_of(length(shown), length(groups), "group"))
  )
}

abundance_section <- function(report) {
  tests <- report$abundance
  if (is.null(tests)) {
    return(NULL)
  }
  of_term <- function(own, label) {
    clear <- own[own$fdr < comparison_rate, ]
    tagList(
      tags$h3(label), paragraph(tally_sentence(own)),
      tags$ul(class = "largest", each(
        abundance_item, clear$group, clear$estimate, clear$fdr
      ))
    )
  }
  tagList(
    paragraph(
      "Whether each group of cells is more or less common, with samples as the
       replicates. Shares add up to one, so each change is measured against that
       of the typical group. Dissociation and sorting change the mix too. A
       difference counts if its false discovery rate (FDR) is below",
      paste0(as_percent(comparison_rate), ".")
    ),
    each_term(tests, of_term),
    note(
      "Fold changes are natural logs: 0.69 is twice as common.",
      interval_sentence(tests)
    ),
    html_table("abundance", page = 20, c(
      list(Cells = table_column(tests$group, "group")),
      test_columns(tests, "Log fold change")
    ))
  )
}

abundance_item <- function(group, estimate, fdr) {
  change <- if (is.na(estimate)) {
    "differs"
  } else {
    paste(sprintf("%.2g", exp(estimate)), "times as common")
  }
  tags$li(tags$b(paste0(group, ":")), change, rate_note(fdr))
}
