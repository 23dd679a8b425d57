# What a report offers a reader who looks for a gene, or wants a list of them.

# inst/report/report.js gives the answers.
gene_finder_section <- function(report) {
  model <- report$fit$model
  core <- report$genes[c("factor", "gene", "symbol", "estimate")]
  core$rank <- stats::ave(core$estimate, core$factor, FUN = seq_along)
  core$size <- stats::ave(core$estimate, core$factor, FUN = length)
  fitted <- unique(as_text(c(model$symbols, model$genes)))
  # The aliases have an entry for each gene of the data, as the shares have.
  given <- c(list(names(model$recipe$shares)), model$recipe[["aliases"]])
  is_fitted <- given[[1]] %in% model$genes
  others <- as.character(unlist(lapply(given, `[`, !is_fitted)))
  tags$div(
    id = "gene-finder",
    json_script(list(
      core = core, fitted = I(fitted), others = I(unique(as_text(others))),
      gaps = untested_sentence(report$gene_tests)
    )),
    tags$input(
      type = "search", placeholder = "A gene's symbol or id",
      `aria-label` = "Find a gene", autocomplete = "off"
    ),
    tags$div(class = "answer", role = "status")
  )
}

# Why the page may lack a gene's `tests`.
untested_sentence <- function(tests) {
  if (is.null(tests)) {
    ""
  } else if (nrow(tests) > most_table_rows || !all(tests$whole)) {
    "This report holds only some of the tests, so the gene may have others."
  } else {
    "A gene is not tested between conditions in cells that hardly express it."
  }
}

# All of one program's core `genes`, as lists that can be copied.
gene_lists <- function(genes, signed) {
  one_list <- function(symbols, direction) {
    noun <- if (signed) paste(direction, "gene") else "core gene"
    # Thousands of genes are too many for htmltools' tags.
    spans <- paste0("<span>", htmltools::htmlEscape(symbols), "</span>")
    tagList(
      tags$h4(class = "copy", count_of(length(symbols), noun)),
      tags$p(
        class = "gene-list", htmltools::HTML(paste(spans, collapse = " "))
      )
    )
  }
  sides <- rev(split(as_text(genes$symbol), genes$direction))
  each(one_list, sides, names(sides))
}
