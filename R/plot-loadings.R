#' Plot the top genes of factors
#'
#' Draws the genes with the largest [factor_loadings()], of either sign, with
#' their posterior means and credible intervals. Core genes (see
#' [factor_genes()]) are in colour, and any others grey. Genes are named by
#' their symbols where the fit has them. After [find_programs()] the genes are
#' chosen as [factor_genes()] ranks them, by loading times z-score.
#'
#' @inheritParams plot_pathways
#' @inheritSection plot_scores Changing and saving a plot
#' @param factors Factors by name or number, stable or not. `NULL` takes the
#'   first 12 stable ones.
#' @param n_genes The number of genes to draw for each factor.
#' @return A ggplot.
#' @family plots
#' @examples
#' fit <- cosin(example_cells(100, 150), iter = 300, verbose = FALSE)
#' plot_loadings(fit)
#' plot_loadings(fit, factors = "COSIN1", n_genes = 25)
#' @export
plot_loadings <- function(fit, factors = NULL, n_genes = 10, level = 0.9,
                          min_stability = 0.5) {
  fit <- check_fit(fit)
  check_whole(n_genes, min = 1)
  tails <- interval_tails(level)
  shown <- pick_factors(fit, factors, min_stability, usual = 12)
  if (length(shown) == 0) {
    return(notice_no_factors(min_stability))
  }
  data <- top_loadings(fit, shown, n_genes, tails)
  colours <- c(
    up = plot_colours[["red"]], down = plot_colours[["blue"]],
    other = muted_colour
  )

  ggplot2::ggplot(data, ggplot2::aes(
    .data$estimate, .data$row,
    colour = ifelse(.data$core, direction_of(.data$estimate), "other")
  )) +
    zero_line() +
    ggplot2::geom_linerange(
      ggplot2::aes(xmin = .data$lower, xmax = .data$upper),
      linewidth = 0.4
    ) +
    ggplot2::geom_point(size = 1.3) +
    facet_panels("free", ncol = if (length(shown) > 25) 6) +
    ggplot2::scale_colour_manual(values = colours, guide = "none") +
    scale_x_compact() +
    ggplot2::labs(x = "Loading") +
    ggplot2::scale_y_discrete(name = NULL, labels = function(rows) {
      short_label(data$label[match(rows, data$row)], 20)
    }) +
    caption(
      verdict_sentences(fit, shown),
      paste("Posterior mean and", as_percent(level), "interval."),
      if (is_program_fit(fit)) {
        "A loading is the natural log fold change for one unit of score."
      },
      if (!all(data$core)) "Grey: not a core gene.",
      factors_left_out(fit, factors, shown, min_stability)
    ) +
    theme_cosin() +
    ggplot2::theme(
      axis.text = ggplot2::element_text(size = if (nrow(data) > 160) 6 else 7),
      axis.text.y = ggplot2::element_text(face = "italic"),
      axis.ticks.y = ggplot2::element_blank(),
      panel.spacing = ggplot2::unit(0.5, "lines"),
      panel.grid.major.y = faint_line()
    )
}

# A `row` of its own for each entry lets every panel have its own order, and
# keeps apart two genes with one symbol.
top_loadings <- function(fit, shown, n_genes, tails) {
  data <- do.call(rbind, lapply(shown, function(name) {
    h <- match(name, factor_names(fit))
    values <- fit$factors$loadings$mean[, h]
    weights <- if (is_program_fit(fit)) gene_weights(fit, h) else abs(values)
    top <- utils::head(order(-weights), n_genes)
    top <- top[order(values[top])]
    data.frame(
      panel = name, gene = fit$model$genes[top],
      label = unname(gene_labels(fit)[top]),
      loading_intervals(fit, top, rep(h, length(top)), tails),
      core = top %in% core_genes(fit, h), row.names = NULL
    )
  }))
  data$panel <- in_order(data$panel)
  data$row <- factor(seq_len(nrow(data)))
  data[c(setdiff(names(data), "core"), "core")]
}
