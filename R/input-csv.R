# A delimited file as a character matrix, with the header as column names. Blank
# rows and columns, and titles or comments above the header, are left out. The
# attributes are the `path`, each row's place among the file's `lines`, and
# whether the file seems to write numbers with a `decimal_comma`.
read_delimited <- function(path) {
  lines <- read_text_lines(path)
  numbers <- which(grepl("[^,;\"[:space:]]", lines))
  declared <- grepl("^\"?sep=.\"?$", lines[numbers])
  numbers <- numbers[!declared]
  if (length(numbers) < 2) {
    abort_cosin("{first_few(path)} needs a header and at least one row.")
  }
  separator <- guess_separator(lines[numbers])
  records <- join_quoted_lines(lines[numbers], numbers, separator, path)
  fields <- split_fields(records$text, separator)
  start <- header_position(fields, path)
  fields <- fields[start:length(fields)]
  numbers <- records$numbers[start:length(records$numbers)]
  table <- fields_to_matrix(fields, numbers, path)
  decimal_comma <- separator != "," &&
    any(grepl("^[-+]?[0-9]+,[0-9]+$", table, perl = TRUE))
  structure(
    table,
    lines = numbers[-1], decimal_comma = decimal_comma, path = path
  )
}

# The separator that most lines have, and among those the one with the most
# regular number of fields. Commas come last: they may be decimal marks.
guess_separator <- function(lines) {
  lines <- gsub("\"[^\"]*\"", "", utils::head(lines, 50))
  separators <- c("\t", ";", "|", ",")
  score <- vapply(separators, function(separator) {
    n <- nchar(lines) - nchar(gsub(separator, "", lines, fixed = TRUE))
    sum(n > 0) + max(tabulate(n)) / (length(lines) + 1)
  }, 1)
  if (max(score) == 0) "," else separators[which.max(score)]
}

# A quoted field may run over several lines.
join_quoted_lines <- function(lines, numbers, separator, path) {
  unclosed <- sprintf(
    "(?:^|[%1$s]) *\"(?:[^\"]|\"\")*+(?:\"(*SKIP)(*FAIL)|$)", separator
  )
  is_open <- function(text) grepl(unclosed, text, perl = TRUE)
  kept <- rep(TRUE, length(lines))
  for (first in which(is_open(lines))) {
    last <- first
    while (kept[first] && is_open(lines[first])) {
      if (last == length(lines) || last > first + 100) {
        abort_cosin("Line {numbers[first]} of {first_few(path)} opens a quote
                     that is not closed.")
      }
      last <- last + 1
      lines[first] <- paste(lines[first], lines[last], sep = "\n")
      kept[last] <- FALSE
    }
  }
  list(text = lines[kept], numbers = numbers[kept])
}

# A title or a comment has one field, where the rows below it have more.
header_position <- function(fields, path) {
  filled <- vapply(fields, function(x) sum(nzchar(x)), 1)
  first <- vapply(fields, `[`, "", 1)
  width <- stats::median(lengths(fields))
  lone <- filled == 1 & nzchar(first) & stats::median(filled) > 2 |
    lengths(fields) == 1 & width > 2
  comment <- startsWith(first, "#") & lengths(fields) != width
  start <- match(FALSE, lone | comment, nomatch = 1)
  if (start == length(fields)) {
    abort_cosin("{first_few(path)} needs a header and at least one row.")
  }
  start
}

fields_to_matrix <- function(fields, numbers, path) {
  used <- vapply(fields, function(x) max(which(nzchar(x)), 0), 1)
  # `write.table()` leaves out the heading of the row names.
  if (all(lengths(fields)[-1] == length(fields[[1]]) + 1) &&
        max(used[-1]) > length(fields[[1]])) {
    fields[[1]] <- c("", fields[[1]])
    used[1] <- used[1] + 1
  }
  width <- used[1]
  ragged <- which(used > width | lengths(fields) < width)
  if (length(ragged) > 0) {
    abort_cosin(c(
      "Line {numbers[ragged[1]]} of {first_few(path)} has
       {count_of(length(fields[[ragged[1]]]), 'field')}, but the header on line
       {numbers[1]} has {width}.",
      i = "Remove notes around the table, quote fields that hold the separator,
           and write NA for a missing value."
    ))
  }
  table <- matrix(
    unlist(lapply(fields, `[`, seq_len(width))),
    ncol = width, byrow = TRUE
  )
  table <- table[, colSums(table != "") > 0, drop = FALSE]
  structure(table[-1, , drop = FALSE], dimnames = list(NULL, table[1, ]))
}
