#' Plot which pathways go with which factors
#'
#' Draws [pathway_effects()] as a heat map of pathways by factors, with a dot
#' where the credible interval excludes zero. The other tiles are faded: a
#' factor of a few genes misses most pathways by chance. Pathways are ordered by
#' the factor on which they are highest.
#'
#' @inheritParams plot_scores
#' @inheritSection plot_scores Changing and saving a plot
#' @param factors Factors by name or number, stable or not. `NULL` takes all
#'   stable ones.
#' @param pathways The names of those to draw, in order. `NULL` takes all,
#'   or the 50 with the highest values.
#' @param type The `"enrichment"` of a factor's loadings in a pathway, or
#'   `"gamma"`, the pathway's effect on the chance that a gene is in the
#'   factor. Numeric features have no enrichment: a fit with only those shows
#'   `"gamma"`.
#' @param level The probability of the credible intervals.
#' @return A ggplot.
#' @family plots
#' @examples
#' sce <- example_cells(100, 150)
#' sets <- S4Vectors::metadata(sce)$pathways
#' fit <- cosin(sce, pathways = sets, iter = 300, verbose = FALSE)
#' plot_pathways(fit)
#' @export
plot_pathways <- function(fit, factors = NULL, pathways = NULL,
                          type = c("enrichment", "gamma"), level = 0.9,
                          min_stability = 0.5) {
  fit <- check_fit(fit)
  type <- check_choice(type)
  check_number(level, min = 0, max = 1, open = TRUE)
  shown <- pick_factors(fit, factors, min_stability, usual = Inf)
  features <- feature_names(fit)
  if (!is.null(pathways)) {
    pathways <- pick_names(pathways, features, "pathway", "pathways")
  }
  if (length(features) == 0) {
    return(plot_notice(
      "This fit has no pathways.",
      "Give cosin() gene sets as its argument 'pathways'."
    ))
  }
  if (length(shown) == 0) {
    return(notice_no_factors(min_stability))
  }
  if (length(pathway_genes(fit)) == 0) type <- "gamma"
  effects <- pathway_effects(
    fit,
    level = level, min_stability = if (is.null(factors)) min_stability else 0
  )
  data <- pathway_tiles(effects, type, shown)
  rows <- pathways %||% leading_pathways(data, 50)
  data$pathway <- factor(data$pathway, rev(rows))
  data <- data[!is.na(data$pathway), ]

  title <- if (type == "gamma") "Effect on\ninclusion" else "Enrichment\n(log2)"
  ggplot2::ggplot(data, ggplot2::aes(.data$factor, .data$pathway)) +
    ggplot2::geom_tile(
      ggplot2::aes(fill = .data$value),
      colour = "white", linewidth = 0.3
    ) +
    ggplot2::geom_tile(
      data = data[which(!data$clear), ], fill = "white", alpha = 0.75
    ) +
    ggplot2::geom_point(data = data[which(data$clear), ], size = 0.7) +
    scale_fill_signed(data$value, title) +
    ggplot2::scale_x_discrete(name = NULL, expand = c(0, 0)) +
    ggplot2::scale_y_discrete(
      name = NULL, expand = c(0, 0), labels = short_label
    ) +
    caption(
      paste("Dots: the", as_percent(level), "interval excludes zero."),
      "Other tiles are faded.",
      if (anyNA(data$value)) "Grey: not defined.",
      if (is.null(pathways)) {
        shown_of(length(rows), length(features), "pathway", "the highest")
      }
    ) +
    theme_cosin() +
    ggplot2::theme(
      axis.line = ggplot2::element_blank(),
      axis.ticks = ggplot2::element_blank(),
      axis.text = ggplot2::element_text(
        size = if (length(rows) > 30 || length(shown) > 20) 6.5 else 8
      ),
      axis.text.x = ggplot2::element_text(angle = 90, hjust = 1, vjust = 0.5)
    )
}

pathway_tiles <- function(effects, type, shown) {
  effects <- effects[effects$factor %in% shown, ]
  columns <- switch(type,
    gamma = c("estimate", "lower", "upper"),
    enrichment = c("enrichment", "enrichment_lower", "enrichment_upper")
  )
  data.frame(
    factor = factor(effects$factor, shown),
    pathway = as.character(effects$pathway),
    value = effects[[columns[1]]],
    clear = excludes_zero(effects[[columns[2]]], effects[[columns[3]]])
  )
}

# The `most` pathways of highest value, by the factor where each peaks.
leading_pathways <- function(tiles, most) {
  tiles <- tiles[order(-tiles$value), ]
  peaks <- utils::head(tiles[!duplicated(tiles$pathway), ], most)
  peaks$pathway[order(peaks$factor)]
}
