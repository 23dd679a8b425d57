# The annotation of one side of the counts as a plain data frame: the
# container's own columns, with those of the user's `table` laid over them.
# `axis` and `other` come from `axis_names()`.
annotate_axis <- function(own, table, axis, other, counts_arg) {
  columns <- plain_columns(own)
  if (!is.null(table)) {
    arg <- if (axis$noun == "cell") "col_data" else "row_data"
    if (is.matrix(table)) {
      table <- matrix_to_table(table)
    }
    if (!is.data.frame(table) && !methods::is(table, "DataFrame")) {
      abort_argument(table, arg, "a data frame", allow_null = TRUE)
    }
    rows <- match_table_rows(table, axis, other, arg, counts_arg)
    given <- lapply(plain_columns(table), take_rows, rows)
    columns[names(given)] <- given
  }
  plain_frame(columns, length(axis$unique))
}

matrix_to_table <- function(x) {
  table <- S4Vectors::DataFrame(as.data.frame(unname(x)))
  names(table) <- colnames(x) %||% names(table)
  rownames(table) <- rownames(x)
  table
}

plain_frame <- function(columns, n) {
  structure(
    columns,
    names = as.character(names(columns)),
    row.names = .set_row_names(n), class = "data.frame"
  )
}

# Vectors, factors and numeric matrices; lists and nested tables are left out.
plain_columns <- function(table) {
  columns <- lapply(as.list(table), function(column) {
    if (methods::is(column, "Rle")) column <- S4Vectors::decode(column)
    if (inherits(column, "POSIXlt")) column <- as.POSIXct(column)
    if (inherits(column, "integer64")) column <- as.double(column)
    if (!is.atomic(column) || is.null(column)) {
      return(NULL)
    }
    if (length(dim(column)) == 1 || NCOL(column) == 1) dim(column) <- NULL
    if (!is.null(names(column))) names(column) <- NULL
    oldClass(column) <- setdiff(oldClass(column), c("AsIs", "table"))
    column
  })
  names(columns) <- make.unique(
    fill_names(names(columns), length(columns), "column")
  )
  Filter(Negate(is.null), columns)
}

take_rows <- function(column, rows) {
  if (is.matrix(column)) column[rows, , drop = FALSE] else column[rows]
}

# NULL for the automatic 1, 2, 3.
table_row_names <- function(table) {
  if (!is.data.frame(table)) {
    rownames(table)
  } else if (.row_names_info(table) > 0) {
    attr(table, "row.names")
  }
}

# What identifies a table's rows: its row names, or else a first column that
# holds the `wanted` names, as in a tibble. NULL if nothing does. The row
# numbers that subsetting leaves count only if they are the wanted names.
table_keys <- function(table, wanted) {
  rows <- as_text(table_row_names(table))
  first <- if (ncol(table) > 0) table[[1]]
  first <- if (is.character(first) || is.factor(first)) as_text(first)
  if (all(wanted %in% rows)) {
    rows
  } else if (all(wanted %in% first)) {
    first
  } else if (!all(grepl("^[0-9]+$", rows))) {
    rows
  } else if (any(wanted %in% first)) {
    first
  }
}

# The row of `table` for each gene or cell.
match_table_rows <- function(table, axis, other, arg, counts_arg) {
  n <- length(axis$unique)
  keys <- if (axis$named) table_keys(table, axis$given)
  if (is.null(keys) && nrow(table) == n) {
    return(seq_len(n))
  }
  if (nrow(table) == length(other$given) && (is.null(keys) || !other$named)) {
    if (!any(axis$given %in% keys)) abort_transposed(arg, counts_arg)
  }
  if (is.null(keys)) {
    abort_cosin(c(
      "{.arg {arg}} has {count_of(nrow(table), 'row')}, but {.arg {counts_arg}}
       has {count_of(n, axis$noun)}.",
      i = "Give it one row for each {axis$noun}, or give both names to match."
    ))
  }
  match_keys(keys, axis, other, arg, counts_arg)
}

# The position in `keys` of each gene or cell.
match_keys <- function(keys, axis, other, arg, counts_arg) {
  if (identical(keys, axis$given)) {
    return(seq_along(keys))
  }
  rows <- match(axis$unique, keys)
  rows[is.na(rows)] <- match(axis$given[is.na(rows)], keys)
  if (anyNA(rows)) {
    if (all(other$given %in% keys)) abort_transposed(arg, counts_arg)
    abort_cosin(c(
      "{.arg {arg}} has no row for {count_of(sum(is.na(rows)), axis$noun)}:
       {first_few(axis$given[is.na(rows)])}.",
      i = "Its rows have names like {first_few(utils::head(keys, 3))}.",
      i = "Give it a row for each {axis$noun}, named as in {.arg {counts_arg}}."
    ))
  }
  repeated <- intersect(keys[duplicated(keys)], keys[rows])
  if (length(repeated) > 0) {
    abort_cosin(c(
      "{.arg {arg}} has more than one row for {first_few(repeated)}.",
      i = "Keep one row for each {axis$noun}, or put the rows in the order of
           {.arg {counts_arg}}."
    ))
  }
  rows
}

abort_transposed <- function(arg, counts_arg) {
  abort_cosin(c(
    "{.arg {arg}} matches the other side of {.arg {counts_arg}}, which seems to
     have cells in rows.",
    i = "Genes must be in rows and cells in columns: transpose it with
         {.code t()}."
  ))
}
