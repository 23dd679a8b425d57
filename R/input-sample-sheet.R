# The names of a study's samples, and the table that describes them.

# `col_data` as a data frame or DataFrame, or NULL.
as_annotation <- function(col_data) {
  if (rlang::is_string(col_data)) {
    return(parse_table(read_delimited(col_data), strict = TRUE))
  }
  if (!is.null(col_data) && !is.data.frame(col_data) &&
        !methods::is(col_data, "DataFrame")) {
    abort_argument(col_data, "col_data", "a data frame or its path", TRUE)
  }
  col_data
}

# The columns of `table` with a row for each of `paths`, or NULL if it is no
# sample sheet.
match_sample_sheet <- function(table, paths) {
  if (is.null(table)) {
    return(NULL)
  }
  columns <- plain_columns(table)
  naming <- !vapply(columns, is.numeric, NA) |
    startsWith(plain_heading(names(columns)), "sample")
  keys <- lapply(c(columns[naming], list(table_row_names(table))), as_text)
  keys <- Filter(function(key) !anyDuplicated(key, NA), keys)
  ways <- list(paths, names(paths), basename(paths), path_labels(paths))
  ways <- Filter(function(way) length(way) > 0 && !anyDuplicated(way), ways)
  found <- unlist(recursive = FALSE, lapply(ways, function(way) {
    lapply(keys, match, x = way)
  }))
  rows <- Find(Negate(anyNA), found)
  # Position counts only if no name speaks against it.
  in_place <- function(at) all(at == seq_along(at), na.rm = TRUE)
  if (is.null(rows) && nrow(table) == length(paths) &&
        all(vapply(found, in_place, NA))) {
    rows <- seq_along(paths)
    inform_cosin("Matched {.arg col_data} to {.arg paths} by position, as no
                  column holds the paths or the samples' names.")
  }
  partial <- Find(function(at) !all(is.na(at)), found)
  if (is.null(rows) && !is.null(partial)) {
    abort_cosin(c(
      "{.arg col_data} has no row for {first_few(paths[is.na(partial)])}.",
      i = "Give it a row for each path, and a column with the paths."
    ))
  }
  if (!is.null(rows)) lapply(columns, take_rows, rows)
}

# The cells' annotation, with a `table` that has a row for each laid over it.
annotate_cells <- function(parts, table, n_paths) {
  if (nrow(table) < ncol(parts$values)) {
    abort_cosin(c(
      "{.arg col_data} has {count_of(nrow(table), 'row')}, for
       {count_of(n_paths, 'path')} and {count_of(ncol(parts$values), 'cell')}.",
      i = "Give it one row for each path, or one for each cell."
    ))
  }
  axes <- quiet_axes(parts)
  annotate_axis(parts$col_data, table, axes[[2]], axes[[1]], "paths")
}

# A name for each path. Several may be of one sample.
sample_names <- function(paths, sheet) {
  labels <- path_labels(paths)
  given <- as_text(sheet[["sample"]] %||% names(paths) %||% labels)
  absent <- is.na(given) | !nzchar(given) | given == paths
  replace(given, absent, labels[absent])
}

# Each path without its extension, and without the folders or the file name that
# all share, as in "runs/d1/outs" and "runs/d2/outs".
path_labels <- function(paths) {
  paths <- sub("/+$", "", chartr("\\", "/", as_text(paths)))
  paths <- sub("[.](h5ad|h5|mtx|[ct]sv|txt)$", "", without_compression(paths))
  paths <- sub("[._-]?((filtered|raw)_feature_bc_)?matrix$", "", paths)
  parts <- strsplit(paths, "/+")
  shared <- Reduce(intersect, parts)
  labels <- vapply(parts, function(part) {
    own <- part[!part %in% shared]
    paste(if (length(own) > 0) own else utils::tail(part, 1), collapse = "_")
  }, "")
  last <- vapply(parts, function(part) c(rev(part), "")[1], "")
  if (!anyDuplicated(last)) labels <- last
  make.unique(fill_names(labels, length(labels), "sample"))
}
