#' Plot the cells by their factor scores
#'
#' Draws each cell at its posterior mean scores: on a plane for two factors, on
#' every pair of planes for up to six, and against its rank for one. Past 20,000
#' cells a fixed random sample is drawn, which keeps rare groups in view.
#' With an `embedding`, each factor gets a panel of it, coloured by its scores.
#'
#' @section Changing and saving a plot:
#' Add layers, scales and themes as to any ggplot, whose `$data` has the numbers
#' that are drawn. The caption says how to read the figure and what it leaves
#' out; `+ ggplot2::labs(caption = NULL)` removes it. Text is sized for a figure
#' about 7 inches wide. Where the fit has nothing to draw, the plot says why.
#'
#' After [replicate_factors()], a plot's default takes the replicated factors
#' first, and its caption or its panels give the verdicts.
#'
#' The [pdf()] device lacks Greek letters, so there they are spelt out. Save
#' with [cairo_pdf()] to keep them.
#'
#' @inheritParams factor_scores
#' @param factors Factors by name or number, as in `"COSIN3"`, `"P3"` or `3`,
#'   stable or not. `NULL` takes the first two stable ones, or twelve with an
#'   `embedding`.
#' @param colour_by A variable of the cells: the name of a column of their
#'   annotation, or a vector with a value for each. Numbers get a colour bar.
#'   Categories get colours, and past eight also shapes; past 40 the
#'   rarest are pooled. `NA` is grey.
#' @param min_stability The least stability of a factor that `factors = NULL`
#'   takes.
#' @param embedding A matrix or data frame with two coordinates of the cells,
#'   such as `reducedDim(sce, "UMAP")` or Seurat's `Embeddings(x, "umap")`. Its
#'   rows are matched by name, or without names taken in the fitted order. Cells
#'   without coordinates are left out. It does not go with `colour_by`.
#' @return A ggplot.
#' @family plots
#' @examples
#' sce <- example_cells(100, 150)
#' fit <- cosin(sce, iter = 300, verbose = FALSE)
#' plot_scores(fit, colour_by = "cell_type")
#' plot_scores(fit, factors = 1:3, colour_by = sce$batch)
#' pca <- prcomp(factor_scores(fit, scaled = TRUE))
#' plot_scores(fit, embedding = pca$x[, 1:2])
#' @export
plot_scores <- function(fit, factors = NULL, colour_by = NULL,
                        min_stability = 0.5, embedding = NULL) {
  fit <- check_fit(fit)
  if (!is.null(embedding)) {
    if (!is.null(colour_by)) {
      abort_cosin(c(
        "On an {.arg embedding}, the colours are the scores.",
        i = "Leave out {.arg colour_by} or {.arg embedding}."
      ))
    }
    return(plot_embedding(fit, embedding, factors, min_stability))
  }
  written <- substitute(colour_by)
  colour <- cell_variable(fit, colour_by, written, "colour_by")
  shown <- pick_factors(fit, factors, min_stability, usual = 2, most = 6)
  if (length(shown) == 0) {
    return(notice_no_factors(min_stability))
  }
  scores <- factor_scores(fit, min_stability = 0)[, shown, drop = FALSE]
  planes <- max(choose(length(shown), 2), 1)
  cells <- cells_to_draw(nrow(scores), colour$values, 20000 %/% sqrt(planes))
  data <- score_planes(scores, cells)
  data$colour <- rep(colour$values[cells], planes)

  ggplot2::ggplot(data, ggplot2::aes(.data$x, .data$y)) +
    score_points(colour, length(cells) * planes) +
    theme_cosin() +
    score_axes(shown) +
    caption(
      verdict_sentences(fit, shown),
      if (is.null(factors) && length(shown) == 1) {
        "The fit has only one stable factor."
      },
      shown_of(length(cells), nrow(scores), "cell", "a sample of")
    )
}

# A shuffled sample, so that no group hides another, with up to 25 further cells
# of each level. Cells without a value come first, and so lie underneath.
cells_to_draw <- function(n, values, most) {
  shuffled <- fixed_sample(n)
  kept <- seq_len(n) <= most
  if (is.factor(values)) {
    rows <- split(seq_len(n), values[shuffled])
    kept[unlist(lapply(rows, utils::head, 25))] <- TRUE
  }
  cells <- shuffled[kept]
  if (is.null(values)) cells else cells[order(!is.na(values[cells]))]
}

score_planes <- function(scores, cells) {
  if (ncol(scores) == 1) {
    rank <- rank(scores[, 1], ties.method = "first")
    scores <- cbind(rank = rank, scores)
  }
  names <- in_order(colnames(scores))
  pairs <- utils::combn(ncol(scores), 2)
  data.frame(
    cell = rownames(scores)[cells],
    x_factor = rep(names[pairs[1, ]], each = length(cells)),
    y_factor = rep(names[pairs[2, ]], each = length(cells)),
    x = as.vector(scores[cells, pairs[1, ]]),
    y = as.vector(scores[cells, pairs[2, ]])
  )
}

point_size <- function(n) {
  min(2.2, max(0.6, 8 / n^0.27))
}

score_points <- function(colour, n) {
  points <- function(...) {
    ggplot2::geom_point(..., size = point_size(n), alpha = 0.85)
  }
  if (is.factor(colour$values) && nlevels(colour$values) > 0) {
    list(
      points(ggplot2::aes(colour = .data$colour, shape = .data$colour)),
      scale_levels(levels(colour$values), drawable_title(colour$title))
    )
  } else if (is.numeric(colour$values)) {
    list(
      points(ggplot2::aes(colour = .data$colour), shape = 16),
      ggplot2::scale_colour_viridis_c(
        name = drawable_title(colour$title), na.value = muted_colour,
        labels = plain_numbers
      )
    )
  } else {
    plain <- if (is.null(colour)) plot_colours[["blue"]] else muted_colour
    points(colour = plain, shape = 16)
  }
}

score_axes <- function(shown) {
  titles <- lapply(shown, drawable_title)
  if (length(shown) == 1) {
    return(ggplot2::labs(x = "Cells, ranked by score", y = titles[[1]]))
  }
  if (length(shown) == 2) {
    return(ggplot2::labs(x = titles[[1]], y = titles[[2]]))
  }
  list(
    ggplot2::facet_grid(
      ggplot2::vars(.data$y_factor), ggplot2::vars(.data$x_factor),
      scales = "free", switch = "both",
      labeller = ggplot2::as_labeller(function(x) short_label(x, 24))
    ),
    scale_x_compact(),
    ggplot2::scale_y_continuous(breaks = few_breaks),
    ggplot2::labs(x = NULL, y = NULL),
    ggplot2::theme(strip.placement = "outside")
  )
}
