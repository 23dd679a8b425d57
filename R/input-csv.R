# A delimited file, less its blank rows and columns and the titles or comments
# above its header:
#   header         the headings
#   texts          the distinct fields
#   codes          each field's place among them, with a COLUMN for each row
#   lines          each row's place among the file's lines
#   decimal_comma  whether the file seems to write numbers with one
read_delimited <- function(path, lines = read_text_lines(path)) {
  numbers <- which(grepl("[^,;\"\\s]", lines, perl = TRUE))
  numbers <- numbers[!grepl("^\"?sep=.\"?$", lines[numbers], perl = TRUE)]
  if (length(numbers) < 2) abort_no_rows(path)
  separator <- guess_separator(lines[numbers])
  records <- split_records(lines[numbers], numbers, separator, path)
  table <- records_to_table(records, path)
  table$decimal_comma <- separator != "," &&
    any(grepl("^[-+]?[0-9]+,[0-9]+$", table$texts, perl = TRUE))
  table
}

column_text <- function(table, column) {
  table$texts[table$codes[column, ]]
}

abort_no_rows <- function(path) {
  abort_cosin("{first_few(path)} needs a header and at least one row.")
}

# The separator that most lines have, and among those the one with the most
# regular number of fields. Commas come late, as they may be decimal marks, and
# spaces count only where most lines have nothing else.
guess_separator <- function(lines) {
  lines <- substr(utils::head(lines, 50), 1, 1e5)
  lines <- gsub("\"[^\"]*\"", "", lines, perl = TRUE)
  separators <- c("\t", ";", "|", ",")
  score <- vapply(separators, function(separator) {
    n <- nchar(lines) - nchar(gsub(separator, "", lines, fixed = TRUE))
    sum(n > 0) + max(tabulate(n)) / (length(lines) + 1)
  }, 1)
  spaced <- max(score) < length(lines) / 2 &&
    mean(grepl(" ", lines, fixed = TRUE)) > 0.5
  if (spaced) " " else separators[which.max(score)]
}

# As src/rust/src/table.rs describes them, with the file's own line `numbers`.
split_records <- function(lines, numbers, separator, path) {
  quoted <- grep(" \"", lines, fixed = TRUE)
  if (separator != " ") {
    # A quote opens a field even after spaces.
    spaces <- sprintf("(?:^|(?<=[%s])) +(?=\"[^\"])", separator)
    lines[quoted] <- gsub(spaces, "", lines[quoted], perl = TRUE)
  }
  records <- rust(rust_split_records(lines, separator))
  records$line <- numbers[records$line]
  if (!records$closed) {
    abort_cosin(c(
      "Line {max(records$line)} of {first_few(path)} opens a quote that is not
       closed.",
      i = "Close or remove it. Within a quoted field, write a quote twice."
    ))
  }
  records
}

# A title or a comment has a field or two, where the rows below it have more.
header_position <- function(records, first) {
  width <- stats::median(records$width)
  lone <- records$filled == 1 & nzchar(first) &
    stats::median(records$filled) > 2 | records$width <= min(width - 2, 2)
  # Above two columns, a title could be a header without that of the row names.
  headed <- plain_heading(first) %in% c(cell_headings, "gene", id_headings)
  lone <- lone | records$filled == 1 & nzchar(first) & c(headed[-1], FALSE)
  comment <- startsWith(first, "#") & records$width != width
  match(FALSE, lone | comment | records$filled == 0, nomatch = 1)
}

records_to_table <- function(records, path) {
  starts <- cumsum(records$width) - records$width + 1L
  texts <- records$texts
  top <- header_position(records, texts[records$codes[starts]])
  rows <- which(seq_along(starts) > top & records$filled > 0)
  if (length(rows) == 0) abort_no_rows(path)
  header <- texts[records$codes[starts[top] - 1 + seq_len(records$used[top])]]
  # `write.table()` leaves out the heading of the row names.
  if (all(records$width[rows] == records$width[top] + 1) &&
        max(records$used[rows]) > records$width[top]) {
    header <- c("", header)
  }
  width <- length(header)
  ragged <- rows[records$used[rows] > width | records$width[rows] < width]
  if (length(ragged) > 0) {
    abort_cosin(c(
      "Line {records$line[ragged[1]]} of {first_few(path)} has
       {count_of(records$width[ragged[1]], 'field')}, but the header on line
       {records$line[top]} has {width}.",
      i = "Remove notes around the table, quote fields that hold the separator,
           and write NA for a missing value."
    ))
  }
  codes <- records$codes[sequence(rep(width, length(rows)), starts[rows])]
  dim(codes) <- c(width, length(rows))
  blank <- which(!nzchar(header))
  blank <- Filter(function(j) !any(nzchar(texts[codes[j, ]])), blank)
  if (length(blank) > 0) {
    codes <- codes[-blank, , drop = FALSE]
    header <- header[-blank]
  }
  list(
    header = header, texts = texts, codes = codes, lines = records$line[rows],
    path = path
  )
}
