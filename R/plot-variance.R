#' Plot the variance explained, and an overview of a fit
#'
#' `plot_variance()` draws the shares of [variance_explained()] as bars.
#' `plot()` draws the stable factors alone, each with its share, its top core
#' genes and the pathway that [summary()][summary.cosin_fit] names.
#'
#' @inheritParams plot_scores
#' @inheritSection plot_scores Changing and saving a plot
#' @param x A fit from [cosin()] or [find_programs()].
#' @param ... Not used.
#' @return A ggplot.
#' @family plots
#' @examples
#' sce <- example_cells(100, 150)
#' sets <- S4Vectors::metadata(sce)$pathways
#' fit <- cosin(sce, ~batch, pathways = sets, iter = 300, verbose = FALSE)
#' plot_variance(fit)
#' plot(fit)
#' @export
plot_variance <- function(fit, min_stability = 0.5) {
  all <- variance_explained(check_fit(fit), min_stability)
  data <- all[sort(utils::head(order(-all$share), most_bars)), ]
  data$kind <- factor(data$kind, names(kind_labels))
  colours <- c(plot_colours[c("orange", "green", "blue", "sky")], muted_colour)

  share_bars(data, data$source, ggplot2::aes(fill = .data$kind)) +
    ggplot2::geom_text(
      ggplot2::aes(label = sprintf(" %.2f%%", 100 * .data$share)),
      hjust = 0, size = 2.6, colour = "grey15"
    ) +
    scale_x_share(0.12) +
    ggplot2::scale_fill_manual(
      name = NULL, values = stats::setNames(colours, names(kind_labels)),
      breaks = levels(droplevels(data$kind)),
      labels = function(kinds) unname(kind_labels[kinds])
    ) +
    caption(shown_of(nrow(data), nrow(all), "source", "the largest"))
}

#' @rdname plot_variance
#' @export
plot.cosin_fit <- function(x, min_stability = 0.5, ...) {
  fit <- check_fit(x)
  check_no_dots(...)
  factors <- stable_factors(fit, min_stability)
  if (length(factors) == 0) {
    return(notice_no_factors(min_stability))
  }
  data <- verdicts_first(factor_table(fit, min_stability))
  data <- utils::head(data, most_bars)
  data$verdict <- verdict_panels(fit, data$factor)
  genes <- signed_genes(data, top_directions(fit, min_stability))
  down <- ifelse(data$pathway_direction == "down", "down: ", "")
  pathways <- paste0("  (", down, short_label(data$top_pathway, 45), ")")
  data$label <- paste0(
    " ", cut_text(genes, 45), ifelse(is.na(data$top_pathway), "", pathways)
  )

  share_bars(data, data$factor, fill = plot_colours[["sky"]], alpha = 0.45) +
    ggplot2::geom_text(
      ggplot2::aes(0, label = drawable(.data$label)),
      hjust = 0, size = 2.6, colour = "grey10"
    ) +
    scale_x_share(0.02) +
    facet_verdicts(data$verdict) +
    ggplot2::labs(subtitle = fit_overview(fit, min_stability)[1]) +
    caption(
      if (is_signed(fit)) {
        "Top core genes; a minus sign marks those that go down."
      } else {
        "Top core genes."
      },
      if (!all(is.na(data$top_pathway))) {
        paste0(
          "In brackets: the top pathway, at a false discovery rate below ",
          as_percent(naming_rate), "."
        )
      },
      shown_of(nrow(data), length(factors), "stable factor")
    )
}

most_bars <- 50

kind_labels <- c(
  covariate = "Covariate", random = "Random intercepts",
  factor = "Stable factor", other = "Other factors", noise = "Noise"
)

# A bar for each `share` of `data`, from the top down. `...` goes to the bars. A
# `row` of its own keeps apart two sources with one name.
share_bars <- function(data, labels, ...) {
  data$row <- factor(seq_len(nrow(data)), rev(seq_len(nrow(data))))
  ggplot2::ggplot(data, ggplot2::aes(.data$share, .data$row)) +
    ggplot2::geom_col(..., width = 0.8) +
    ggplot2::scale_y_discrete(name = NULL, labels = function(rows) {
      short_label(labels[as.integer(rows)], 30)
    }) +
    theme_cosin() +
    ggplot2::theme(
      axis.ticks.y = ggplot2::element_blank(),
      axis.text.y = ggplot2::element_text(size = if (nrow(data) > 30) 7 else 8)
    )
}

# `room` is the share of the axis to leave free on the right.
scale_x_share <- function(room) {
  ggplot2::scale_x_continuous(
    name = "Share of the variance of the latent log counts",
    labels = function(x) paste0(plain_numbers(100 * x), "%"),
    expand = ggplot2::expansion(c(0, room))
  )
}
