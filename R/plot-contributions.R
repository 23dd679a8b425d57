#' Plot the contributions of factors as heat maps
#'
#' Draws each factor's [contribution()] to the log counts, with cells in rows
#' and genes in columns. Within its groups, each panel sorts the cells by that
#' factor's scores and the genes by its loadings. Of more than a few hundred it
#' takes evenly spaced ranks. Small groups are widened so that they can be seen.
#' The panels share a colour scale that suits the typical one, so a much larger
#' factor is drawn at full colour; name it alone in `factors` to see its detail.
#' The colours of programs run from white to red, as none is negative.
#'
#' @inheritParams plot_scores
#' @inheritSection plot_scores Changing and saving a plot
#' @param factors Factors by name or number, stable or not. `NULL` takes the
#'   first four stable ones.
#' @param group_by A variable by which to group the cells: the name of a column
#'   of their annotation, or a vector with a value for each. Numbers with more
#'   than 12 values are cut at their quartiles.
#' @param pathway The name of one of the fit's pathways, whose genes are set
#'   apart on the right, above a bar.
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
      fit, name, axis_members(columns, loadings[, name], ends = TRUE),
      axis_members(rows, -scores[, name], ends = !is_signed(fit))
    )
  }))
  data$panel <- in_order(data$panel)
  # Most of a rare program's panel is next to nothing, and should look so.
  limit <- max(heat_limit(data), if (is_program_fit(fit)) 1)
  scale_fill <- if (is_signed(fit)) scale_fill_signed else scale_fill_positive
  crowded <- length(rows$slots) > 12
  keys <- paste(c(group$title, "score"), collapse = " and ")
  rows_title <- paste("Cells, by", keys)

  ggplot2::ggplot(data, ggplot2::aes(.data$column, .data$row)) +
    ggplot2::geom_raster(ggplot2::aes(fill = .data$contribution)) +
    heat_guides(rows, columns) +
    pathway_bar(rows, columns) +
    scale_fill(limit, "Contribution to\nthe log count",
      breaks = few_breaks, guide = ggplot2::guide_colourbar(order = 1)
    ) +
    facet_panels(ncol = if (crowded) min(length(shown), 4)) +
    ggplot2::labs(x = "Genes, by loading", y = drawable_title(rows_title)) +
    caption(
      verdict_sentences(fit, shown),
      if (any(abs(data$contribution) > limit)) {
        paste0("Sizes above ", plain_numbers(limit), " have the full colour.")
      },
      if (rows$widened || columns$widened) "Small groups are widened.",
      factors_left_out(fit, factors, shown, min_stability)
    ) +
    theme_cosin() +
    ggplot2::theme(
      axis.line = ggplot2::element_blank(),
      axis.ticks = ggplot2::element_blank(),
      axis.text.y = ggplot2::element_text(size = if (crowded) 6.5 else 8),
      panel.spacing = ggplot2::unit(0.4, "lines"),
      axis.title.x = ggplot2::element_text(margin = ggplot2::margin(t = 6)),
      legend.position = "bottom", legend.key.width = ggplot2::unit(1.4, "lines")
    )
}

pathway_groups <- function(fit, pathway) {
  genes <- seq_along(gene_labels(fit))
  if (is.null(pathway)) {
    return(list(genes))
  }
  members <- pathway_genes(fit)
  name <- pick_names(pathway, names(members), "pathway", "pathway", most = 1)
  inside <- members[name]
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
  list(groups = groups, slots = slots, widened = sum(shares) > 1.01)
}

# The member in each slot: evenly spaced ranks of `key` within each group. With
# `ends` they include the extremes, or a factor of few genes or cells could
# look empty.
axis_members <- function(axis, key, ends = FALSE) {
  unlist(use.names = FALSE, Map(function(members, slots) {
    ranks <- ceiling((seq_len(slots) - 0.5) / slots * length(members))
    if (ends) ranks[c(1, slots)] <- c(1, length(members))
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

# Where the colours end: near the top of the median panel, so that neither a few
# extreme genes nor one huge factor bleaches the rest.
heat_limit <- function(data) {
  tops <- tapply(abs(data$contribution), data$panel, function(sizes) {
    stats::quantile(sizes[sizes > 0], 0.995)
  })
  limit <- stats::quantile(tops, 0.5, type = 1, na.rm = TRUE, names = FALSE)
  if (is.na(limit)) 1 else signif(limit, 2)
}

# The frame, the lines between groups, and the names of the cells' groups.
heat_guides <- function(rows, columns) {
  edges <- function(axis) c(0, cumsum(axis$slots)) + 0.5
  centres <- cumsum(rows$slots) - (rows$slots - 1) / 2
  list(
    ggplot2::geom_hline(
      yintercept = edges(rows), colour = "grey30",
      linewidth = if (length(centres) > 12) 0.1 else 0.25
    ),
    ggplot2::geom_vline(
      xintercept = edges(columns), colour = "grey30", linewidth = 0.25
    ),
    ggplot2::scale_y_reverse(
      breaks = if (!is.null(names(rows$groups))) centres,
      labels = function(at) short_label(names(rows$groups), 30),
      guide = ggplot2::guide_axis(check.overlap = TRUE)
    ),
    ggplot2::scale_x_continuous(breaks = NULL),
    ggplot2::coord_cartesian(expand = FALSE, clip = "off")
  )
}

# A bar under the pathway's genes, which are the second group.
pathway_bar <- function(rows, columns) {
  if (length(columns$slots) < 2) {
    return(NULL)
  }
  bar <- data.frame(
    column = cumsum(columns$slots) + 0.5, row = sum(rows$slots) + 0.5,
    pathway = names(columns$groups)[2]
  )
  list(
    ggplot2::geom_line(
      ggplot2::aes(colour = .data$pathway),
      data = bar, linewidth = 1.8
    ),
    ggplot2::scale_colour_manual(
      name = NULL, values = plot_colours[["black"]], labels = short_label
    )
  )
}
