#' Compare genes between conditions, with samples as the replicates
#'
#' Sums the counts of each sample's cells, in all cells or within each cell
#' type, and tests every expressed gene with edgeR. It needs no fit. The counts
#' are read once, a block at a time, so they can stay on disk.
#'
#' @section Method:
#' In each group, [edgeR::filterByExpr()] keeps the genes with about ten counts
#' in enough samples. The sums are normalised by TMM, so a fold change is
#' against the typical gene. Each sample is normalised on the genes of which it
#' can expect five counts, as TMM otherwise overrates samples of few cells. The
#' p-values are those of [edgeR::glmQLFTest()], with `legacy = TRUE`, so that
#' edgeR 3 and 4 agree.
#'
#' edgeR gives no intervals. These are Wald intervals with its quasi-dispersion
#' and degrees of freedom. Where one would contradict the test about zero, its
#' width is taken from the test. For a gene that one condition lacks, the size
#' of the estimate depends on edgeR's prior count, and says only "large".
#'
#' Where counts are `NA`, a sum is scaled up from the cells in which the gene
#' was observed. A gene that a sample never observed is left out of that group.
#' A paired design has a column for each donor, and is slow with hundreds.
#'
#' @inheritSection compare_factors Contrasts
#' @inheritSection compare_factors Paired designs
#' @inheritSection compare_factors What cannot be tested
#' @inheritSection compare_factors Ambient RNA
#' @inheritParams compare_factors
#' @inheritParams cosin
#' @param col_data A data frame of the cells, with columns to add to those of
#'   `x`. It is matched as in [cosin()].
#' @param fit A fit, to say which of its programs each gene belongs to.
#' @return A data frame with a row for each expressed `gene`, `group` (a value
#'   of `by`, or `"all"`) and `term`, and the columns:
#'   * `estimate`, `lower`, `upper`: the natural log of the fold change, and its
#'     interval. Divide by `log(2)` for edgeR's `logFC`. They are `NA` for a
#'     joint test.
#'   * `p_value`: two-sided, for no difference.
#'   * `fdr`: the false discovery rate among the genes of the group and term.
#'     It is that of Benjamini and Hochberg if every group has findings, and is
#'     raised for the groups that have none (Benjamini and Bogomolov 2014). So
#'     trying many groups does not bring findings by chance, and a group that
#'     responds strongly lends none to the others.
#'   * `n_samples`: the number of samples with counts in the group.
#'   * `programs`, with `fit`: the stable factors whose core holds the gene, as
#'     in [factor_genes()], separated by commas; or `NA`.
#'   * `symbol`, if `x` has symbols beside its gene names.
#'
#'   Its attribute `study` tells [write_report()] the design.
#' @seealso [compare_factors()], [compare_abundance()], [plot_comparison()]
#' @examples
#' sce <- example_cells(160, 100)
#' sce$donor <- rep(paste0("D", 1:8), 20)
#' sce$arm <- ifelse(sce$donor > "D4", "treated", "placebo")
#' # The arms are made up, so no gene should differ.
#' genes <- compare_genes(sce, ~arm, sample = "donor")
#' head(genes[order(genes$p_value), ])
#' @export
compare_genes <- function(x, design, sample, by = NULL, ..., col_data = NULL,
                          assay.type = "counts", # nolint: object_name_linter.
                          contrast = NULL, fit = NULL, level = 0.9) {
  check_no_dots(...)
  interval_tails(level)
  if (!is.null(fit)) fit <- check_fit(fit)
  counts <- gene_counts(x, assay.type, col_data)
  study <- describe_study(
    counts$col_data, counts$cells, design, sample, by, contrast
  )
  programs <- if (!is.null(fit)) gene_programs(fit, counts)
  table <- test_genes(tested_sums(counts, study), level)
  rows <- match(table$item, counts$genes)
  table$programs <- programs[rows]
  symbols <- gene_symbols(counts)
  if (!identical(symbols, counts$genes)) table$symbol <- symbols[rows]
  structure(name_items(table, "gene"), study = study_record(study))
}

# `as_counts()`, without the rows that are not genes.
gene_counts <- function(x, assay, col_data) {
  if (missing(x) || inherits(x, "cosin_fit")) {
    abort_cosin(c(
      "{.arg x} must be the raw counts, genes by cells.",
      i = "A fit holds no counts. To name its programs, pass it as {.arg fit}."
    ))
  }
  counts <- as_counts(x, assay, col_data)
  other <- not_genes(counts)
  if (any(other)) {
    inform_cosin("Left out {count_of(sum(other), 'row')}, as not genes:
                  {first_few(counts$genes[other])}.")
  }
  keep_rows(counts, which(!other))
}

# The `expressed_genes()` of each group that can be tested, with its `layout`.
tested_sums <- function(counts, study) {
  groups <- group_sums(counts, study)
  layouts <- group_layouts(study, lapply(groups, `[[`, "samples"))
  groups <- Map(function(group, layout) {
    c(expressed_genes(group, layout), list(layout = layout))
  }, groups[names(groups) %in% names(layouts)], layouts)
  sparse <- vapply(groups, function(group) nrow(group$sums) < 2, NA)
  if (any(sparse)) {
    report <- if (all(sparse)) abort_cosin else warn_cosin
    report(c(
      "Too few genes have enough counts to test in
       {first_few(names(groups)[sparse])}.",
      i = "A gene needs about ten counts in several samples, and a value that is
           not NA in each. Merge rare groups in {.arg col_data}."
    ))
  }
  groups[!sparse]
}

test_genes <- function(groups, level) {
  rows <- Map(function(group, name) {
    effects <- gene_effects(group, group$layout, interval_tails(level))
    effect_rows(effects, rownames(group$sums), name, length(group$samples))
  }, groups, names(groups))
  comparison_table(rows, level, selective_fdr)
}

# Benjamini and Bogomolov's procedure: of m groups, those R are selected whose
# Simes p-values pass Benjamini and Hochberg's at the rate q, and their genes
# are tested at the rate q R / m. Returns the least q at which each gene passes.
selective_fdr <- function(p, group) {
  within <- stats::ave(p, level_codes(group), FUN = pooled_fdr)
  selection <- pooled_fdr(tapply(within, level_codes(group), min))
  own <- selection[level_codes(group)]
  fdr <- rep(1, length(p))
  for (rate in selection) {
    fdr <- pmin(fdr, pmax(own, rate, within / mean(selection <= rate)))
  }
  unname(fdr)
}

# For each gene of the counts, the programs whose core holds it, or NA.
gene_programs <- function(fit, counts) {
  rows <- locate_genes(fit$model, counts$genes, gene_aliases(counts))
  fitted <- match(seq_along(counts$genes), rows)
  if (all(is.na(fitted))) {
    abort_cosin(c(
      "None of the genes of {.arg fit} is in {.arg x}.",
      i = "{.arg fit} has names like {first_few(fit$model$genes[1])}, and
           {.arg x} like {first_few(counts$genes[1])}.",
      i = "Add the symbols as {.code rowData(x)$symbol}, or pass another fit."
    ))
  }
  core <- factor_genes(fit)
  programs <- vapply(split(core$factor, core$gene), toString, "")
  unname(programs[fit$model$genes[fitted]])
}
