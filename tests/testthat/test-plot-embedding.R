places_of <- function(fit) {
  cells <- rownames(factor_scores(fit))
  matrix(seq_len(2 * length(cells)), ncol = 2, dimnames = list(
    cells, c("UMAP1", "UMAP2")
  ))
}

test_that("each cell has its place and its score, under either model", {
  programs <- edit_factors(model_fit(), names = c(P1 = "{x}"), drop = "P2")
  for (fit in list(programs, small_fit())) {
    places <- places_of(fit)
    scores <- factor_scores(fit)
    plot <- plot_scores(fit, embedding = places[rev(rownames(places)), ])
    data <- plot$data
    expect_identical(levels(data$panel), colnames(scores))
    expect_identical(nrow(data), length(scores))
    expect_equal(cbind(data$x, data$y), unname(places[data$cell, ]))
    expect_equal(data$score, scores[cbind(data$cell, as.character(data$panel))])
    unnamed <- as.data.frame(unname(places))
    expect_identical(plot_scores(fit, embedding = unnamed)$data, data)
    expect_prints(plot)
  }
})

test_that("a panel's title has the factor's first genes", {
  genes <- factor_genes(model_fit(), "P2")$symbol[1:2]
  titles <- panel_titles(model_fit(), c("P1", "P2"))
  expect_identical(titles("P2"), paste0("P2\n", toString(genes)))
})

test_that("cells without coordinates are left out, and counted", {
  places <- places_of(model_fit())[-1, ]
  places[1, 2] <- NA
  plot <- plot_scores(model_fit(), "P1", embedding = places)
  expect_setequal(plot$data$cell, rownames(places)[-1])
  expect_match(gsub("\n", " ", plot$labels$caption), "coordinates: 2 cells")
})

test_that("an embedding that does not fit is refused", {
  refused <- function(embedding, pattern, ...) {
    expect_error(plot_scores(model_fit(), embedding = embedding, ...), pattern,
      class = "sccosin_error"
    )
  }
  places <- places_of(model_fit())
  refused("UMAP", "two columns")
  refused(cbind(places, 1), "two columns")
  refused(data.frame(places[, 1], "a"), "two columns")
  refused(unname(places)[-1, ], "absent")
  refused(places_of(small_fit()), "none of")
  refused(places, "colours are the scores", colour_by = "batch")
})
