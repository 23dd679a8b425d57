#' Read gene sets from a GMT file
#'
#' Each line of a GMT file is one set: its name, a description, and then its
#' genes, separated by tabs. MSigDB, Enrichr and Reactome publish sets this way.
#'
#' @details
#' The file may be compressed with gzip, bzip2 or xz. Any line ends, UTF-8,
#' UTF-16, quoted fields, blank lines, trailing tabs and lines of comment that
#' start with `#` are all read alike. Other encodings are read as Windows-1252,
#' with a message. Weights, as in Enrichr's `CDK1,1.0`, are left out.
#'
#' @param path The path of the file.
#' @return A named list with a character vector of genes for each set.
#' @seealso [pathway_matrix()]
#' @examples
#' path <- tempfile(fileext = ".gmt")
#' writeLines(c(
#'   "cycle\tcell cycle\tCDK1\tCCNB1\tPLK1",
#'   "interferon\t\tISG15\tMX1"
#' ), path)
#' read_gmt(path)
#' unlink(path)
#' @export
read_gmt <- function(path) {
  check_string(path)
  lines <- read_text_lines(path)
  fields <- split_fields(lines, "\t")
  filled <- vapply(fields, function(x) sum(nzchar(x)), 1)
  comment <- startsWith(lines, "#") & filled < 3
  used <- which(filled > 0 & !comment)
  check_gmt_layout(lines, fields, used, path)
  fields <- fields[used]
  sets <- lapply(fields, function(x) {
    genes <- sub(", ?[-+]?[0-9]*[.]?[0-9]+([eE][-+]?[0-9]+)?$", "", x[-(1:2)])
    unique(genes[nzchar(genes)])
  })
  names(sets) <- fill_names(vapply(fields, `[`, "", 1), length(sets), "pathway")
  report_date_genes(unlist(sets, use.names = FALSE), path)
  sets
}

check_gmt_layout <- function(lines, fields, used, path) {
  if (length(used) == 0) {
    abort_cosin("{first_few(path)} is empty.")
  }
  # A lone name is an empty set, but a line of separators is a set gone wrong.
  width <- lengths(fields[used])
  untabbed <- used[width == 1 & grepl("[,;|].*[,;|]|  ", lines[used])]
  if (all(width < 3) || length(untabbed) > 0) {
    abort_cosin(c(
      "{first_few(path)} is not a GMT file: line {c(untabbed, used)[1]} does
       not have a name, a description and genes, separated by tabs.",
      x = "It starts {first_few(substr(lines[c(untabbed, used)[1]], 1, 50))}.",
      i = "Save it as tab-delimited text. A table of sets and genes can be
           passed as a data frame."
    ))
  }
}

# Spreadsheets turn MARCH1 and SEPT2 into dates, which match no gene.
report_date_genes <- function(genes, path) {
  dates <- unique(grep(
    "^[0-9]{1,2}-(Mar|Sep|Oct|Dec)$|^[0-9]{1,4}[-/][0-9]{1,2}[-/][0-9]{1,4}$",
    genes,
    value = TRUE
  ))
  if (length(dates) > 0) {
    inform_cosin("{first_few(path)} has gene names that a spreadsheet may have
                  turned into dates: {first_few(dates)}.")
  }
}
