#' Write a report to send to a colleague
#'
#' Writes one HTML file that opens offline. It says what was fitted and whether
#' it converged, and has the variance explained; each program's (stable
#' factor's) core genes, gene sets, and activity by cell type or sample; what
#' became of any signatures; the programs, genes and abundances that change
#' between conditions; and the methods. A reader can look up a gene, copy a
#' program's genes, and sort, filter and save each table as CSV.
#'
#' After [replicate_factors()], the replicated programs come first, and each has
#' its verdict. Names and dropped factors follow [edit_factors()].
#'
#' The report holds summaries of groups of cells, with the groups' names, and no
#' single cell. So its size, usually a few megabytes, does not grow with their
#' number. Past 40 groups in a column, the smallest are pooled.
#' A table holds up to 30,000 rows: of genes, those of the lowest false
#' discovery rates, of which 200 are printed.
#' In a saved table, text that a spreadsheet would take for a formula gets a
#' leading apostrophe.
#'
#' @inheritParams factor_scores
#' @param file The file to write. An existing one is replaced only if its name
#'   ends in `.html` or `.htm`. For a PDF, print the page from a browser.
#' @param x The object that was fitted, or `NULL`. It adds a posterior
#'   predictive check, and any columns of its cells that were added since the
#'   fit, such as cell types.
#' @param comparison A table from [compare_factors()] for this fit, or `NULL`.
#'   One from another fit is refused. Pass it whole: of some of its rows, the
#'   report says that they are a selection.
#' @param ... Must be empty: the arguments that follow need their full names.
#' @param pathways Gene sets from which to name the programs, as for
#'   [factor_enrichment()]. `NULL` takes the fit's own.
#' @param group_by The names of up to six columns of the cells by which to show
#'   the scores. `NULL` takes up to four categories, cell types first.
#' @param title The report's title.
#' @param genes,abundance Tables from [compare_genes()] and
#'   [compare_abundance()], or `NULL`.
#' @return `file`, invisibly.
#' @examples
#' sce <- example_cells(100, 150)
#' sets <- S4Vectors::metadata(sce)$pathways
#' fit <- cosin(sce, ~batch, pathways = sets, method = "fast", verbose = FALSE)
#' file <- write_report(fit, tempfile(fileext = ".html"))
#' if (interactive()) utils::browseURL(file)
#' unlink(file)
#' @export
write_report <- function(fit, file, x = NULL, comparison = NULL, ...,
                         pathways = NULL, group_by = NULL,
                         title = "Gene programs", min_stability = 0.5,
                         genes = NULL, abundance = NULL) {
  check_no_dots(...)
  fit <- check_fit(fit)
  if (missing(file)) {
    abort_cosin('{.arg file} is missing: pass a path such as "study.html".')
  }
  check_report_file(file)
  check_string(title)
  if (!is.null(kind_of_tests(x))) {
    abort_cosin(c(
      "{.arg x} is for the counts, but was given a comparison.",
      i = "Pass it by name, as {.arg {kind_of_tests(x)}}."
    ))
  }
  check_comparison(comparison, fit)
  check_tests(genes, "genes")
  check_tests(abundance, "abundance")
  cells <- report_cells(fit, x)
  # What several sections share.
  report <- list(
    fit = fit, x = x, min_stability = min_stability,
    scores = group_scores(fit, cells, group_by, min_stability),
    comparison = prepare_tests(comparison, cells),
    gene_tests = prepare_tests(genes, cells, selective_fdr),
    abundance = prepare_tests(abundance, cells),
    summary = summary(fit, min_stability = min_stability),
    diagnosis = diagnose(fit), signatures = signature_table(fit),
    genes = factor_genes(fit, min_stability = min_stability),
    sets = factor_enrichment(fit, pathways, min_stability)
  )
  report$summary$factors <- verdicts_first(report$summary$factors)
  sections <- lapply(report_sections(), function(section) section(report))
  write_whole(html_page(title, Filter(Negate(is.null), sections)), file)
  invisible(file)
}

# The sections in order, by title. Each is a function of the `report` above that
# returns HTML tags, or NULL to be left out.
report_sections <- function() {
  list(
    "The fit" = fit_section,
    "Find a gene" = gene_finder_section,
    "Programs" = overview_section,
    "Activity" = activity_section,
    "Signatures" = signatures_section,
    "Comparison" = comparison_section,
    "Changed genes" = changed_genes_section,
    "Abundance" = abundance_section,
    "Variance" = variance_section,
    "Each program" = programs_section,
    "Full tables" = tables_section,
    "Model checks" = checks_section,
    "Methods" = methods_section
  )
}

check_report_file <- function(file) {
  check_string(file)
  is_html <- grepl("[.]html?$", file, ignore.case = TRUE)
  if (dir.exists(file) || (file.exists(file) && !is_html)) {
    abort_cosin(c(
      "{.file {file}} exists, and is no HTML file.",
      i = 'It was left alone. Give {.arg file} a name such as "study.html".'
    ))
  }
  other_formats <- "[.](pdf|docx?|pptx?|xlsx?|csv|png)$"
  if (grepl(other_formats, file, ignore.case = TRUE)) {
    abort_cosin(c(
      "A report is an HTML page, and would not open as {.file {file}}.",
      i = 'Give {.arg file} a name such as "study.html". A browser can print it
           as a PDF, and save its tables as CSV.'
    ))
  }
  check_folder_of(file)
}

write_whole <- function(text, file) {
  bytes <- charToRaw(enc2utf8(text))
  replace_file(file, function(draft) {
    writeBin(bytes, draft)
    stopifnot(file.size(draft) == length(bytes))
  })
}
