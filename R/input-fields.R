# Values from the text of `read_delimited()`. Where a number could be read in
# two ways, as "1.234" can among decimal commas, it is refused.

missing_marks <- c("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null")

# NA for what is not a number. Unlike `as.numeric()`, this takes "0x1A" and "1e"
# for text.
parse_numbers <- function(text, decimal_comma = FALSE) {
  text <- gsub("\u2212", "-", text, fixed = TRUE)
  if (decimal_comma) text <- gsub(",", ".", text, fixed = TRUE)
  valid <- grepl(
    "^[-+]?(([0-9]+[.]?[0-9]*|[.][0-9]+)(e[-+]?[0-9]+)?|inf|infinity)$", text,
    perl = TRUE, ignore.case = TRUE
  )
  values <- rep(NA_real_, length(text))
  values[valid] <- as.numeric(text[valid])
  values
}

# Whether `mark` could be a separator of thousands.
has_thousands <- function(text, mark) {
  grepl(sprintf("^[-+]?[1-9][0-9]{0,2}([%s][0-9]{3})+$", mark), text)
}

# All columns but the first as a matrix of counts, with the first as row names.
parse_counts <- function(table) {
  text <- table[, -1, drop = FALSE]
  distinct <- unique(as.vector(text))
  given <- !distinct %in% missing_marks
  values <- parse_numbers(distinct, attr(table, "decimal_comma"))
  # "1.000" is a thousand beside "12", and one beside "12.000".
  unclear <- has_thousands(distinct, ".,") &
    any(grepl("^[1-9][0-9]*$", distinct))
  whole <- is.finite(values) & values >= 0 & abs(values - round(values)) <= 1e-8
  bad <- distinct[given & (unclear | !whole)]
  if (length(bad) > 0) {
    at <- which(text == bad[1], arr.ind = TRUE)[1, ]
    abort_field(
      table, at[1], at[2] + 1, "is not a plain count",
      paste(
        "After the gene names, write only raw counts: whole numbers with no",
        "thousands separators, or NA. Round estimated counts first."
      )
    )
  }
  matrix(
    values[match(text, distinct)], nrow(text),
    dimnames = list(unname(table[, 1]), colnames(text))
  )
}

# Some `rows` of a column as logicals, numbers or text.
parse_column <- function(table, column, rows) {
  text <- unname(table[rows, column])
  text[text %in% missing_marks] <- NA
  given <- text[!is.na(text)]
  if (all(toupper(given) %in% c("TRUE", "FALSE"))) {
    return(toupper(text) == "TRUE")
  }
  # Leading zeros mark a label, such as a well or a donor.
  if (any(grepl("^0[0-9]+$", given))) {
    return(text)
  }
  values <- parse_column_numbers(text, attr(table, "decimal_comma"))
  unread <- which(!is.na(text) & is.na(values))
  if (length(unread) == 0) {
    return(values)
  }
  if (looks_measured(given)) {
    abort_field(
      table, rows[unread[1]], column, "is not a plain number",
      "Write numbers as in 1234.5, with no thousands separators, or NA."
    )
  }
  text
}

# A comma is a decimal mark if some value, such as "0,5", shows that it is.
parse_column_numbers <- function(text, decimal_comma_file) {
  shows_decimal <- function(mark) {
    any(grepl(mark, text, fixed = TRUE) & !has_thousands(text, mark))
  }
  values <- parse_numbers(text, shows_decimal(",") && !shows_decimal("."))
  if (shows_decimal(",") || (decimal_comma_file && !shows_decimal("."))) {
    values[has_thousands(text, ".")] <- NA
  }
  values
}

# Measurements with a stray value among them would become a factor with a level
# for each cell. Labels such as 1, 2, "unknown" are few and whole.
looks_measured <- function(text) {
  text <- unique(text)
  numbers <- grepl("^[-+($]*[0-9][0-9,.' ]*[-%)]?$", text)
  all(numbers) || mean(numbers) > 0.6 &&
    (sum(numbers) > 30 || any(grepl("[.,]", text[numbers])))
}

abort_field <- function(table, row, column, problem, remedy) {
  abort_cosin(c(
    "Line {attr(table, 'lines')[row]} of {first_few(attr(table, 'path'))} has
     {first_few(table[row, column])} under {first_few(colnames(table)[column])},
     which {problem}.",
    i = "{remedy}"
  ))
}
