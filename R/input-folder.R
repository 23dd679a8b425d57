# A folder of text files as a SingleCellExperiment. Each may be gzipped.
#   counts.csv    genes in rows, with their names in the first column
#   cells.csv     optional: a row for each cell, named in the first column
#   genes.csv     optional: likewise for genes
#   pathways.gmt  optional: goes to `metadata(x)$pathways`
read_folder <- function(path) {
  parts <- read_folder_parts(path)
  x <- SingleCellExperiment::SingleCellExperiment(
    list(counts = parts$counts),
    colData = S4Vectors::DataFrame(
      parts$col_data,
      row.names = colnames(parts$counts), check.names = FALSE
    ),
    rowData = S4Vectors::DataFrame(parts$row_data, check.names = FALSE)
  )
  S4Vectors::metadata(x)$pathways <- parts$pathways
  x
}

read_folder_parts <- function(path) {
  check_string(path)
  if (!dir.exists(path)) {
    abort_cosin("There is no folder {first_few(path)}.")
  }
  files <- list.files(path)
  locate <- function(name) {
    found <- stats::na.omit(match(paste0(name, c("", ".gz")), tolower(files)))
    if (length(found) > 1) {
      abort_cosin("{first_few(path)} has both {first_few(files[found])}: keep
                   one.")
    }
    if (length(found) == 1) file.path(path, files[found])
  }
  if (is.null(locate("counts.csv"))) {
    abort_cosin(c(
      "{first_few(path)} has no counts.csv or counts.csv.gz.",
      i = "It holds: {first_few(files, 10)}."
    ))
  }
  counts <- read_count_file(locate("counts.csv"))
  pathways <- locate("pathways.gmt")
  list(
    counts = counts,
    col_data = read_annotation(locate("cells.csv"), counts, 2),
    row_data = read_annotation(locate("genes.csv"), counts, 1),
    pathways = if (!is.null(pathways)) read_gmt(pathways)
  )
}

read_count_file <- function(path) {
  table <- read_delimited(path)
  if (ncol(table) < 2) {
    abort_cosin(c(
      "{first_few(path)} has only one column.",
      i = "It needs gene names and then a column for each cell, separated by
           commas, semicolons or tabs."
    ))
  }
  text <- table[, -1, drop = FALSE]
  distinct <- unique(as.vector(text))
  # Counts are whole, so "1,234" can only be a thousand and more. A point is
  # left as the decimal mark that it usually is.
  ungrouped <- ifelse(
    grepl("^[1-9][0-9]{0,2}([,' \u00a0\u202f][0-9]{3})+$", distinct) &
      !grepl("^[0-9]+,000$", distinct),
    gsub("[^0-9]", "", distinct), distinct
  )
  values <- parse_numbers(ungrouped, attr(table, "separator") != ",")
  bad <- distinct[is.na(values) & !distinct %in% missing_marks |
                    grepl("^[1-9][0-9]{0,2},000$", distinct) |
                    (values != round(values)) %in% TRUE &
                      abs(values - round(values)) > 1e-8]
  if (length(bad) > 0) {
    at <- which(text == bad[1], arr.ind = TRUE)[1, ]
    abort_field(
      table, at[1], at[2] + 1, "is not a plain count",
      paste(
        "Write raw counts as whole numbers without separators, and NA where",
        "one is missing. Estimated counts can be rounded with `round()`."
      )
    )
  }
  check_count_rows(table)
  as_dgc(matrix(
    values[match(text, distinct)], nrow(text),
    dimnames = list(table[, 1], colnames(text))
  ))
}

# A repeated header is caught as text; a row of sums would pass for a gene.
check_count_rows <- function(table) {
  last <- nrow(table)
  if (tolower(table[last, 1]) %in% c("total", "totals", "sum", "grand total")) {
    abort_field(table, last, 1, "is a sum, not a gene", "Remove that line.")
  }
  report_date_genes(table[, 1], attr(table, "path"))
}

# The table of the genes (`margin` 1) or cells (2), in the order of `counts`.
read_annotation <- function(path, counts, margin) {
  names <- dimnames(counts)[[margin]]
  if (is.null(path)) {
    return(plain_frame(list(), length(names)))
  }
  table <- read_delimited(path)
  key <- which.max(apply(table, 2, function(column) sum(names %in% column)))
  axis <- function(margin) {
    given <- dimnames(counts)[[margin]]
    list(
      given = given, unique = make.unique(given), named = TRUE,
      noun = c("gene", "cell")[margin]
    )
  }
  keys <- table[, key]
  if (!all(names %in% keys)) {
    abort_cosin(c(
      "{first_few(path)} has no row for
       {count_of(sum(!names %in% keys), axis(margin)$noun)} of the counts:
       {first_few(setdiff(names, keys))}.",
      i = "Its rows have names like {first_few(utils::head(keys, 3))}.",
      i = if (all(dimnames(counts)[[3 - margin]] %in% keys)) {
        "The counts seem to have cells in rows: transpose them."
      }
    ))
  }
  rows <- match_table_rows(
    plain_frame(list(key = keys), length(keys)),
    axis(margin), axis(3 - margin), basename(path), "counts.csv"
  )
  others <- seq_len(ncol(table))[-key]
  columns <- lapply(others, function(j) parse_column(table, j)[rows])
  names(columns) <- colnames(table)[others]
  plain_frame(plain_columns(columns), length(rows))
}

# Numbers, logicals or text. A column of numbers with a few other values would
# become a factor of many levels, so it is refused.
parse_column <- function(table, column) {
  text <- table[, column]
  text[text %in% missing_marks] <- NA
  given <- text[!is.na(text)]
  if (all(toupper(given) %in% c("TRUE", "FALSE"))) {
    return(toupper(text) == "TRUE")
  }
  # Leading zeros mark a label, such as a well or a donor.
  if (any(grepl("^0[0-9]+$", given))) {
    return(text)
  }
  grouped <- grepl("^[-+]?[1-9][0-9]{0,2},[0-9]{3}$", given)
  comma <- grepl(",", given, fixed = TRUE)
  values <- parse_numbers(
    text, any(comma & !grouped) && !any(grepl(".", given, fixed = TRUE))
  )
  unread <- !is.na(text) & is.na(values)
  if (!any(unread)) {
    return(values)
  }
  number_like <- grepl("^[-+($]*[0-9][0-9,.' \u00a0\u202f]*[%)]?$", given)
  if (all(number_like) ||
        mean(number_like) > 0.6 && length(unique(given[number_like])) > 30) {
    abort_field(
      table, which(unread)[1], column, "is not a plain number",
      "Write numbers as in 1234.5, without separators, and NA if missing."
    )
  }
  text
}
