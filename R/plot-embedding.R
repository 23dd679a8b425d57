# `plot_scores()` with an embedding: a panel for each factor.
plot_embedding <- function(fit, embedding, factors, min_stability) {
  places <- embedding_places(fit, embedding)
  shown <- pick_factors(fit, factors, min_stability, usual = 12, most = 36)
  if (length(shown) == 0) {
    return(notice_no_factors(min_stability))
  }
  scores <- factor_scores(fit, min_stability = 0)
  scores <- scores[rownames(places), shown, drop = FALSE]
  cells <- cells_to_draw(nrow(scores), NULL, 20000 %/% sqrt(length(shown)))
  data <- data.frame(
    cell = rownames(scores)[cells],
    panel = rep(in_order(shown), each = length(cells)),
    x = unname(places[cells, 1]), y = unname(places[cells, 2]),
    score = as.vector(scores[cells, ])
  )
  data <- data[order(data$panel, abs(data$score)), ]
  rownames(data) <- NULL
  unplaced <- length(fit_cells(fit)) - nrow(places)
  titles <- lapply(colnames(places), drawable_title)

  ggplot2::ggplot(data, ggplot2::aes(.data$x, .data$y, colour = .data$score)) +
    ggplot2::geom_point(size = point_size(nrow(data)), shape = 16) +
    scale_colour_scores(data, is_signed(fit)) +
    ggplot2::facet_wrap(
      ggplot2::vars(.data$panel),
      labeller = ggplot2::as_labeller(panel_titles(fit, shown))
    ) +
    theme_cosin() +
    ggplot2::theme(
      axis.text = ggplot2::element_blank(),
      axis.ticks = ggplot2::element_blank(), aspect.ratio = 1
    ) +
    ggplot2::labs(x = titles[[1]], y = titles[[2]]) +
    caption(
      "Scores far from zero lie on top. The scale's last colour includes those",
      "beyond it.",
      factors_left_out(fit, factors, shown, min_stability),
      if (unplaced > 0) {
        paste0("Without coordinates: ", count_of(unplaced, "cell"), ".")
      },
      shown_of(length(cells), nrow(scores), "cell", "a sample of")
    )
}

# A function that titles a factor's panel with its name and first two genes.
panel_titles <- function(fit, shown) {
  genes <- short_label(first_genes(fit, shown), 20)
  titles <- trimws(paste(short_label(shown, 24), genes, sep = "\n"))
  function(x) titles[match(x, shown)]
}

# The coordinates of the fitted cells that have both, with the fit's names.
embedding_places <- function(fit, embedding) {
  is_table <- length(dim(embedding)) == 2 && !inherits(embedding, "DimReduc")
  places <- if (is_table && ncol(embedding) == 2) as.matrix(embedding)
  if (!is.numeric(places)) {
    abort_cosin(c(
      "{.arg embedding} must be two columns of numbers, with a row for each
       cell.",
      i = "Pass, say, {.code reducedDim(sce, 'UMAP')[, 1:2]} or
           {.code Embeddings(seurat, 'umap')[, 1:2]}."
    ))
  }
  cells <- match_fitted_cells(fit, rownames(places), nrow(places), "embedding")
  kept <- which(!is.na(cells) & rowSums(is.finite(places)) == 2)
  if (length(kept) == 0) {
    abort_cosin(c(
      "{.arg embedding} has coordinates for none of the fit's cells.",
      i = "Name its rows as they are named: {first_few(fit_cells(fit), 3)}."
    ))
  }
  kept <- kept[order(cells[kept])]
  matrix(places[kept, ], ncol = 2, dimnames = list(
    fit_cells(fit)[cells[kept]], fill_names(colnames(places), 2, "Dimension ")
  ))
}

# Grey at zero, so that every cell shows. It ends near the top of most
# panels, so that neither a few cells nor one rare factor bleaches the rest.
scale_colour_scores <- function(data, signed) {
  tops <- tapply(abs(data$score), data$panel, stats::quantile, 0.995)
  limit <- max(stats::quantile(tops, 0.75), 1)
  colours <- c("#D9D9D9", "#F4A582", "#B2182B")
  ggplot2::scale_colour_gradientn(
    name = "Score", limits = c(if (signed) -limit else 0, limit),
    colours = c(if (signed) c("#2166AC", "#92C5DE"), colours),
    oob = scales::squish, labels = plain_numbers
  )
}
