#' Plot the network of genes
#'
#' Draws [gene_network()] in a Fruchterman-Reingold layout, without the genes
#' that have no edge. A line's width follows the size of the partial
#' correlation, and a gene's size its number of edges. The layout is the same
#' every time, and leaves R's random numbers as they were. Of more than 10,000
#' edges the strongest are drawn.
#'
#' @inheritParams plot_scores
#' @inheritSection plot_scores Changing and saving a plot
#' @param pathways The names of those to colour. A gene that is in several
#'   takes the colour of the first. `NULL` takes up to six, those whose genes
#'   are most linked to each other.
#' @param threshold The least size of a partial correlation that is an edge.
#' @param n_genes The number of hubs to name: the genes with the most edges.
#' @return A ggplot.
#' @family plots
#' @examples
#' sce <- example_cells(100, 150)
#' sets <- S4Vectors::metadata(sce)$pathways
#' fit <- cosin(sce, pathways = sets, iter = 300, verbose = FALSE)
#' plot_network(fit)
#' @export
plot_network <- function(fit, pathways = NULL, threshold = 0.025,
                         n_genes = 16) {
  fit <- check_fit(fit)
  check_whole(n_genes, min = 0, max = 60)
  members <- pathway_genes(fit)
  if (!is.null(pathways)) {
    pathways <- pick_names(
      pathways, names(members), "pathway", "pathways", most_levels
    )
  }
  labels <- gene_labels(fit)
  links <- network_links(gene_network(fit, threshold), names(labels))
  if (nrow(links) == 0) {
    return(plot_notice(
      paste0("No partial correlation reaches ", threshold, "."),
      "Lower the threshold to see weaker links between genes."
    ))
  }
  edges <- utils::head(links, 10000)
  nodes <- network_nodes(edges, labels)
  pathways <- pathways %||% linked_pathways(members, edges)
  nodes$pathway <- first_pathway(nodes$index, members[pathways])

  ggplot2::ggplot(nodes, ggplot2::aes(.data$x, .data$y)) +
    edge_layer(edges, nodes) +
    node_layer(nodes) +
    hub_layers(nodes, n_genes) +
    ggplot2::coord_cartesian(clip = "off") +
    caption(
      paste0(
        count_of(nrow(nodes), "gene"), " and ", count_of(nrow(edges), "edge"),
        ": partial correlations of size ", threshold, " or more."
      ),
      shown_of(nrow(edges), nrow(links), "edge", "the strongest"),
      "Larger points have more edges."
    ) +
    theme_cosin() +
    without_axes() +
    ggplot2::theme(
      legend.position = "bottom", legend.box = "horizontal",
      legend.direction = "vertical", legend.box.just = "top"
    )
}

# The edges as numbers of genes, the strongest first.
network_links <- function(graph, genes) {
  ends <- igraph::as_edgelist(graph)
  links <- data.frame(
    from = match(ends[, 1], genes), to = match(ends[, 2], genes),
    correlation = as.double(igraph::edge_attr(graph, "partial_correlation"))
  )
  links[order(-abs(links$correlation)), ]
}

# The linked genes and their places within -1 and 1, the hubs last.
network_nodes <- function(edges, labels) {
  index <- sort(unique(c(edges$from, edges$to)))
  ends <- cbind(match(edges$from, index), match(edges$to, index))
  graph <- igraph::graph_from_edgelist(ends, directed = FALSE)
  # The edges of hubs pull less, or a dense module would shrink to a blot.
  degree <- igraph::degree(graph)
  attraction <- 1 / sqrt(degree[ends[, 1]] * degree[ends[, 2]])
  places <- with_fixed_stream(
    igraph::layout_with_fr(graph, weights = attraction, grid = "nogrid")
  )
  nodes <- data.frame(
    index = index, gene = names(labels)[index], label = unname(labels[index]),
    degree = degree,
    x = scales::rescale(places[, 1], c(-1, 1)),
    y = scales::rescale(places[, 2], c(-1, 1))
  )
  strength <- igraph::strength(graph, weights = abs(edges$correlation))
  nodes[order(nodes$degree, strength), ]
}

# Takes in turn the pathway with the greatest excess of edges among its own
# genes, over what their degrees would give by chance. Pathways overlap, so the
# genes of one that is taken no longer count for the rest.
linked_pathways <- function(members, edges, most = 6) {
  excess <- function(genes) {
    from <- edges$from %in% genes
    to <- edges$to %in% genes
    if (any(from & to)) mean(from & to) - mean(c(from, to))^2 else NA_real_
  }
  taken <- character()
  for (turn in seq_len(most)) {
    best <- which.max(vapply(members, excess, 1))
    if (length(best) == 0) break
    taken <- c(taken, names(best))
    members <- lapply(members, setdiff, members[[best]])
  }
  taken
}

first_pathway <- function(genes, members) {
  owners <- rep(names(members), lengths(members))
  first <- as.character(owners[match(genes, unlist(members))])
  droplevels(factor(first, names(members)))
}

edge_layer <- function(edges, nodes) {
  from <- match(edges$from, nodes$index)
  to <- match(edges$to, nodes$index)
  lines <- data.frame(
    x = nodes$x[from], y = nodes$y[from],
    xend = nodes$x[to], yend = nodes$y[to], size = abs(edges$correlation),
    sign = factor(edges$correlation > 0, c(TRUE, FALSE), sign_names)
  )
  guide <- function(order) {
    ggplot2::guide_legend(order = order, override.aes = list(alpha = 1))
  }
  list(
    ggplot2::geom_segment(
      ggplot2::aes(
        xend = .data$xend, yend = .data$yend,
        linewidth = .data$size, linetype = .data$sign
      ),
      data = lines, colour = "grey45",
      alpha = min(0.7, 12 / sqrt(nrow(lines)))
    ),
    ggplot2::scale_linewidth(
      name = "Partial correlation", range = c(0.15, 1.2), breaks = few_breaks,
      labels = function(x) signif(x, 2), guide = guide(2)
    ),
    ggplot2::scale_linetype_manual(
      name = "Sign", values = stats::setNames(c("solid", "22"), sign_names),
      guide = guide(3)
    )
  )
}

sign_names <- c("Positive", "Negative")

node_layer <- function(nodes) {
  points <- if (nlevels(nodes$pathway) > 0) {
    list(
      ggplot2::geom_point(ggplot2::aes(
        size = .data$degree, colour = .data$pathway, shape = .data$pathway
      )),
      scale_levels(levels(nodes$pathway), "Pathway", na_label = "Other")
    )
  } else {
    ggplot2::geom_point(
      ggplot2::aes(size = .data$degree),
      colour = plot_colours[["blue"]], shape = 16
    )
  }
  sizes <- if (nrow(nodes) > 600) c(0.6, 3) else c(1.1, 3.6)
  list(points, ggplot2::scale_size(range = sizes, guide = "none"))
}

hub_layers <- function(nodes, n_genes) {
  if (n_genes == 0) {
    return(NULL)
  }
  hubs <- utils::tail(nodes, n_genes)
  hubs <- cbind(hubs, label_places(hubs, nodes))
  list(
    ggplot2::geom_segment(
      ggplot2::aes(xend = .data$label_x, yend = .data$label_y),
      data = hubs, colour = "grey10", linewidth = 0.2
    ),
    ggplot2::geom_point(
      ggplot2::aes(size = .data$degree),
      data = hubs, shape = 1, colour = "grey10", stroke = 0.5
    ),
    ggplot2::geom_label(
      ggplot2::aes(
        .data$label_x, .data$label_y,
        label = short_label(.data$label, 20)
      ),
      data = hubs, size = 2.6, fontface = "italic", colour = "grey10",
      label.padding = ggplot2::unit(0.12, "lines")
    )
  )
}

# Gives each hub in turn, the greatest first, the nearest spot for its name that
# is clear of the other names and hides few genes. Sizes are in the layout's
# units, for a figure about 7 inches wide.
label_places <- function(hubs, nodes) {
  half_width <- 0.015 + 0.012 * pmin(nchar(hubs$label), 20)
  half_height <- 0.045
  spots <- expand.grid(angle = seq_len(24) * pi / 12, reach = 1:12 / 20)
  label_x <- label_y <- rep(Inf, nrow(hubs))
  for (i in rev(seq_len(nrow(hubs)))) {
    x <- hubs$x[i] + (half_width[i] + spots$reach) * cos(spots$angle)
    y <- hubs$y[i] + (half_height + spots$reach) * sin(spots$angle)
    covered <- function(at_x, at_y, wide = 0.015, high = 0.02) {
      colSums(
        abs(outer(at_x, x, "-")) < half_width[i] + wide &
          abs(outer(at_y, y, "-")) < half_height + high
      )
    }
    best <- which.min(
      spots$reach + 0.1 * covered(nodes$x, nodes$y) + covered(hubs$x, hubs$y) +
        100 * covered(label_x, label_y, half_width, half_height)
    )
    label_x[i] <- x[best]
    label_y[i] <- y[best]
  }
  data.frame(label_x, label_y)
}
