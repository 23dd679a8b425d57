# Values from the text of `read_delimited()`. Where a number could be read in
# two ways, as "1.234" can among decimal commas, it is refused.

missing_marks <- c("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null")

# NA for what is not a number. Unlike `as.numeric()`, this takes "0x1A" and "1e"
# for text.
parse_numbers <- function(text, decimal_comma = FALSE) {
  text <- lower_case(gsub("\u2212", "-", text, fixed = TRUE))
  if (decimal_comma) text <- gsub(",", ".", text, fixed = TRUE)
  valid <- grepl(
    "^[-+]?(([0-9]+[.]?[0-9]*|[.][0-9]+)(e[-+]?[0-9]+)?|inf|infinity)$",
    text,
    perl = TRUE
  )
  values <- rep(NA_real_, length(text))
  values[valid] <- as.numeric(sub("inf.*", "Inf", text[valid], perl = TRUE))
  values
}

# Whether `mark` could be a separator of thousands.
has_thousands <- function(text, mark) {
  grepl(sprintf("^[-+]?[1-9][0-9]{0,2}([%s][0-9]{3})+$", mark), text)
}

# Some `columns` as counts, in a dgCMatrix with a column for each row.
parse_counts <- function(table, columns) {
  codes <- table$codes[columns, , drop = FALSE]
  texts <- table$texts
  texts[tabulate(codes, length(texts)) == 0] <- ""
  values <- parse_numbers(texts, table$decimal_comma)
  # "1.000" is a thousand beside "12", and one beside "12.000".
  unclear <- has_thousands(texts, ".,") & any(grepl("^[1-9][0-9]*$", texts))
  whole <- is.finite(values) & values >= 0 & abs(values - round(values)) <= 1e-8
  bad <- which(!texts %in% missing_marks & (unclear | !whole))
  if (length(bad) > 0) {
    at <- arrayInd(match(bad[1], codes), dim(codes))
    abort_field(
      table, at[2], columns[at[1]], "is not a plain count",
      paste(
        "After the gene names, write only raw counts: whole numbers with no",
        "thousands separators, or NA. Round estimated counts first."
      )
    )
  }
  bind_blocks(nrow(codes), lapply(
    cell_chunks(count_source(codes)), function(rows) {
      block <- values[codes[, rows]]
      dim(block) <- c(nrow(codes), length(rows))
      sparse_block(read_block(count_source(block), seq_along(rows)))
    }
  ))
}

# Some `rows` of a column as logicals, numbers or text. If `strict`, numbers
# with a stray value among them are refused.
parse_column <- function(table, column, rows, strict = TRUE) {
  text <- column_text(table, column)[rows]
  text[text %in% missing_marks] <- NA
  given <- text[!is.na(text)]
  if (all(lower_case(unique(given)) %in% c("true", "false"))) {
    return(lower_case(text) == "true")
  }
  if (all(endsWith(given, "%"))) {
    percent <- parse_column_numbers(sub(" ?%$", "", text), table$decimal_comma)
    if (identical(is.na(percent), is.na(text))) {
      return(percent)
    }
  }
  # Leading zeros mark a label, such as a well or a donor.
  if (any(grepl("^0[0-9]+$", given))) {
    return(text)
  }
  values <- parse_column_numbers(text, table$decimal_comma)
  unread <- which(!is.na(text) & is.na(values))
  if (length(unread) == 0) {
    return(values)
  }
  if (strict && looks_measured(given)) {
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
# for each cell. Labels such as 1, 2, "unknown" are few and whole, and
# dates and versions such as 04.03.2021 are not numbers in any notation.
looks_measured <- function(text) {
  text <- unique(text)
  numbers <- grepl(
    "^[-+($]*[0-9]+([,.' ][0-9]{3})*([.,][0-9]*)? ?[-%)]?$", text
  )
  all(numbers) || mean(numbers) > 0.6 &&
    (sum(numbers) > 30 || any(grepl("[.,]", text[numbers])))
}

abort_field <- function(table, row, column, problem, remedy) {
  abort_cosin(c(
    "Line {table$lines[row]} of {first_few(table$path)} has
     {first_few(column_text(table, column)[row])} under
     {first_few(table$header[column])}, which {problem}.",
    i = "{remedy}"
  ))
}

# A whole table as a data frame.
parse_table <- function(table, strict = FALSE) {
  rows <- seq_along(table$lines)
  columns <- lapply(seq_along(table$header), function(column) {
    parse_column(table, column, rows, strict)
  })
  names(columns) <- table$header
  # `write.csv()` puts the row numbers first.
  if (!nzchar(table$header[1]) && is.numeric(columns[[1]])) columns[[1]] <- NULL
  plain_frame(columns, length(rows))
}
