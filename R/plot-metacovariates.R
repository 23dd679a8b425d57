#' Plot the effects of the genes' meta-covariates
#'
#' Draws box plots of the posterior of [metacovariate_effects()]: how a property
#' of the genes, such as their length, shifts the effect of each cell covariate.
#' The intercept of `gene_design`, which is the effect on a typical gene, is
#' drawn only for a fit without other meta-covariates.
#'
#' @inheritParams plot_covariates
#' @inheritSection plot_scores Changing and saving a plot
#' @param terms The names of the design's terms to draw, as in
#'   `colnames(coef(fit))`. `NULL` takes the first 30.
#' @param level The probability of the credible intervals that the whiskers
#'   span, at least 0.5.
#' @return A ggplot.
#' @family plots
#' @examples
#' fit <- cosin(example_cells(100, 150), ~batch, ~ log(length) + gc,
#'   iter = 300, verbose = FALSE
#' )
#' plot_metacovariates(fit)
#' @export
plot_metacovariates <- function(fit, terms = NULL, level = 0.9) {
  fit <- check_fit(fit)
  check_number(level, min = 0.5, max = 1, open = c(FALSE, TRUE))
  all_terms <- colnames(stats::coef(fit))
  shown <- pick_terms(terms, all_terms, usual = 30)
  if (length(shown) == 0) {
    return(notice_no_covariates(fit))
  }
  data <- metacovariate_effects(fit, level = level)
  if (nrow(data) == 0) {
    return(plot_notice(
      "This fit has no meta-covariates.",
      fit_again_with(fit, "a formula", "gene_design")
    ))
  }
  quartiles <- metacovariate_effects(fit, level = 0.5)
  data[c("box_lower", "box_upper")] <- quartiles[c("lower", "upper")]
  others <- setdiff(data$metacovariate, "(Intercept)")
  panels <- if (length(others) > 0) utils::head(others, 12) else "(Intercept)"
  data$panel <- factor(data$metacovariate, panels)
  data$term <- factor(data$term, rev(shown))
  data <- data[!is.na(data$panel) & !is.na(data$term), ]

  ggplot2::ggplot(data, ggplot2::aes(y = .data$term)) +
    zero_line() +
    effect_boxes(level, length(shown)) +
    facet_panels("free_x", ncol = min(length(panels), 4)) +
    scale_x_compact() +
    ggplot2::scale_y_discrete(labels = function(x) short_label(x, 35)) +
    ggplot2::labs(
      x = "Shift in the covariate's effect", y = "Cell covariate"
    ) +
    caption(
      if (length(others) == 0) {
        "This fit has no meta-covariates, so these are the effects on a typical
         gene."
      },
      if (length(others) == 0 && is_program_fit(fit)) {
        "What all genes share counts as size, so all but the intercept are near
         zero."
      },
      paste0(
        "Posterior mean, quartiles and ", as_percent(level), " interval."
      ),
      if (is.null(terms)) shown_of(length(shown), length(all_terms), "term"),
      shown_of(length(panels), length(others), "meta-covariate")
    ) +
    theme_cosin() +
    ggplot2::theme(
      legend.position = "bottom", panel.grid.major.y = faint_line()
    )
}

effect_boxes <- function(level, rows) {
  list(
    ggplot2::geom_boxplot(
      ggplot2::aes(
        xmin = .data$lower, xlower = .data$box_lower, xmiddle = .data$estimate,
        xupper = .data$box_upper, xmax = .data$upper,
        fill = interval_side(.data$lower, .data$upper)
      ),
      stat = "identity", orientation = "y", position = "identity",
      width = min(0.6, 0.1 * rows), linewidth = 0.3, key_glyph = "rect"
    ),
    scale_fill_side(level)
  )
}
