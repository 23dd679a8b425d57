#' Plot the contributions of factors as heat maps
#'
#' Draws each factor's [contribution()] to the log counts, with cells in rows
#' and genes in columns. Within its groups, each panel sorts the cells by that
#' factor's scores and the genes by its loadings. Of more than a few hundred it
#' takes evenly spaced ranks. Small groups are widened so that they can be seen.
#'
#' @inheritParams plot_scores
#' @inheritSection plot_scores Changing and saving a plot
#' @param factors Factors by name or number, stable or not. `NULL` takes the
#'   first four stable ones.
#' @param group_by A variable by which to group the cells: the name of a column
#'   of their annotation, or a vector with a value for each. Numbers with more
#'   than 12 values are cut at their quartiles.
#' @param pathway The name of one of the fit's pathways, whose genes are set
#'   apart on the right.
#' @return A ggplot.
#' @family plots
#' @examples
#' sce <- example_cells(100, 150)
#' sets <- S4Vectors::metadata(sce)$pathways
#' fit <- cosin(sce, pathways = sets, iter = 300, verbose = FALSE)
#' plot_contributions(fit, group_by = "cell_type", pathway = "cell_cycle")
#' @export
plot_contributions <- function(fit, factors = NULL, group_by = NULL,
                               pathway = NULL, min_stability = 0.5) {
  fit <- check_fit(fit)
  written <- substitute(group_by)
  group <- cell_variable(fit, group_by, written, "group_by")
  gene_groups <- pathway_groups(fit, pathway)
  shown <- pick_factors(fit, factors, min_stability, usual = 4)
  if (length(shown) == 0) {
    return(notice_no_factors(min_stability))
  }
  scores <- factor_scores(fit, min_stability = 0)
  loadings <- factor_loadings(fit, min_stability = 0)
  pixels <- min(240, 500 %/% sqrt(length(shown)))
  rows <- heat_axis(cell_groups(group$values, nrow(scores)), pixels, 0.7)
  columns <- heat_axis(gene_groups, pixels, 0.35)
  data <- do.call(rbind, lapply(shown, function(name) {
    heat_panel(
      fit, name, axis_members(columns, loadings[, name]),
      axis_members(rows, -scores[, name])
    )
  }))
  data$panel <- in_order(data$panel)

  ggplot2::ggplot(data, ggplot2::aes(.data$column, .data$row)) +
    ggplot2::geom_raster(ggplot2::aes(fill = .data$contribution)) +
    heat_guides(rows, columns, !is.null(group), !is.null(pathway)) +
    scale_fill_signed(data$contribution, "Contribution\n(log scale)", 0.995) +
    facet_panels() +
    ggplot2::labs(x = "Genes, by loading", y = "Cells, by score") +
    caption(factors_left_out(fit, factors, shown, min_stability)) +
    theme_cosin() +
    ggplot2::theme(
      axis.line = ggplot2::element_blank(),
      axis.ticks = ggplot2::element_blank(),
      axis.text.y = ggplot2::element_text(
        size = if (length(rows$slots) > 15) 5 else 8
      ),
      panel.border = ggplot2::element_rect(
        fill = NA, colour = "grey30", linewidth = 0.4
      )
    )
}

pathway_groups <- function(fit, pathway) {
  genes <- seq_along(gene_labels(fit))
  if (is.null(pathway)) {
    return(list(genes))
  }
  members <- pathway_genes(fit)
  inside <- members[pick_names(pathway, names(members), "pathway", "pathway", 1)]
  c(list(Other = setdiff(genes, inside[[1]])), inside)
}

cell_groups <- function(values, n) {
  if (is.null(values)) {
    return(list(seq_len(n)))
  }
  if (is.numeric(values) && length(unique(values[!is.na(values)])) > 12) {
    breaks <- unique(stats::quantile(values, na.rm = TRUE))
    values <- cut(values, breaks, include.lowest = TRUE)
  }
  groups <- split(seq_len(n), factor(values))
  c(groups, if (anyNA(values)) list(`NA` = which(is.na(values))))
}

# Shares about `pixels` slots among `groups`, none of which gets less than
# `least` of an equal share. Few members get a whole number of slots each.
heat_axis <- function(groups, pixels, least) {
  groups <- groups[lengths(groups) > 0]
  sizes <- lengths(groups, use.names = FALSE)
  shares <- pmax(sizes / sum(sizes), least / length(sizes))
  slots <- ceiling(pixels * shares / sum(shares))
  slots <- ifelse(slots > sizes, sizes * round(slots / sizes), slots)
  list(groups = groups, slots = slots)
}

# The member in each slot: evenly spaced ranks of `key` within each group.
axis_members <- function(axis, key) {
  unlist(use.names = FALSE, Map(function(members, slots) {
    ranks <- ceiling((seq_len(slots) - 0.5) / slots * length(members))
    members[order(key[members])][ranks]
  }, axis$groups, axis$slots))
}

heat_panel <- function(fit, name, genes, cells) {
  values <- contribution(fit, name, unique(genes), unique(cells))
  values <- values[match(genes, unique(genes)), match(cells, unique(cells))]
  data.frame(
    panel = name,
    gene = rownames(values), cell = rep(colnames(values), each = nrow(values)),
    column = as.vector(row(values)), row = as.vector(col(values)),
    contribution = as.vector(values)
  )
}

# The lines between groups, and their names.
heat_guides <- function(rows, columns, name_rows, name_columns) {
  edges <- function(axis) utils::head(cumsum(axis$slots), -1) + 0.5
  centres <- function(axis) cumsum(axis$slots) - (axis$slots - 1) / 2
  width <- if (length(rows$slots) > 15) 0.1 else 0.3
  list(
    ggplot2::geom_hline(
      yintercept = edges(rows), colour = "grey30", linewidth = width
    ),
    ggplot2::geom_vline(
      xintercept = edges(columns), colour = "grey30", linewidth = 0.3
    ),
    ggplot2::scale_y_reverse(
      expand = c(0, 0), breaks = if (name_rows) centres(rows),
      labels = function(at) short_label(names(rows$groups), 30)
    ),
    ggplot2::scale_x_continuous(
      expand = c(0, 0), breaks = if (name_columns) centres(columns),
      labels = function(at) fold_label(names(columns$groups))
    )
  )
}

# A name on lines of about 14 characters, broken after spaces and underscores.
fold_label <- function(x) {
  gsub("(.{5,14}[ _])(?=.{4})", "\\1\n", short_label(x), perl = TRUE)
}
