# What `plot_comparison()` draws of each kind of comparison, as a list:
#   table     the whole `comparison_table()`, so that the false discovery rates
#             do not depend on what is drawn
#   values    a function of an item and a group: the numbers of its `samples`,
#             and their `cells` and `score`
#   items     those that the user chose, or NULL
#   label     a function that gives the items' labels, in lines
#   verdicts  for factors, a function that gives their `verdict_sentences()`
#   remark    a sentence for the caption, or NULL
#   columns   how many groups to draw by default
#   logged    whether a score is the natural log of what the axis shows
#   noun, title, effect, untested   words for an item, the axis, an estimate and
#             an empty panel

program_panels <- function(study, fit, chosen, min_stability, level,
                           test_unused) {
  stable <- names(stable_factors(fit, min_stability))
  tested <- test_factors(study, fit, union(stable, chosen), level, test_unused)
  list(
    table = tested$table, items = chosen, columns = 5, logged = FALSE,
    values = function(item, group) {
      own <- tested$means[[match(group, names(tested$means))]]
      c(own[c("samples", "cells")], list(score = own$means[, item]))
    },
    label = function(items) {
      lapply(items, function(item) {
        core <- utils::head(factor_genes(fit, item), 3)
        c(item, paste0(ifelse(core$direction == "down", "-", ""), core$symbol))
      })
    },
    verdicts = function(items) verdict_sentences(fit, items),
    remark = if (is_program_fit(fit)) {
      "Means are corrected for depth, and so can be a little below zero."
    },
    noun = "factor", title = "Mean score", effect = "the effect",
    untested = "Not used"
  )
}

gene_panels <- function(study, counts, genes, level) {
  symbols <- gene_symbols(counts)
  given <- is.data.frame(genes)
  table <- if (given) check_gene_table(genes, study)
  chosen <- if (!given && !is.null(genes)) pick_genes(genes, counts, symbols)
  groups <- tested_sums(counts, study)
  table <- table %||% test_genes(groups, level)
  list(
    table = table, items = chosen, columns = 5, logged = TRUE,
    values = function(item, group) {
      own <- groups[[match(group, names(groups))]]
      if (!item %in% rownames(own$sums)) refuse_gene_table()
      per_million <- edgeR::cpm(own$sums[item, , drop = FALSE], own$sizes,
        log = TRUE, prior.count = 0.5
      )
      c(own[c("samples", "cells")], list(score = log(2) * per_million[1, ]))
    },
    label = function(items) as.list(symbols[match(items, counts$genes)]),
    noun = "gene", title = "Counts per million",
    effect = "the natural log fold change", untested = "Too few counts"
  )
}

pick_genes <- function(genes, counts, symbols) {
  if (!is.character(genes) && !is.factor(genes) || length(genes) == 0) {
    abort_argument(genes, "genes", "names, or a table from compare_genes()")
  }
  genes <- as.character(genes)
  rows <- match(genes, counts$genes)
  rows[is.na(rows)] <- match(genes[is.na(rows)], symbols)
  if (anyNA(rows)) {
    abort_cosin(c(
      "The counts lack {first_few(genes[is.na(rows)])}.",
      i = "Their genes have names like {first_few(counts$genes, 3)}."
    ))
  }
  check_room(counts$genes[unique(rows)], 12, "gene", "genes")
}

check_gene_table <- function(table, study) {
  columns <- c("gene", "group", "term", effect_columns, "fdr")
  valid <- all(columns %in% names(table)) && nrow(table) > 0 &&
    all(table$term %in% names(study$tests)) &&
    all(table$group %in% levels(study$group))
  if (!valid) refuse_gene_table()
  table$item <- as.character(table$gene)
  table
}

refuse_gene_table <- function() {
  abort_cosin(c(
    "{.arg genes} is not a table of this comparison.",
    i = "Give {.fn plot_comparison} the counts, {.arg design}, {.arg sample},
         {.arg by} and {.arg contrast} that {.fn compare_genes} had."
  ))
}

abundance_panels <- function(study, level) {
  table <- test_abundance(study, level)
  numbers <- cell_numbers(study)
  samples <- which(colSums(numbers) > 0)
  shares <- proportions(padded_numbers(numbers[, samples]), 2)
  list(
    table = table, items = rownames(numbers), columns = 12, logged = TRUE,
    values = function(item, group) {
      list(
        samples = samples, cells = colSums(numbers)[samples],
        score = log(100 * shares[match(group, rownames(numbers)), ])
      )
    },
    label = as.list, noun = "group", title = "Percent of the sample's cells",
    effect = "the natural log fold change against the typical group's"
  )
}
