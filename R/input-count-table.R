# A delimited file of genes by cells, as `unpack_container()` returns it.
read_count_table <- function(path, cells = "auto") {
  table <- read_delimited(path)
  roles <- count_table_roles(table, cells)
  rows <- if (!is.null(roles$names)) column_text(table, roles$names)
  names <- list(
    rows %||% fill_names(NULL, length(table$lines), "cell"),
    table$header[roles$cells]
  )
  turned <- cells == "rows" || cells == "auto" && has_cells_in_rows(
    names, table$header[roles$names], first_few(path), set_cells
  )
  if (!turned) check_matrix_size(length(names[[1]]), length(names[[2]]))
  last <- length(names[[1]])
  sums <- c("total", "totals", "sum", "grand total")
  if (lower_case(names[[1]][last]) %in% sums) {
    abort_field(
      table, last, roles$names, "is a sum, not a gene", "Remove that line."
    )
  }
  by_row <- parse_counts(table, roles$cells)
  annotation <- lapply(roles$annotation, function(column) {
    parse_column(table, column, seq_len(last), strict = FALSE)
  })
  names(annotation) <- table$header[roles$annotation]
  if (turned && cells == "auto") {
    inform_cosin("{first_few(path)} has cells in rows, and was transposed.")
  }
  report_date_genes(names[[1 + turned]], path)
  values <- if (turned) by_row else Matrix::t(by_row)
  oriented_parts(values, names, plain_columns(annotation), turned)
}

# As `column_roles()`, but only cells in rows may lack names.
count_table_roles <- function(table, cells) {
  header <- table$header
  if (length(header) < 2) {
    abort_cosin(c(
      "{first_few(table$path)} has only one column.",
      i = "It needs gene names and then a column for each cell, separated by
           commas, semicolons or tabs."
    ))
  }
  # Words, as opposed to numbers however badly written, and missing values.
  number <- grepl("^[-+\u2212($]*[0-9][-0-9,.' eE+%)]*$", table$texts)
  word <- !number & !table$texts %in% missing_marks
  sample <- table$codes[, seq_len(min(ncol(table$codes), 200)), drop = FALSE]
  share <- function(kind) rowMeans(matrix(kind[sample], nrow(sample)))
  text <- share(word) > 0 & share(number) < 0.1
  text[1] <- share(word)[1] > 0
  roles <- column_roles(header, text)
  # Numbers are ids without a heading or under that of cells, and ids of cells
  # in rows unless they repeat.
  ids <- plain_heading(header[1]) %in% c(index_headings, cell_headings) ||
    cells == "rows" && !anyDuplicated(table$codes[1, ])
  if (ids && 1 %in% roles$cells) {
    roles <- list(
      names = 1, cells = roles$cells[-1],
      annotation = c(roles$names, roles$annotation)
    )
  }
  if (is.null(roles$names) && cells == "rows") {
    return(roles)
  }
  if (is.null(roles$names)) {
    abort_cosin(c(
      "The first column of {first_few(table$path)}, {first_few(header[1])},
       holds numbers and not gene names.",
      i = "If each row is a cell, set {.code cells = \"rows\"} in
           {.fn read_counts}.",
      i = "If each row is a gene, put its name first, or head its id \"gene\"."
    ))
  }
  check_has_header(table, roles)
  roles
}

# Cells may be numbered, but then they are in order or under a known heading.
check_has_header <- function(table, roles) {
  numbers <- parse_numbers(table$header[roles$cells])
  heading <- table$header[roles$names]
  unordered <- length(numbers) == 1 || is.unsorted(numbers, strictly = TRUE)
  unknown <- nzchar(heading) && !describes_genes(heading)
  if (!anyNA(numbers) && unordered && unknown) {
    abort_cosin(c(
      "{first_few(table$path)} seems to have no header: it starts with
       {first_few(table$header, 4)}.",
      i = "Add a first line with \"gene\" and the names of the cells."
    ))
  }
}
