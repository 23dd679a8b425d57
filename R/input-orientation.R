# Whether a table has its cells in rows. `names` are its row and column names.

# Nearly every study has these, and no cell is called so.
common_genes <- c(
  "actb", "b2m", "eef1a1", "gapdh", "malat1", "mtco1", "mtnd1", "rpl13",
  "rps18", "tmsb4x"
)

mostly <- function(pattern, names) {
  isTRUE(mean(grepl(pattern, as_text(utils::head(names, 200)))) > 0.8)
}

are_ensembl_genes <- function(names) {
  mostly("^ENS[A-Z]*G[0-9]{6}", names)
}

named_like_genes <- function(names) {
  # More names than any genome has genes are not worth the search.
  are_ensembl_genes(names) ||
    length(names) < 1e5 && sum(common_genes %in% plain_heading(names)) >= 2
}

named_like_cells <- function(names) {
  mostly("[ACGT]{12}|^[Cc]ell[-_. ]?[0-9]+$", names)
}

# `headed` is whether the rows' heading is that of cells.
seems_transposed <- function(names, headed = FALSE) {
  (headed || named_like_cells(names[[1]]) || named_like_genes(names[[2]])) &&
    !named_like_cells(names[[2]]) && !named_like_genes(names[[1]])
}

# As pandas or R number rows. Entrez ids have gaps, and no 0.
are_row_numbers <- function(text) {
  length(text) > 2 && all(grepl("^[0-9]+$", text)) && !anyDuplicated(text) &&
    ("0" %in% text || identical(text, as.character(seq_along(text))))
}

# `heading` is that of the row names. Numbered rows under named columns could
# be cells under genes, or genes under samples: then `remedy` is given.
has_cells_in_rows <- function(names, heading, what, remedy) {
  heading <- plain_heading(heading)
  if (seems_transposed(names, heading %in% cell_headings)) {
    return(TRUE)
  }
  settled <- heading %in% setdiff(c(symbol_headings, id_headings), "id") ||
    named_like_cells(names[[2]]) ||
    mostly("^([cvx]|sample)?[0-9]+$", plain_heading(names[[2]]))
  if (are_row_numbers(names[[1]]) && !settled) {
    abort_cosin(c(
      "Cannot tell whether {what} has cells in rows or in columns.",
      i = "Its rows are numbered, and its columns are
           {first_few(names[[2]], 3)}.",
      i = remedy
    ))
  }
  FALSE
}

set_cells <- "Set {.code cells = \"rows\"} or {.code cells = \"columns\"} in
              {.fn read_counts}."

# What `unpack_container()` returns for a table with `annotation` beside its
# counts, whose `values` have a column for each of its rows if it is `turned`.
oriented_parts <- function(values, names, annotation, turned) {
  if (turned) {
    return(list(values = values, names = rev(names), col_data = annotation))
  }
  report_annotation(names(annotation))
  list(values = values, names = names, row_data = annotation)
}
