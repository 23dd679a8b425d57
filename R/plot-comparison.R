#' Plot a comparison between conditions
#'
#' Draws a point for each sample, with a panel for each group and each program
#' or gene, or for each group's share of the cells. Lines join paired samples.
#' Each panel states the estimate of [compare_factors()], [compare_genes()] or
#' [compare_abundance()], its interval and its false discovery rate. A program
#' is labelled with its name and its first three genes.
#'
#' @inheritParams compare_factors
#' @inheritParams compare_genes
#' @inheritSection plot_scores Changing and saving a plot
#' @param fit A fit, to draw programs; or the counts, to draw genes. With
#'   `abundance`, whatever [compare_abundance()] takes.
#' @param factors Factors by name or number, stable or not. `NULL` takes the
#'   stable ones with the smallest p-values: six, or four with `by`.
#' @param groups The values of `by` to draw. `NULL` takes the five largest, or
#'   twelve with `abundance`.
#' @param term The term of `design` to draw, such as `"condition"`. `NULL` takes
#'   the last that can be tested.
#' @param genes Up to twelve genes, by name or symbol. `NULL` takes those with
#'   the smallest p-values. So does a table from [compare_genes()], or some of
#'   its rows, which saves testing the genes again.
#' @param abundance Whether to draw the share of the cells in each group of
#'   `by`.
#' @return A ggplot.
#' @family plots
#' @examples
#' sce <- example_cells(160, 100)
#' sce$donor <- rep(paste0("D", 1:8), 20)
#' sce$arm <- ifelse(sce$donor > "D4", "treated", "placebo")
#' fit <- cosin(sce, ~batch, iter = 200, verbose = FALSE)
#' plot_comparison(fit, ~arm, sample = "donor")
#' plot_comparison(sce, ~arm, sample = "donor", genes = rownames(sce)[1:2])
#' plot_comparison(fit, ~arm, "donor", by = "cell_type", abundance = TRUE)
#' @export
# nolint start: object_name_linter.
plot_comparison <- function(fit, design, sample, by = NULL, col_data = NULL,
                            level = 0.9, min_stability = 0.5, factors = NULL,
                            groups = NULL, term = NULL, contrast = NULL,
                            test_unused = FALSE, genes = NULL,
                            abundance = FALSE, assay.type = "counts") {
  # nolint end
  interval_tails(level)
  kind <- compared_kind(fit, factors, genes, abundance)
  if (kind == "abundance") {
    study <- describe_mix(fit, design, sample, by, col_data, contrast)
    drawn <- abundance_panels(study, level)
  } else if (kind == "genes") {
    counts <- gene_counts(fit, assay.type, col_data)
    study <- describe_study(
      counts$col_data, counts$cells, design, sample, by, contrast
    )
    drawn <- gene_panels(study, counts, genes, level)
  } else {
    fit <- check_fit(fit)
    chosen <- pick_factors(fit, factors, min_stability, usual = Inf, most = 12)
    study <- describe_scores(fit, design, sample, by, col_data, contrast)
    if (length(chosen) == 0) {
      return(notice_no_factors(min_stability))
    }
    drawn <- program_panels(
      study, fit, if (!is.null(factors)) chosen, min_stability, level,
      test_unused
    )
  }
  draw_comparison(study, drawn, term, groups, grid = !is.null(by) && !abundance)
}

compared_kind <- function(x, factors, genes, abundance) {
  if (is.data.frame(x) && all(effect_columns %in% names(x))) {
    abort_cosin(c(
      "{.fn plot_comparison} draws samples, which a table of results lacks.",
      i = "Call it as the comparison was called: with the fit or the counts,
           {.arg design} and {.arg sample}.",
      i = "A table of genes can then go in {.arg genes}."
    ))
  }
  kinds <- c("factors", "genes", "abundance")
  asked <- kinds[c(!is.null(factors), !is.null(genes), check_flag(abundance))]
  if (length(asked) > 1) {
    abort_cosin("{.arg {asked}} need a plot each: give only one.")
  }
  is_fit <- inherits(x, "cosin_fit")
  if (is_fit && identical(asked, "genes")) {
    abort_cosin(c(
      "To draw {.arg genes}, the first argument must be the counts.",
      i = "A fit holds none: pass what {.fn compare_genes} takes."
    ))
  }
  c(asked, kinds[2 - is_fit])[1]
}

# `drawn` is described in plot-comparison-panels.R. With `grid`, the items are
# rows and the groups columns.
draw_comparison <- function(study, drawn, term, groups, grid) {
  effects <- drawn$table
  terms <- test_terms(study$tests)
  term <- pick_compared_term(term, terms[names(terms) %in% effects$term])
  effects <- effects[terms[effects$term] == term, ]
  tested <- unique(effects$group)
  sizes <- table(study$group)
  groups <- pick_groups(groups, sizes[names(sizes) %in% tested], drawn$columns)
  effects <- effects[effects$group %in% groups, ]
  ranked <- unique(effects$item[order(effects$p_value)])
  items <- drawn$items %||% utils::head(ranked, if (grid) 4 else 6)
  effects <- effects[effects$item %in% items, ]
  if (nrow(effects) == 0) {
    return(plot_notice(drawn$untested, "in these groups, so not tested."))
  }
  effects$item <- factor(effects$item, items)
  effects$group <- factor(effects$group, groups)
  axis <- comparison_axis(study$design, term)
  marks <- marked_levels(study, unique(effects$term), axis)
  points <- sample_points(study, drawn$values, effects, axis)
  if (drawn$noun == "factor") points$factor <- points$item

  ggplot2::ggplot(points, ggplot2::aes(.data$x, .data$score)) +
    sample_layers(axis, !is.null(study$design$pairing)) +
    effect_layers(effects, points, axis, marks) +
    effect_labels(effects) +
    comparison_panels(effects, grid, axis, drawn) +
    ggplot2::labs(x = drawable_title(axis$title), y = drawn$title) +
    caption(
      if (!is.null(drawn$verdicts)) drawn$verdicts(items),
      comparison_caption(study$design, effects, drawn, axis, marks),
      drawn$remark,
      if (is.null(drawn$items)) {
        shown_of(length(items), length(ranked), drawn$noun, "the clearest")
      },
      shown_of(length(groups), length(tested), "group", "only")
    )
}

comparison_caption <- function(design, effects, drawn, axis, marks) {
  if (all(is.na(effects$estimate))) {
    return("Each panel gives the false discovery rate (FDR) of the joint test.")
  }
  level <- attr(drawn$table, "level")
  c(
    paste0(
      "Each panel gives ", drawn$effect, ", its false discovery rate (FDR) ",
      "and its ", if (!is.null(level)) as_percent(level), " interval."
    ),
    if (!is.null(marks)) "Black marks show it against the dashed level.",
    if (axis$slope) "The effect is the slope of the black line.",
    if (ncol(design$factors) > 1 + length(design$pairing)) {
      "It is adjusted for the other terms; the points are not."
    }
  )
}

# `terms` has the term of each test, by the test's name.
pick_compared_term <- function(term, terms) {
  if (is.null(term)) {
    return(unname(utils::tail(terms, 1)))
  }
  check_string(term)
  if (term %in% names(terms)) term <- terms[[term]]
  if (!term %in% terms) {
    abort_cosin(c(
      "{.arg term} asks for {first_few(term)}, which was not tested.",
      i = "The tested terms are: {first_few(unique(terms), 20)}."
    ))
  }
  term
}

pick_groups <- function(groups, sizes, usual) {
  if (is.null(groups)) {
    return(names(sizes)[sort(utils::head(order(-sizes), usual))])
  }
  if (is.numeric(groups)) groups <- as_text(groups)
  pick_names(groups, names(sizes), "tested group", "groups", most = 12)
}
