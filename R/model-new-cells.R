# New cells, prepared as the fit's own were. Returns:
#   counts  a count source over the fitted genes that `newdata` has
#   genes   their indices among the fitted genes, in rising order
#   cells   unique names
#   x       the covariates, coded as in the fit
#   groups  their levels of each random term, NA where the fit has not seen one
# A NULL `assay.type` means the assay that was fitted.
specify_new_cells <- function(model, newdata, col_data = NULL,
                              assay.type = NULL) { # nolint: object_name_linter.
  recipe <- model$recipe
  counts <- as_counts(
    newdata, assay.type %||% fitted_assay(model, newdata), col_data,
    arg = "newdata"
  )
  input_rows <- locate_input_genes(model, counts)
  rows <- input_rows[match(model$genes, names(recipe$shares))]
  genes <- which(!is.na(rows))
  report_shared_genes(genes, model$genes, counts)

  # The depth counts the genes that it counted in the fit, and no others.
  known <- which(!is.na(input_rows))
  known <- known[order(input_rows[known])]
  all_genes <- narrow_source(counts$source, input_rows[known])
  scan <- scan_counts(
    all_genes, counts$genes[input_rows[known]], counts$cells, "newdata"
  )
  source <- narrow_source(counts$source, rows[genes])
  scanned <- match(rows[genes], input_rows[known])
  warn_empty_cells(counts$cells[empty_cells(source, scan, scanned)])
  log_depth <- log1p(cell_sizes(
    all_genes, scan, unname(recipe$shares[known]),
    counted = !names(recipe$shares)[known] %in% recipe$outside_depth,
    covered = 1 - sum(recipe$shares[-known])
  ))
  log_depth[is.na(log_depth)] <- recipe$log_depth
  list(
    counts = source,
    genes = genes,
    cells = counts$cells,
    x = apply_design(recipe$design, counts$col_data, counts$cells, log_depth),
    groups = code_groups(recipe$design$groups, counts$col_data, counts$cells)
  )
}

# The source of the fitted genes and cells within the user's original `x`.
fitted_counts <- function(model, x) {
  counts <- with_messages(FALSE, as_counts(x, fitted_assay(model, x)))
  source <- narrow_source(
    counts$source,
    locate_fitted(model$genes, counts$genes, "gene"),
    locate_fitted(model$cells, counts$cells, "cell")
  )
  scan <- scan_counts(source, model$genes, model$cells)
  found <- c(sum(scan$gene_stored), sum(scan$gene_total))
  if (any(found != c(model$nonzeros, model$recipe$total))) {
    abort_cosin(c(
      "{.arg x} has the fit's genes and cells, but other counts.",
      i = "They add up to {big_number(found[2])} in {big_number(found[1])}
           entries, and the fitted ones to {big_number(model$recipe$total)} in
           {big_number(model$nonzeros)}.",
      i = "Pass the object that was fitted."
    ))
  }
  checksums <- order_checksums(scan)
  moved <- abs(checksums - model$recipe$order) > 1e-12 * checksums
  if (any(moved)) {
    abort_cosin(c(
      "{.arg x} has the fit's counts, but its {c('genes', 'cells')[moved]} are
       in another order, and names do not tell which is which.",
      i = "Pass the object that was fitted."
    ))
  }
  source
}

locate_fitted <- function(fitted, available, noun) {
  index <- match(fitted, available)
  if (anyNA(index)) {
    abort_cosin(c(
      "{.arg x} lacks {count_of(sum(is.na(index)), noun)} of the fit:
       {first_few(fitted[is.na(index)])}.",
      i = "Pass the object that was fitted."
    ))
  }
  index
}

fitted_assay <- function(model, x) {
  assay <- model$recipe$assay
  if (!is.null(assay) && assay %in% assay_choices(x)) assay else "counts"
}

# The row of `counts` for each gene of the fit's input, or NA.
locate_input_genes <- function(model, counts) {
  recipe <- model$recipe
  genes <- names(recipe$shares)
  unnamed <- !recipe$named && !counts$named[["genes"]]
  surplus <- length(counts$genes) - length(genes)
  if (unnamed && !surplus %in% c(0, sum(not_genes(counts)))) {
    abort_cosin(c(
      "{.arg newdata} has {count_of(length(counts$genes), 'gene')} and the
       fitted data had {big_number(length(genes))}.",
      i = "Without gene names, both must have the same rows in the same order."
    ))
  }
  rows <- match(genes, counts$genes)
  if (!recipe$named) {
    return(rows)
  }
  # Ensembl versions, symbols and spellings may differ between the two.
  rows <- match_absent_genes(rows, genes, gene_aliases(counts))
  # An older fit has only the symbols of its fitted genes.
  others <- recipe$aliases %||% list(model$symbols[match(genes, model$genes)])
  row_names <- list(name = counts$genes, gene = seq_along(counts$genes))
  row_names$name <- strip_ensembl_version(row_names$name)
  for (names in others) {
    named <- !is.na(names) & nzchar(names)
    names[named] <- make.unique(names[named])
    rows <- match_absent_genes(rows, names, row_names)
  }
  rows
}

# `rows`, with each NA filled where that gene's name is an alias of a free row.
match_absent_genes <- function(rows, names, aliases) {
  absent <- which(is.na(rows) & !is.na(names))
  free <- !aliases$gene %in% rows
  if (length(absent) > 0 && any(free)) {
    aliases <- lapply(aliases[c("name", "gene")], `[`, free)
    pairs <- match_aliases(names[absent], aliases, "fit")
    pairs <- pairs[!duplicated(pairs$id), ]
    pairs <- pairs[!duplicated(pairs$gene), ]
    rows[absent[pairs$id]] <- pairs$gene
  }
  rows
}

report_shared_genes <- function(shared, fitted, counts) {
  if (length(shared) == 0) {
    abort_cosin(c(
      "None of the {big_number(length(fitted))} fitted genes is in
       {.arg newdata}.",
      i = "The fit has names like {first_few(utils::head(fitted, 3))}, and
           {.arg newdata} like {first_few(utils::head(counts$genes, 3))}.",
      i = if (any(fitted %in% counts$cells)) {
        "Genes must be in rows: pass {.code t(newdata)}."
      } else {
        "Give {.arg newdata} row names of the same kind."
      }
    ))
  }
  absent <- fitted[-shared]
  text <- "{.arg newdata} lacks {big_number(length(absent))} of the
           {big_number(length(fitted))} fitted genes, which are treated as
           missing: {first_few(absent)}."
  if (length(absent) > length(fitted) / 2) {
    warn_cosin(c(text, i = "With so few genes the scores are uncertain."))
  } else if (length(absent) > 0) {
    inform_cosin(text)
  }
}
