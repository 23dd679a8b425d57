# The sections of a report that describe the programs.

most_program_cards <- 60

overview_section <- function(report) {
  programs <- report$summary$factors
  if (nrow(programs) == 0) {
    return(paragraph(
      "No factor has a stability of", report$min_stability, "or more, so there
       is no program to describe. The covariates may explain these counts, or
       there may be too few cells."
    ))
  }
  # As in `summary()`, a set of up genes comes before any of down genes.
  sets <- naming_sets(report)
  if (!is.null(sets[["names"]])) sets <- sets[sets$names, ]
  sets <- sets[order(sets$direction != "up"), ]
  sets <- sets[match(programs$factor, sets$factor), ]
  down <- ifelse(sets$direction %in% "down", " \u2193", "")
  has_sets <- nrow(report$sets) > 0
  judged <- !is.null(programs[["verdict"]])
  noted <- any(!is.na(programs$note))
  highest <- highest_groups(report$scores, programs$factor)
  columns <- list(
    Program = table_column(programs$factor, "program"),
    Verdict = if (judged) table_column(verdict_text(programs), "label"),
    Variance = table_column(programs$share, "share"),
    `Highest in` = if (!is.null(highest)) table_column(highest),
    `Top gene set` = if (has_sets) {
      table_column(ifelse(is.na(sets$pathway), NA, paste0(sets$pathway, down)))
    },
    FDR = if (has_sets) table_column(sets$fdr, "probability"),
    Stability = table_column(programs$stability),
    Replication = if (judged) table_column(programs$replication),
    Note = if (noted) table_column(programs$note),
    `Missing genes` = if (any(programs[["missing_genes"]] > 0)) {
      table_column(programs$missing_genes, "count")
    }
  )
  columns <- c(
    append(columns, gene_columns(report, "Top genes", 5, "list"), after = 3),
    gene_columns(report, "Core genes", Inf, "hidden")
  )
  tagList(
    overview_text(report, names(Filter(Negate(is.null), columns))),
    note("The filter searches all core genes, and a saved table has them."),
    html_table("programs", columns, page = 20)
  )
}

# Each program's first `most` genes, in a column for each direction.
gene_columns <- function(report, heading, most, format) {
  column <- function(direction) {
    genes <- report$genes[report$genes$direction == direction, ]
    programs <- factor(genes$factor, report$summary$factors$factor)
    first <- lapply(split(genes$symbol, programs), utils::head, most)
    table_column(vapply(first, toString, ""), format)
  }
  sides <- c("up", if (is_signed(report$fit)) "down")
  if (is_signed(report$fit)) heading <- paste0(heading, ", ", sides)
  stats::setNames(lapply(sides, column), heading)
}

# What the overview's columns with these `headings` mean.
overview_text <- function(report, headings) {
  tagList(
    if ("Verdict" %in% headings) paragraph(verdict_definition(report$fit)),
    paragraph(
      if (is_signed(report$fit)) {
        "Up genes rise with a program's score, and down genes (\u2193) fall."
      },
      if ("Highest in" %in% headings) {
        paste(
          "\u201cHighest in\u201d names the", report$scores$column[1], "with the
           highest mean score, if that is half a standard deviation or more
           above the mean of all cells."
        )
      },
      if ("Top gene set" %in% headings) {
        paste0(
          "A gene set is named only at a false discovery rate (FDR) below ",
          as_percent(naming_rate),
          if (!is_signed(report$fit)) ", and if it covers the leading genes",
          "; read the genes before you trust a name."
        )
      } else {
        "No gene sets were given, so the programs have no names. To add them,
         pass a GMT file to write_report() as its argument pathways."
      },
      "Stability, from 0 to 1, says how well the data determine a program.",
      if ("Note" %in% headings) {
        "A note marks a program that is led by mitochondrial, ribosomal or sex
         genes, or that follows sequencing depth."
      }
    )
  )
}

# The gene sets that may name a program, the clearest first.
naming_sets <- function(report) {
  report$sets[report$sets$fdr < naming_rate, ]
}

signatures_section <- function(report) {
  table <- report$signatures
  if (is.null(table)) {
    return(NULL)
  }
  genes <- function(symbols) {
    table_column(replace(symbols, !table$supported, NA), "list")
  }
  tagList(
    paragraph(
      "A gene list that was given lends its name to the program that it
       describes best. It is not supported if it describes none, or one that
       another list describes better. The fit keeps the listed genes that
       clearly rise with the program, and may add others to its core."
    ),
    html_table("signatures", list(
      Signature = table_column(table$factor, "program"),
      Supported = table_column(ifelse(table$supported, "yes", "no")),
      Stability = table_column(table$stability),
      `Same as` = if (!all(is.na(table$same_as))) table_column(table$same_as),
      Listed = table_column(table$listed, "count"),
      Kept = genes(table$kept_genes), `Left out` = genes(table$left_out_genes),
      Added = genes(table$added_genes)
    ))
  )
}

programs_section <- function(report) {
  programs <- report$summary$factors
  if (nrow(programs) == 0) {
    return(NULL)
  }
  shown <- seq_len(min(nrow(programs), most_program_cards))
  columns <- unique(report$scores$column)
  tagList(
    paragraph(
      "Bars give the loadings of the strongest core genes: the change in log
       expression for one unit of the score.",
      if (is_signed(report$fit)) {
        "Red is up, and blue is down."
      } else {
        "Genes are ranked by how large and how certain their loadings are, so
         the longest bar need not come first."
      },
      if (length(columns) > 0) {
        "Box plots give the cells' scores: the median, the middle half, and a
         line from the 1st to the 99th percentile. The dashed line is zero."
      }
    ),
    note(shown_of(length(shown), nrow(programs), "program")),
    if (length(columns) > 1) column_chooser(columns),
    lapply(shown, function(row) program_card(report, programs[row, ]))
  )
}

# A name that a user chose must not become an id.
card_id <- function(report, name) {
  if (grepl("^(COSIN|P)[0-9]+$", name)) {
    return(name)
  }
  paste0("program-", match(name, report$summary$factors$factor))
}

program_card <- function(report, program) {
  name <- program$factor
  own <- function(table) table[table$factor == name, , drop = FALSE]
  genes <- own(report$genes)
  signed <- is_signed(report$fit)
  tags$article(
    id = card_id(report, name), `data-program` = as_text(name),
    tags$h3(as_text(name), tags$span(leading_symbols(report, name))),
    if (!is.null(program[["verdict"]])) {
      tags$p(tags$b(paste0("Verdict: ", verdict_text(program), ".")))
    },
    note(paste0(
      share_text(program$share), " of the variance; ",
      count_of(nrow(genes), "core gene"), "; stability ",
      fixed_digits(program$stability), "."
    ), cautions(program)),
    tags$div(
      class = "panels",
      tags$div(tags$h4("Strongest genes"), gene_bars(genes)),
      if (nrow(report$scores) > 0) tags$div(score_panels(own(report$scores))),
      if (nrow(report$sets) > 0 || !is.null(report$comparison)) {
        tags$div(
          if (nrow(report$sets) > 0) set_list(own(naming_sets(report)), signed),
          if (!is.null(report$comparison)) {
            change_list(own(report$comparison), all(report$comparison$whole))
          }
        )
      }
    ),
    gene_lists(genes, signed)
  )
}

# A short label for a program: its strongest genes, with an arrow before those
# that fall as its score rises.
leading_symbols <- function(report, name) {
  genes <- utils::head(report$genes[report$genes$factor == name, ], 3)
  arrows <- ifelse(genes$direction == "down", "\u2193", "")
  toString(paste0(arrows, as_text(genes$symbol)))
}

# The strongest genes, with room for three of each direction.
gene_bars <- function(genes, most = 12) {
  if (nrow(genes) == 0) {
    return(note("No gene stands out from chance."))
  }
  place <- stats::ave(genes$estimate, genes$direction, FUN = seq_along)
  shown <- genes[sort(utils::head(order(place > 3), most)), ]
  shown <- shown[order(shown$direction == "down"), ]
  bar <- function(symbol, estimate, direction) {
    width <- 100 * abs(estimate) / max(abs(shown$estimate))
    list(
      tags$th(scope = "row", symbol),
      tags$td(class = "track", tags$span(
        class = direction, style = sprintf("width: %.0f%%", width)
      )),
      tags$td(fixed_digits(estimate))
    )
  }
  rows <- each(bar, as_text(shown$symbol), shown$estimate, shown$direction)
  plain_table(NULL, rows, "chart")
}

set_list <- function(sets, signed, most = 3) {
  shown <- utils::head(sets, most)
  item <- function(pathway, direction, fdr, genes) {
    tags$li(tags$b(breakable(pathway)), note(paste0(
      "FDR ", probability_text(fdr),
      if (signed) paste0(", among the ", direction, " genes"), ": ",
      cut_text(genes, 70)
    )))
  }
  tagList(
    tags$h4("Gene sets"),
    if (nrow(sets) == 0) {
      note(paste0("None at an FDR below ", as_percent(naming_rate), "."))
    },
    tags$ul(each(
      item, as_text(shown$pathway), shown$direction, shown$fdr,
      as_text(shown$leading_genes)
    )),
    note(shown_of(nrow(shown), nrow(sets), "set"))
  )
}

tables_section <- function(report) {
  if (nrow(report$summary$factors) == 0) {
    return(NULL)
  }
  genes <- report$genes
  signed <- is_signed(report$fit)
  tagList(
    tags$h3("Core genes"),
    note("Each loading has its 90% credible interval."),
    html_table("core-genes", list(
      Program = table_column(genes$factor, "program"),
      Gene = table_column(genes$symbol),
      ID = if (any(genes$gene != genes$symbol)) table_column(genes$gene),
      Direction = if (signed) table_column(genes$direction),
      Loading = table_column(genes$estimate),
      Lower = table_column(genes$lower), Upper = table_column(genes$upper)
    )),
    if (nrow(report$sets) > 0) sets_table(naming_sets(report), signed),
    if (nrow(report$scores) > 0) scores_table(report$scores, report$fit)
  )
}

sets_table <- function(sets, signed, most = 2000) {
  shown <- sets[sort(utils::head(order(sets$p_value), most)), ]
  tagList(
    tags$h3("Gene sets"),
    note(
      paste0("Those at an FDR below ", as_percent(naming_rate), "."),
      "Sets overlap, so read the genes before you trust a name.",
      shown_of(nrow(shown), nrow(sets), "row", "the clearest")
    ),
    html_table("gene-sets", list(
      Program = table_column(shown$factor, "program"),
      `Gene set` = table_column(shown$pathway),
      Direction = if (signed) table_column(shown$direction),
      `P-value` = table_column(shown$p_value, "probability"),
      FDR = table_column(shown$fdr, "probability"),
      `Fitted genes` = table_column(shown$n_genes, "count"),
      `Core genes in the set` = table_column(shown$leading_genes, "list")
    ))
  )
}
