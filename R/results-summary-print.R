#' @rdname summary.cosin_fit
#' @export
print.summary.cosin_fit <- function(x, ...) {
  write_wrapped(x$overview)
  if (nrow(x$factors) > 0) {
    writeLines(c("", "Factors", factor_lines(x$factors, x$top_directions)))
    write_wrapped(c("", factor_legend(x), note_lines(x$factors)))
  }
  if (!is.null(x$signatures)) writeLines(signature_lines(x$signatures))
  named <- x$factors[!is.na(x$factors$top_pathway), ]
  if (nrow(named) > 0) {
    write_wrapped(c("", paste(
      "Pathways among the core genes, at a false discovery rate below",
      as_percent(naming_rate)
    )))
    writeLines(pathway_lines(named))
  } else if (nrow(x$factors) > 0) {
    write_wrapped(c("", paste(
      "No pathway names a factor. factor_enrichment() tests any gene sets,",
      "without a new fit."
    )))
  }
  if (any(x$covariates$term != "(Intercept)")) {
    write_wrapped(c("", paste0(
      "Covariate effects over genes, and genes whose ", 100 * x$level,
      "% interval excludes zero"
    )))
    table <- x$covariates
    table[2:6] <- lapply(table[2:6], function(x) sprintf("%.3f", x))
    writeLines(table_lines(table, left = "term"))
  }
  if (!is.null(x$disagreement)) write_wrapped(c("", x$disagreement))
  invisible(x)
}

factor_legend <- function(summary) {
  paste(c(
    "Each factor is a gene program: `genes` counts its core genes, and",
    "`stability` says, from 0 to 1, how well these cells support it.",
    if (is.null(summary$factors[["verdict"]])) {
      "replicate_factors() says whether other samples would show it too."
    } else {
      "Its `verdict` says whether both halves have it: see ?replicate_factors."
    },
    if (any(unlist(summary$top_directions) == "down")) {
      "A gene with a minus sign falls as the factor's score rises."
    }
  ), collapse = " ")
}

note_wording <- c(
  mitochondrial = "Led by mitochondrial genes",
  ribosomal = "Led by ribosomal genes", sex = "Led by genes of sex",
  depth = "Largely a function of depth"
)

# The factors that a reader should look at twice, by the reason.
note_lines <- function(factors) {
  noted <- split(factors$factor, factors[["note"]] %||% NA)
  detailed <- function(title, details, kept) {
    if (any(kept)) {
      paste0(title, toString(paste0(factors$factor, " (", details, ")")[kept]))
    }
  }
  missing <- factors[["missing_genes"]]
  lines <- c(
    sprintf("%s: %s", note_wording[names(noted)], vapply(noted, toString, "")),
    detailed(
      "Of one sample: ", factors[["sample"]], !is.na(factors[["sample"]])
    ),
    detailed(
      "Core genes that these cells lack: ", paste(missing, "of", factors$genes),
      missing > 0
    )
  )
  if (length(lines) > 0) c("", lines)
}

write_wrapped <- function(lines) {
  writeLines(strwrap(lines, getOption("width"), exdent = 2))
}

# One line for each factor, with its genes cut to the console.
factor_lines <- function(factors, directions) {
  table <- data.frame(
    factor = factors$factor, size = sprintf("%.2f", factors$size),
    genes = factors$genes, stability = sprintf("%.2f", factors$stability),
    top_genes = signed_genes(factors, directions)
  )
  verdict <- factors[["verdict"]]
  if (!is.null(verdict)) {
    table <- verdicts_first(cbind(table[1], verdict, table[-1]))
  }
  fitted_lines(table, left = c("factor", "verdict"))
}

# Each factor's `top_genes`, with a minus sign before those that go down.
signed_genes <- function(factors, directions) {
  genes <- strsplit(factors$top_genes, ", ", fixed = TRUE)
  vapply(seq_along(genes), function(i) {
    down <- directions[[factors$factor[i]]] == "down"
    # A symbol may itself hold a comma.
    if (length(down) != length(genes[[i]])) down <- FALSE
    paste0(ifelse(down, "-", ""), genes[[i]], collapse = ", ")
  }, "")
}

pathway_lines <- function(factors) {
  table <- data.frame(
    factor = factors$factor, direction = factors$pathway_direction,
    fdr = sprintf("%.1e", factors$pathway_fdr),
    top_pathway = factors$top_pathway
  )
  fitted_lines(table, left = c("factor", "direction"))
}

# The lines of a table whose last column is text, cut to the console.
fitted_lines <- function(table, left) {
  last <- ncol(table)
  used <- max(nchar(table_lines(table[-last], left), "width")) + 1
  table[[last]] <- cut_text(table[[last]], max(getOption("width") - used, 24))
  table_lines(table, c(left, names(table)[last]))
}

cut_text <- function(text, width) {
  long <- nchar(text, "width") > width
  kept <- sub(", [^,]*$|,$", "", strtrim(text[long], width - 3))
  replace(text, long, paste0(kept, "..."))
}

table_lines <- function(table, left) {
  columns <- lapply(names(table), function(name) {
    side <- if (name %in% left) "left" else "right"
    format(c(name, table[[name]]), justify = side)
  })
  trimws(do.call(paste, columns), "right")
}
