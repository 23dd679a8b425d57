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

# NULL for the automatic 1, 2, 3; integers for a subset data frame, whose row
# numbers may or may not be meant as names.
table_row_names <- function(table) {
  if (!is.data.frame(table)) {
    rownames(table)
  } else if (.row_names_info(table) > 0) {
    attr(table, "row.names")
  }
}

# What identifies a table's rows: its row names, or else a first column that
# holds all the `wanted` names, as in a tibble. NULL if nothing does.
table_keys <- function(table, wanted) {
  keys <- table_row_names(table)
  if (is.character(keys) || all(wanted %in% keys)) {
    return(as_text(keys))
  }
  first <- if (ncol(table) > 0) table[[1]]
  if ((is.character(first) || is.factor(first)) && all(wanted %in% first)) {
    as_text(first)
  }
}

# The row of `table` for each gene or cell.
match_table_rows <- function(table, axis, other, arg, counts_arg) {
  n <- length(axis$unique)
  keys <- if (axis$named) table_keys(table, axis$given)
  if (is.null(keys) && nrow(table) == n || identical(keys, axis$given)) {
    return(seq_len(n))
  }
  rows <- match(axis$unique, keys)
  rows[is.na(rows)] <- match(axis$given[is.na(rows)], keys)
  if (anyNA(rows)) {
    check_not_transposed(table, keys, other, arg, counts_arg)
    abort_unmatched_rows(table, keys, axis, rows, arg, counts_arg)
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

check_not_transposed <- function(table, keys, other, arg, counts_arg) {
  transposed <- all(other$given %in% table_keys(table, other$given)) ||
    ((is.null(keys) || !other$named) && nrow(table) == length(other$given))
  if (transposed) {
    abort_cosin(c(
      "{.arg {arg}} matches the other side of {.arg {counts_arg}}, which seems
       to have cells in rows.",
      i = "Genes must be in rows and cells in columns: pass
           {.code t({counts_arg})}."
    ))
  }
}

abort_unmatched_rows <- function(table, keys, axis, rows, arg, counts_arg) {
  if (is.null(keys)) {
    abort_cosin(c(
      "{.arg {arg}} has {count_of(nrow(table), 'row')}, but {.arg {counts_arg}}
       has {count_of(length(rows), axis$noun)}.",
      i = "Give it one row for each {axis$noun}, or give both names to match."
    ))
  }
  abort_cosin(c(
    "{.arg {arg}} has no row for {count_of(sum(is.na(rows)), axis$noun)}:
     {first_few(axis$given[is.na(rows)])}.",
    i = "Its rows have names like {first_few(utils::head(keys, 3))}.",
    i = "Add the rows, or remove its row names to match by position."
  ))
}
