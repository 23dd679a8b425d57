# Every name by which a gene may appear in a set: its row name, that name before
# it was made unique, and the symbols and ids of its annotation. `name` and
# `gene` run in parallel.
gene_aliases <- function(counts) {
  columns <- naming_columns(counts$row_data, c(symbol_headings, id_headings))
  n <- length(counts$genes)
  name <- c(counts$genes, counts$given_genes, unlist(unname(columns)))
  gene <- rep_len(seq_len(n), length(name))
  kept <- !is.na(name) & nzchar(name) &
    (seq_along(name) <= n | name != counts$genes[gene])
  list(
    name = strip_ensembl_version(name[kept]), gene = gene[kept],
    genes = counts$genes, named = counts$named[["genes"]]
  )
}

count_matches <- function(ids, aliases) {
  ids <- strip_ensembl_version(as_text(unique(ids)))
  sum(toupper(ids) %in% toupper(aliases$name))
}

# A sparse 0/1 matrix of genes by `ids`. Case is ignored only for an id with no
# exact match, since it tells some genes of the fly apart.
link_genes <- function(ids, aliases) {
  plain <- strip_ensembl_version(ids)
  folded <- ifelse(plain %in% aliases$name, NA, toupper(plain))
  exact <- equal_pairs(aliases$name, plain)
  loose <- equal_pairs(toupper(aliases$name), folded)
  pairs <- rbind(exact, loose)
  if (nrow(pairs) == 0) {
    abort_no_overlap(ids, aliases)
  }
  if (nrow(loose) > 0) {
    inform_cosin("Matched {count_of(length(unique(loose[, 2])), 'gene')} of
                  {.arg pathways} without regard to case, as in
                  {first_few(ids[loose[1, 2]])} and
                  {first_few(aliases$name[loose[1, 1]])}.")
  }
  as_dgc(Matrix::sparseMatrix(
    i = aliases$gene[pairs[, 1]], j = pairs[, 2],
    dims = c(length(aliases$genes), length(ids))
  ))
}

# All pairs of positions (i, j) with `a[i] == b[j]`; either side may repeat.
equal_pairs <- function(a, b) {
  distinct <- unique(a)
  groups <- split(seq_along(a), match(a, distinct))
  partners <- groups[match(b, distinct, incomparables = NA)]
  cbind(
    as.integer(unlist(partners, use.names = FALSE)),
    rep(seq_along(b), lengths(partners))
  )
}

abort_no_overlap <- function(ids, aliases) {
  abort_cosin(c(
    "None of the {count_of(length(ids), 'gene')} in {.arg pathways} is among
     the genes of the data.",
    i = "{.arg pathways} has names like {first_few(utils::head(ids, 3))}, and
         the data like {first_few(utils::head(aliases$genes, 3))}.",
    i = "Add the symbols as {.code rowData(x)$symbol}, or use sets with the
         same kind of names. If the data have genes in columns, use {.fn t}."
  ))
}

# `pathways` over all the genes of `counts`, or NULL for none:
#   matrix      sparse, genes by features
#   membership  whether it marks the members of sets, or holds other numbers
#   min_size    the fewest fitted genes that a set needs
# Asking for `membership` counts any number but 0 as 1.
gene_features <- function(pathways, counts, membership = FALSE) {
  if (length(pathways) == 0) {
    return(NULL)
  }
  aliases <- gene_aliases(counts)
  sets <- as_set_matrix(pathways, aliases)
  if (nrow(sets) == 0) {
    abort_cosin("The sets in {.arg pathways} hold no genes.")
  }
  membership <- membership || all(sets@x == 1)
  features <- if (membership) {
    sets@x[] <- 1
    as_dgc(link_genes(rownames(sets), aliases) %*% sets > 0)
  } else if (identical(rownames(sets), counts$given_genes)) {
    sets
  } else {
    place_features(sets, aliases)
  }
  dimnames(features) <- list(NULL, colnames(sets))
  # Whoever passes a matrix has already chosen how small a set may be.
  chosen <- is.matrix(pathways) || methods::is(pathways, "Matrix")
  list(
    matrix = features, membership = membership, min_size = if (chosen) 1 else 5
  )
}

# Gives each gene one row of a numeric matrix: that of its own name if there is
# one, else that of an alias, else zeros.
place_features <- function(features, aliases) {
  ids <- rownames(features)
  links <- Matrix::summary(link_genes(ids, aliases))
  rows <- match(aliases$genes, ids)
  rows[is.na(rows)] <- links$j[match(which(is.na(rows)), links$i)]
  if (anyNA(rows)) {
    inform_cosin("{.arg pathways} has no row for
                  {count_of(sum(is.na(rows)), 'gene')}, whose features are set
                  to 0: {first_few(aliases$genes[is.na(rows)])}.")
  }
  found <- which(!is.na(rows))
  selector <- Matrix::sparseMatrix(
    i = found, j = rows[found], x = 1, dims = c(length(rows), length(ids))
  )
  selector %*% features
}
