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
  check_count_layout(table, path)
  report_date_genes(table[, 1], path)
  as_dgc(parse_counts(table))
}

check_count_layout <- function(table, path) {
  if (ncol(table) < 2) {
    abort_cosin(c(
      "{first_few(path)} has only one column.",
      i = "It needs gene names and then a column for each cell, separated by
           commas, semicolons or tabs."
    ))
  }
  heading <- colnames(table)[1]
  genes <- table[, 1]
  numbers <- !is.na(parse_numbers(genes)) | genes %in% missing_marks
  if (all(numbers) && nzchar(heading) && !holds_row_names(NULL, heading)) {
    abort_cosin(c(
      "The first column of {first_few(path)}, {first_few(heading)}, holds
       numbers and not gene names.",
      i = "Put the gene names first. If these are ids, head them \"gene\"."
    ))
  }
  last <- nrow(table)
  if (tolower(genes[last]) %in% c("total", "totals", "sum", "grand total")) {
    abort_field(table, last, 1, "is a sum, not a gene", "Remove that line.")
  }
}

# The table of the genes (`margin` 1) or cells (2), in the order of `counts`.
# Its names are in whichever column matches those of the counts best.
read_annotation <- function(path, counts, margin) {
  names <- dimnames(counts)[[margin]]
  if (is.null(path)) {
    return(plain_frame(list(), length(names)))
  }
  table <- read_delimited(path)
  key <- which.max(apply(table, 2, function(column) sum(names %in% column)))
  axes <- Map(
    function(given, noun) {
      list(given = given, unique = make.unique(given), noun = noun)
    },
    dimnames(counts), c("gene", "cell")
  )
  rows <- match_keys(
    unname(table[, key]), axes[[margin]], axes[[3 - margin]],
    basename(path), "counts"
  )
  others <- seq_len(ncol(table))[-key]
  columns <- lapply(others, parse_column, table = table, rows = rows)
  names(columns) <- colnames(table)[others]
  plain_frame(plain_columns(columns), length(rows))
}
