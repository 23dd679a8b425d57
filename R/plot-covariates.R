#' Plot the effects of the cell covariates
#'
#' Draws a histogram over the genes of each term's [covariate_effects()], which
#' marks the genes whose credible interval lies above or below zero.
#'
#' @inheritParams plot_pathways
#' @inheritSection plot_scores Changing and saving a plot
#' @param terms The names of the design's terms to draw, as in
#'   `colnames(coef(fit))`. `NULL` takes the first 12.
#' @return A ggplot.
#' @family plots
#' @examples
#' fit <- cosin(example_cells(100, 150), ~batch, iter = 300, verbose = FALSE)
#' plot_covariates(fit)
#' @export
plot_covariates <- function(fit, terms = NULL, level = 0.9) {
  fit <- check_fit(fit)
  effects <- covariate_effects(fit, level = level)
  all_terms <- unique(as.character(effects$term))
  shown <- pick_terms(terms, all_terms, usual = 12)
  if (length(shown) == 0) {
    return(notice_no_covariates(fit))
  }
  data <- effects[effects$term %in% shown, ]
  data$panel <- factor(data$term, shown)
  data$interval <- interval_side(data$lower, data$upper)

  ggplot2::ggplot(data, ggplot2::aes(.data$estimate, fill = .data$interval)) +
    ggplot2::geom_histogram(bins = 36, boundary = 0) +
    zero_line() +
    facet_panels("free", ncol = if (length(shown) %in% 5:12) 3, width = 25) +
    scale_fill_side(level) +
    scale_x_compact() +
    ggplot2::scale_y_continuous(
      breaks = whole_breaks, expand = ggplot2::expansion(c(0, 0.05))
    ) +
    ggplot2::labs(x = "Effect on the log count (posterior mean)", y = "Genes") +
    caption(
      "Effects of numeric covariates are per standard deviation.",
      if (is_program_fit(fit)) {
        c(
          "Effects are natural log fold changes against the typical gene, among
           cells of equal scores.",
          if ("(Intercept)" %in% shown) "The intercept is a gene's baseline."
        )
      },
      if (is.null(terms)) shown_of(length(shown), length(all_terms), "term")
    ) +
    theme_cosin() +
    ggplot2::theme(legend.position = "bottom")
}

pick_terms <- function(terms, available, usual) {
  if (is.null(terms)) {
    return(utils::head(available, usual))
  }
  pick_names(terms, available, "term", "terms")
}

notice_no_covariates <- function(fit) {
  plot_notice(
    "This fit has no cell covariates.",
    fit_again_with(fit, "a formula", "design")
  )
}
