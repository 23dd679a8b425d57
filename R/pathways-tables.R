# Gene sets in a data frame, or in a file that holds one.

# Headings of columns that name sets, best first.
set_headings <- c(
  "gsname", "pathway", "pathwayname", "geneset", "genesetname", "set",
  "setname", "term", "termname", "source", "ont", "signature", "program",
  "module", "cluster", "celltype", "group", "tf"
)

clustering_headings <- c("cluster", "module")

# A table has a row for each gene of each set, or a column of genes for each
# set, or is a matrix. Returns what `as_set_matrix()` does.
frame_to_sets <- function(table, aliases) {
  columns <- one_gene_per_row(table, aliases)
  if (length(columns) == 0) {
    abort_cosin(c(
      "{.arg pathways} has no column of genes.",
      i = "Give the table two columns: the set and the gene."
    ))
  }
  columns <- with_clustered_genes(columns, table_row_names(table))
  headings <- plain_heading(names(columns))
  numeric <- vapply(columns, function(x) is.numeric(x) || is.logical(x), NA)
  shares <- vapply(columns, share_of_genes, 1, aliases)
  set <- order(match(headings, set_headings), na.last = NA)[1]
  if (is.na(set) && is_set_by_column(columns, numeric, shares)) {
    return(list_to_sets(columns))
  }
  if (all(numeric[-1]) && !is_long_with_numbers(columns, shares, set)) {
    return(matrix_to_sets(frame_to_matrix(table, "pathways"), aliases))
  }
  long_table_to_sets(columns, headings, shares, set)
}

# A clustering of genes may have them as row names.
with_clustered_genes <- function(columns, row_names) {
  headings <- plain_heading(names(columns))
  if (length(columns) == 1 && is.character(row_names) &&
        headings %in% clustering_headings) {
    columns$gene <- row_names
  }
  columns
}

filled_values <- function(column) {
  column <- trimws(as_text(column))
  column[!is.na(column) & nzchar(column)]
}

# Scores and fractions are no ids, and need not be looked up.
share_of_genes <- function(column, aliases) {
  fractional <- is.double(column) && any(column != round(column), na.rm = TRUE)
  values <- if (!fractional && !is.logical(column)) filled_values(column)
  if (length(values) == 0) 0 else mean(names_a_gene(values, aliases))
}

# The plain columns, with a row of its own for each gene where a column has
# several: as a list, or in one text as clusterProfiler gives them.
one_gene_per_row <- function(table, aliases) {
  columns <- Filter(Negate(is.array), plain_columns(table))
  listed <- Filter(function(column) {
    is.list(column) && all(vapply(column, is.character, NA))
  }, as.list(table))
  joined <- Filter(function(column) {
    is.character(column) && mean(grepl("[,;/]", column)) > 0.5
  }, columns)
  nested <- c(listed, lapply(joined, strsplit, " *[,;/] *"))
  shares <- vapply(nested, function(x) share_of_genes(unlist(x), aliases), 1)
  if (max(shares, 0) <= 0.1) {
    return(columns)
  }
  best <- which.max(shares)
  columns <- lapply(columns, rep, lengths(nested[[best]]))
  columns[[names(nested)[best]]] <- unlist(nested[[best]], use.names = FALSE)
  columns
}

# A column that names the sets of a long table repeats them. `data.frame()`
# repeats a short set too, but in turn and not in runs.
is_set_by_column <- function(columns, numeric, shares) {
  repeats <- vapply(columns, function(column) {
    values <- filled_values(column)
    distinct <- unique(values)
    recycled <- length(distinct) > 2 &&
      identical(values, rep_len(distinct, length(values)))
    length(distinct) < 0.8 * length(values) && !recycled
  }, NA)
  blank <- vapply(columns, function(x) length(filled_values(x)) == 0, NA)
  !any(repeats) && all(!numeric | shares > 0.5 | blank) &&
    isTRUE(mean(shares[!blank] > 0) >= 0.5) &&
    !any(describes_genes(names(columns))[length(columns) > 1])
}

# Clusters are numbered, and Entrez ids are numbers.
is_long_with_numbers <- function(columns, shares, set) {
  whole <- function(x) is.numeric(x) && all(x == round(x), na.rm = TRUE)
  # Under another heading, 0 and 1 mark the members of one set.
  clusters <- plain_heading(names(columns)[set]) %in% clustering_headings
  numbered <- !is.na(set) && whole(columns[[set]]) && any(shares[-set] > 0) &&
    (clusters || !all(columns[[set]] %in% 0:1))
  ids <- length(columns) == 2 && !is.numeric(columns[[1]]) && shares[1] == 0
  numbered || ids
}

long_table_to_sets <- function(columns, headings, shares, set) {
  if (length(columns) == 2 && (is.na(set) || shares[-set] == 0)) {
    set <- which.min(vapply(columns, function(x) length(unique(x)), 1) * shares)
  }
  if (is.na(set)) {
    abort_cosin(c(
      "Cannot tell which column of {.arg pathways} names the sets.",
      i = "Its columns are: {first_few(names(columns), 20)}.",
      i = "Keep two columns: the set and the gene."
    ))
  }
  # A known heading wins unless it matches far fewer rows: another column, such
  # as msigdbr's `source_gene`, may match more by mixing kinds of ids.
  rank <- match(headings, c(symbol_headings, id_headings))
  known <- !is.na(rank) & shares > 0 & shares >= max(shares[-set]) / 4
  gene <- setdiff(order(!known, -shares, rank), set)[1]
  names <- as_text(columns[[set]])
  distinct <- unique(names[!is.na(names) & nzchar(names)])
  pairs_to_sets(as_text(columns[[gene]]), match(names, distinct), distinct)
}

# The first of `lines` that is the header of a table, or NA if they are of a GMT
# file. A header has no genes, and may stand below titles. It says what its
# columns are, or else has genes below it where a GMT file has its descriptions.
set_table_header <- function(lines, aliases) {
  if (is.null(aliases) || length(lines) < 2) {
    return(NA)
  }
  fields <- lapply(strsplit(utils::head(lines, 200), "[\t,;]"), unquote)
  line <- rep(seq_along(fields), lengths(fields))
  above <- seq_len(min(line[names_a_gene(unlist(fields), aliases)], 20) - 1)
  known <- vapply(fields[above], function(x) {
    sum(plain_heading(x) %in% c(set_headings, symbol_headings, id_headings))
  }, 1)
  filled <- vapply(fields[above], function(x) sum(nzchar(x)), 1)
  top <- c(which(known >= 2), which(filled >= 2), above)[1]
  if (is.na(top) || known[top] >= 2 || !grepl("\t", lines[top], fixed = TRUE)) {
    return(top)
  }
  second <- vapply(fields[-seq_len(top)], `[`, "", 2)
  second <- second[!is.na(second) & nzchar(second)]
  if (isTRUE(mean(names_a_gene(second, aliases)) > 0.3)) top else NA
}

read_set_table <- function(path, lines, aliases) {
  sets <- frame_to_sets(parse_table(read_delimited(path, lines)), aliases)
  if (any(sets@x != 1)) {
    abort_cosin("{first_few(path)} holds numbers, not sets: read it yourself,
                 and pass it as a matrix.")
  }
  genes <- as.character(rownames(sets))[sets@i + 1L]
  stats::setNames(split(genes, entry_columns(sets)), colnames(sets))
}
