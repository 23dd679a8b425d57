# Headings of annotation columns that name genes, best first, as
# `plain_heading()` spells them.
symbol_headings <- c(
  "symbol", "symbols", "genesymbol", "genesymbols", "hgncsymbol", "mgisymbol",
  "genename", "genenames", "geneshortname", "externalgenename", "featurename",
  "featuresymbol", "gene", "genes", "name"
)
id_headings <- c(
  "id", "geneid", "geneids", "featureid", "ensembl", "ensemblid",
  "ensemblgene", "ensemblgeneid", "entrez", "entrezid", "entrezgene",
  "entrezgeneid", "ncbigene"
)

cell_headings <- c(
  "barcode", "barcodes", "cellbarcode", "cell", "cells", "cellid", "cellids",
  "cellname", "cellnames", "cellindex", "celllabel", "obsnames", "bcwells"
)

# What stands above the row names where they have no heading.
index_headings <- c("", "index", "unnamed0")

plain_heading <- function(x) {
  lower_case(gsub("[^A-Za-z0-9]", "", as_text(x), perl = TRUE))
}

# Unlike `tolower()`, the same in every locale: Turkish has two kinds of I.
lower_case <- function(x) {
  x <- gsub("I", "i", as_text(x), fixed = TRUE)
  gsub("([A-Z]+)", "\\L\\1", x, perl = TRUE)
}

# A name without what tools rewrite: R's `check.names` turns "-" into "." and
# puts an X before a digit, and Seurat turns "_" and "|" into "-".
plain_spelling <- function(x) {
  x <- gsub("[-_.| :/+#@()]", "-", strip_ensembl_version(x), perl = TRUE)
  sub("^X(?=[-0-9])", "", x, perl = TRUE)
}

# Text from a file that is UTF-8, but not marked so.
as_utf8 <- function(x) {
  x <- as.character(x)
  Encoding(x) <- "UTF-8"
  as_text(x)
}

# Names as valid UTF-8. Numeric ids are spelt out: 100000 is not "1e+05".
as_text <- function(x) {
  if (is.numeric(x) && is.double(x)) {
    return(ifelse(is.na(x), NA_character_, sprintf("%.15g", x)))
  }
  x <- as.character(x)
  invalid <- !validUTF8(x)
  x[invalid] <- iconv(x[invalid], "latin1", "UTF-8")
  unname(x)
}

# Fills in absent names from their position.
fill_names <- function(names, n, noun) {
  names <- if (is.null(names)) character(n) else as_text(names)
  absent <- which(is.na(names) | !nzchar(names))
  names[absent] <- sprintf("%s%d", noun, absent)
  names
}

# The names along one side of the counts.
axis_names <- function(names, n, noun) {
  given <- fill_names(names, n, noun)
  unique <- given
  if (anyDuplicated(given)) {
    unique <- make.unique(given)
    inform_cosin("Made repeated {noun} names unique:
                  {first_few(unique[unique != given])}.")
  }
  list(given = given, unique = unique, named = !is.null(names), noun = noun)
}

quiet_axes <- function(parts) {
  suppressMessages(
    Map(axis_names, parts$names, dim(parts$values), c("gene", "cell"))
  )
}

# The columns of `row_data` with one of the `headings`, best first, as text.
naming_columns <- function(row_data, headings) {
  rank <- match(plain_heading(names(row_data)), headings)
  columns <- as.list(row_data)[order(rank, na.last = NA)]
  lapply(Filter(function(column) is.null(dim(column)), columns), as_text)
}

# A label for each gene: its symbol where there is one, else its name.
gene_symbols <- function(counts) {
  labels <- counts$genes
  for (symbols in naming_columns(counts$row_data, symbol_headings)) {
    # A column headed `gene` may as well hold Ensembl or Entrez ids.
    known <- !is.na(symbols) &
      !grepl("^(ENS[A-Z]*[0-9.]{6,}|[0-9]*)$", symbols)
    if (any(known & symbols != counts$given_genes)) {
      labels[known] <- symbols[known]
      break
    }
  }
  labels
}

strip_ensembl_version <- function(ids) {
  sub("^(ENS[A-Z]*[0-9]{6,})\\.[0-9]+$", "\\1", ids, perl = TRUE)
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
