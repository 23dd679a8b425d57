# The rules that choose the genes: what ranks them, and whether rows that are
# not genes are treated as genes.
gene_choice <- function(select_by = "residuals", all_rows = FALSE) {
  list(select_by = select_by, all_rows = all_rows)
}

# The rows of `subset_row` that are not `excluded`; NULL if `ntop` is to choose.
wanted_rows <- function(subset_row, excluded, counts, ntop) {
  if (is.null(subset_row)) {
    return(NULL)
  }
  wanted <- setdiff(resolve_rows(subset_row, counts, "subset_row"), excluded)
  if (length(wanted) > ntop) {
    inform_cosin(c(
      "Fitting all {count_of(length(wanted), 'gene')} of {.arg subset_row}:
       {.arg ntop} does not choose among them.",
      i = "To fit the {big_number(ntop)} most variable, give the unwanted genes
           as {.arg exclude_row} instead."
    ))
  }
  wanted
}

# A name leaves out every row that has it, also those that were made unique.
excluded_rows <- function(exclude_row, counts) {
  rows <- resolve_rows(exclude_row, counts, "exclude_row")
  by_name <- is.character(exclude_row) || is.factor(exclude_row)
  union(rows, if (by_name) which(counts$given_genes %in% as_text(exclude_row)))
}

# The rows that the argument `arg` picks, in their original order.
resolve_rows <- function(picked, counts, arg) {
  if (is.null(picked)) {
    return(integer())
  }
  n <- length(counts$genes)
  if (is.atomic(picked) && anyNA(picked)) {
    abort_cosin(c(
      "{.arg {arg}} must not hold NA.",
      i = "Drop them, with {.fn which} for logicals or else {.fn na.omit}."
    ))
  }
  rows <- if (is.character(picked) || is.factor(picked)) {
    rows_by_name(as_text(picked), counts, arg)
  } else if (is.logical(picked)) {
    if (length(picked) != n) {
      abort_cosin("A logical {.arg {arg}} needs a value for each of the
                   {count_of(n, 'gene')}, not {length(picked)}.")
    }
    which(picked)
  } else if (is.numeric(picked)) {
    rows_by_index(picked, n, arg)
  } else {
    abort_argument(picked, arg, "gene names, indices or logicals")
  }
  sort(unique(as.vector(rows)))
}

# A name that is no row name may be a symbol or an id from the annotation.
rows_by_name <- function(names, counts, arg) {
  genes <- counts$genes
  rows <- match(names, genes)
  others <- unique(names[is.na(rows)])
  if (length(others) == 0) {
    return(rows)
  }
  pairs <- match_aliases(others, gene_aliases(counts), arg)
  unknown <- others[!seq_along(others) %in% pairs$id]
  if (length(unknown) > 0) {
    abort_cosin(c(
      "{.arg {arg}} names {count_of(length(unknown), 'gene')} not in
       {.arg x}: {first_few(unknown)}.",
      i = "{.arg x} has names like {first_few(utils::head(genes, 3))}.",
      i = "Keep the shared ones with {.code intersect(genes, rownames(x))}."
    ))
  }
  c(rows[!is.na(rows)], pairs$gene)
}

# All rows but the `other` ones, which are not genes, unless they are `wanted`.
rows_to_scan <- function(other, wanted, names) {
  asked <- seq_along(other) %in% wanted
  if (any(other & !asked)) {
    inform_cosin("Left {count_of(sum(other & !asked), 'row')} out of the fit and
                  the depth, as not genes: {first_few(names[other & !asked])}.
                  {.arg subset_row} can name rows to fit.")
  }
  if (any(other & asked)) {
    inform_cosin("Fitting {count_of(sum(other & asked), 'row')} of
                  {.arg subset_row} that the depth leaves out, as not genes:
                  {first_few(names[other & asked])}.")
  }
  which(!other | asked)
}

rows_by_index <- function(index, n, arg) {
  bad <- is_bad_index(index, n)
  if (any(bad)) {
    abort_cosin("{.arg {arg}} must hold row numbers from 1 to {n}, not
                 {first_few(index[bad])}.")
  }
  seq_len(n)[index]
}

# The rows to fit: the `ntop` of highest `variability` among `rows`, less the
# genes that have no counts. `variability` is from `gene_variability()`, or NULL
# if all are to be fitted. Those of them that are `listed` are fitted too.
choose_genes <- function(scan, genes, rows, ntop, variability, listed = NULL) {
  empty <- rows[scan$gene_total[rows] == 0]
  rows <- setdiff(rows, empty)
  if (length(rows) < 2) {
    abort_cosin(c(
      "A fit needs at least 2 genes with counts, not {length(rows)}.",
      i = "Check that {.arg x} holds raw counts, and that {.arg subset_row} and
           {.arg exclude_row} keep expressed genes."
    ))
  }
  if (length(empty) > 0) {
    inform_cosin("Dropped {count_of(length(empty), 'gene')} with no counts:
                  {first_few(genes[empty])}.")
  }
  if (!is.null(variability)) {
    inform_cosin("Fitting the {big_number(ntop)} of {big_number(length(rows))}
                  genes with the highest {variability$label}; {.arg ntop} or
                  {.arg subset_row} chooses others.")
    top <- rows[order(-variability$score[rows])[seq_len(ntop)]]
    added <- setdiff(intersect(rows, listed), top)
    if (length(added) > 0) {
      inform_cosin("Also fitting {count_of(length(added), 'other gene')} of
                    {.arg signatures}.")
    }
    rows <- sort(c(top, added))
  }
  check_limit(
    length(rows), "fitted_genes", "genes to fit",
    "Lower `ntop`, or choose fewer genes in `subset_row`."
  )
  check_limit(
    sum(scan$gene_stored[rows]), "nonzeros", "non-zero counts to fit",
    "Lower `ntop`, or fit fewer cells and use `project_cells()` for the rest."
  )
  rows
}
