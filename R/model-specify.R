# Everything that an engine needs to know about the data, as a plain list. All
# but `counts` is saved in a fit, and later versions must be able to read it.
#   counts            a count source over the fitted genes
#   genes, cells      unique names
#   symbols           a label for each fitted gene
#   nonzeros          stored entries among the fitted genes, NA included
#   x                 cell covariates, cells by terms
#   groups            a factor over the cells for each random term, or NULL
#   w_t               technical meta-covariates, genes by terms
#   w_b               biological meta-covariates, sparse, genes by features
#   signatures        NULL, or sparse, genes by the user's own lists
#   log_depth         log1p of each cell's total count; absent before format 3
#   col_data          the cells' annotation
#   recipe$design     how to code the covariates of new cells: `learn_design()`
#   recipe$assay      the assay that held the counts, or NULL
#   recipe$shares     each input gene's usual share of a cell's counts, by name
#   recipe$log_depth  the mean, for a cell in which nothing was observed
#   recipe$named      whether the genes came with names
#   recipe$total      the sum of the fitted counts, to know them again
#   recipe$order      and to know their order: `order_checksums()`
#   recipe$gene_choice  from `gene_choice()`; absent from format 1
#   recipe$outside_depth  fitted rows that are not genes; likewise
#   recipe$aliases    `other_gene_names()`; absent from older fits
specify_model <- function(counts, design = ~1, gene_design = ~1,
                          pathways = NULL, depth = TRUE, subset_row = NULL,
                          ntop = 2000, choice = gene_choice(),
                          exclude_row = NULL, signatures = NULL) {
  check_flag(depth)
  check_whole(ntop, min = 2, max = Inf, allow_null = TRUE)
  ntop <- ntop %||% Inf
  check_enough(length(counts$cells), 3, "cell")
  check_enough(length(counts$genes), 2, "gene")

  # What can be refused without reading the counts is refused first.
  excluded <- excluded_rows(exclude_row, counts)
  wanted <- wanted_rows(subset_row, excluded, counts, ntop)
  cell_terms <- design_terms(design, counts$col_data, cell_side)
  gene_terms <- design_terms(gene_design, counts$row_data, gene_side)
  check_design_early(cell_terms, counts$col_data, counts$cells, depth)
  features <- gene_features(pathways, counts)
  signatures <- signature_sets(signatures, counts)

  other <- !choice$all_rows & not_genes(counts)
  kept <- rows_to_scan(other, wanted, counts$genes)
  counts <- keep_rows(counts, kept)
  if (!is.null(wanted)) wanted <- match(wanted, kept)
  candidates <- wanted %||% which(!kept %in% excluded)
  in_depth <- !other[kept]

  scan <- scan_counts(
    counts$source, counts$genes, counts$cells,
    deviance = choice$select_by == "deviance"
  )
  shares <- usual_shares(scan, in_depth)
  sizes <- cell_sizes(counts$source, scan, shares, in_depth)
  expressed <- sum(scan$gene_total[candidates] > 0)
  variability <- if (is.null(wanted) && expressed > ntop) {
    gene_variability(counts$source, scan, sizes, choice$select_by)
  }
  listed <- which(kept %in% (if (!is.null(signatures)) signatures@i + 1L))
  rows <- choose_genes(
    scan, counts$genes, candidates, ntop, variability, listed
  )
  genes <- counts$genes[rows]
  source <- narrow_source(counts$source, rows)
  warn_empty_cells(
    counts$cells[empty_cells(source, scan, rows, variability$leading)]
  )

  log_depth <- log1p(sizes)
  usual_depth <- mean(log_depth, na.rm = TRUE)
  log_depth[is.na(log_depth)] <- usual_depth
  x <- learn_design(
    cell_terms, counts$col_data, counts$cells, cell_side, log_depth, depth
  )
  w_t <- learn_design(
    gene_terms, counts$row_data[rows, , drop = FALSE], genes, gene_side
  )
  list(
    counts = source,
    genes = genes,
    cells = counts$cells,
    symbols = gene_symbols(counts)[rows],
    nonzeros = sum(scan$gene_stored[rows]),
    x = x$matrix,
    groups = x$groups,
    w_t = w_t$matrix,
    w_b = fitted_features(features, kept[rows], genes),
    signatures = fitted_signatures(signatures, kept[rows], genes),
    log_depth = log_depth,
    col_data = plain_frame(
      Filter(Negate(is.array), as.list(counts$col_data)), length(counts$cells)
    ),
    recipe = list(
      design = x$recipe,
      assay = counts$assay,
      shares = stats::setNames(shares, counts$genes),
      log_depth = usual_depth,
      named = counts$named[["genes"]],
      total = sum(scan$gene_total[rows]),
      order = order_checksums(scan, rows),
      gene_choice = choice,
      outside_depth = counts$genes[!in_depth],
      aliases = other_gene_names(counts)
    )
  )
}

check_enough <- function(n, least, noun) {
  if (n < least) {
    abort_cosin(c(
      "A fit needs at least {least} {noun}s, but {.arg x} has {n}.",
      i = "Genes must be in rows and cells in columns."
    ))
  }
}

# The cells without a count among the genes `rows` of the scan, which `source`
# views. A cell whose `leading` gene is among them need not be read again.
empty_cells <- function(source, scan, rows, leading = NULL) {
  empty <- scan$cell_total == 0
  if (any(scan$gene_total[-rows] > 0)) {
    unsure <- setdiff(which(!empty), which(leading %in% rows))
    empty[unsure] <- cell_totals(source, unsure) == 0
  }
  which(empty)
}

# The counts of the genes `rows`, summed with the position of their gene as
# weight, and with that of their cell.
order_checksums <- function(scan, rows = seq_along(scan$gene_total)) {
  c(
    sum(scan$gene_total[rows] * seq_along(rows)),
    sum(scan$gene_by_position[rows])
  )
}

warn_empty_cells <- function(empty) {
  if (length(empty) > 0) {
    warn_cosin(c(
      "Kept {count_of(length(empty), 'cell')} with no counts among the fitted
       genes: {first_few(empty)}.",
      i = "Their scores say little. Consider filtering them out."
    ))
  }
}
