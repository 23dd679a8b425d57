#' Plot which pathways go with which factors
#'
#' Draws a heat map of the fit's pathways by factors. With `type = "fdr"` it
#' shows the test of [factor_enrichment()], with a dot where the false discovery
#' rate is below 5%: use this to name factors. The other types show
#' [pathway_effects()], with a dot where the credible interval excludes zero,
#' which some do by chance. Tiles without a dot are faded. Pathways are ordered
#' by the factor on which they are highest.
#'
#' @inheritParams plot_scores
#' @inheritSection plot_scores Changing and saving a plot
#' @param factors Factors by name or number, stable or not. `NULL` takes all
#'   stable ones.
#' @param pathways The names of those to draw, in order. `NULL` takes all,
#'   or the 50 with the highest values.
#' @param type The `"enrichment"` of a factor's loadings in a pathway;
#'   `"gamma"`, the pathway's effect on the chance that a gene is in the
#'   factor; or `"fdr"`, minus log10 of the false discovery rate, up to 10, and
#'   negative for genes that go down. Numeric features have only `"gamma"`,
#'   which a fit with only those shows.
#' @param level The probability of the credible intervals.
#' @return A ggplot.
#' @family plots
#' @examples
#' sce <- example_cells(100, 150)
#' sets <- S4Vectors::metadata(sce)$pathways
#' fit <- cosin(sce, pathways = sets, iter = 300, verbose = FALSE)
#' plot_pathways(fit, type = "fdr")
#' plot_pathways(fit)
#' @export
plot_pathways <- function(fit, factors = NULL, pathways = NULL,
                          type = c("enrichment", "gamma", "fdr"),
                          level = 0.9, min_stability = 0.5) {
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
      fit_again_with(fit, "gene sets", "pathways")
    ))
  }
  if (length(shown) == 0) {
    return(notice_no_factors(min_stability))
  }
  if (length(pathway_genes(fit)) == 0) type <- "gamma"
  data <- if (type == "fdr") {
    fdr_tiles(fit, shown, min_stability)
  } else {
    least <- if (is.null(factors)) min_stability else 0
    pathway_tiles(pathway_effects(fit, level, least), type, shown)
  }
  ranked <- data
  if (type == "fdr") ranked$value <- abs(ranked$value)
  rows <- pathways %||% leading_pathways(ranked, 50)
  data$pathway <- factor(data$pathway, rev(rows))
  data <- data[!is.na(data$pathway), ]

  ggplot2::ggplot(data, ggplot2::aes(.data$factor, .data$pathway)) +
    ggplot2::geom_tile(
      ggplot2::aes(fill = .data$value),
      colour = "white", linewidth = 0.3
    ) +
    ggplot2::geom_tile(
      data = data[which(!data$clear), ], fill = "white", alpha = 0.75
    ) +
    ggplot2::geom_point(data = data[which(data$clear), ], size = 0.7) +
    pathway_fill(fit, type, data$value) +
    ggplot2::scale_x_discrete(
      name = NULL, expand = c(0, 0), labels = function(x) short_label(x, 30)
    ) +
    ggplot2::scale_y_discrete(
      name = NULL, expand = c(0, 0), labels = short_label
    ) +
    caption(
      verdict_sentences(fit, shown),
      meaning_of_dots(fit, type, level), "Other tiles are faded.",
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

pathway_fill <- function(fit, type, values) {
  if (type == "fdr" && !is_signed(fit)) {
    return(scale_fill_positive(values, "Minus\nlog10 FDR"))
  }
  scale_fill_signed(values, switch(type,
    gamma = "Effect on\ninclusion", enrichment = "Enrichment\n(log2)",
    fdr = "Signed\nlog10 FDR"
  ))
}

meaning_of_dots <- function(fit, type, level) {
  if (type == "fdr") {
    paste0(
      if (is_signed(fit)) "Red: genes go up; blue: down. ",
      "Dots: the false discovery rate is below ",
      as_percent(naming_rate), "."
    )
  } else {
    paste("Dots: the", as_percent(level), "interval excludes zero.")
  }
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

# The rate is over the stable factors and those shown, so that choosing among
# the stable ones leaves it as it is.
fdr_tiles <- function(fit, shown, min_stability) {
  tested <- union(names(stable_factors(fit, min_stability)), shown)
  tests <- enrichment_table(
    fit, select_factors(fit, tested), pathway_members(fit)
  )
  tests <- tests[tests$factor %in% shown, ]
  sign <- ifelse(tests$direction == "up", 1, -1)
  data.frame(
    factor = factor(tests$factor, shown), pathway = tests$pathway,
    value = sign * pmin(-log10(tests$fdr), 10), clear = tests$fdr < naming_rate
  )
}

# The `most` pathways of highest value, by the factor where each peaks.
leading_pathways <- function(tiles, most) {
  tiles <- tiles[order(-tiles$value), ]
  peaks <- utils::head(tiles[!duplicated(tiles$pathway), ], most)
  peaks$pathway[order(peaks$factor)]
}
