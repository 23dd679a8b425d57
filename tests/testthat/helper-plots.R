odd_names <- c("HLA-DRA", "a[1,2]", "50%s", "{x}", "IL-1\u03b2")

# A fit whose genes, cells, pathways, levels and terms have awkward names.
odd_cells <- once(function() {
  x <- small_cells()
  sets <- S4Vectors::metadata(x)$pathways[1:5]
  strong <- names(sort(-abs(factor_loadings(small_fit())[, 1])))[1:5]
  genes <- replace(rownames(x), match(strong, rownames(x)), odd_names)
  sets <- lapply(sets, function(set) genes[match(set, rownames(x))])
  dimnames(x) <- list(genes, replace(colnames(x), 1:5, odd_names))
  SummarizedExperiment::colData(x)[[odd_names[5]]] <- rep(odd_names, 24)
  x$group <- rep(odd_names, each = 24)
  S4Vectors::metadata(x)$pathways <- stats::setNames(sets, odd_names)
  x
})

odd_fit <- once(function() {
  x <- odd_cells()
  short_fit(x, ~group, ~gc, S4Vectors::metadata(x)$pathways)
})

# The text that a plot draws, on a device that knows every character.
drawn_text <- function(plot) {
  testthat::skip_if_not(capabilities("cairo"))
  withr::local_cairo_pdf(withr::local_tempfile())
  collect <- function(grob) {
    if (inherits(grob, c("text", "labelgrob"))) {
      return(as.character(grob$label))
    }
    unlist(lapply(c(grob$grobs, grob$children), collect), use.names = FALSE)
  }
  gsub("\n", " ", collect(ggplot2::ggplotGrob(plot)))
}

expect_drawn <- function(plot, text) {
  found <- grepl(text, drawn_text(plot), fixed = TRUE)
  testthat::expect_true(any(found), info = text)
}

expect_prints <- function(plot) {
  withr::local_pdf(NULL)
  testthat::expect_silent(print(plot))
}

# Expects the same plot under any seed, and the generator left as it was.
expect_steady <- function(make) {
  first <- withr::with_seed(1, make())
  withr::local_seed(2)
  before <- globalenv()$.Random.seed
  second <- make()
  expect_prints(second)
  testthat::expect_identical(globalenv()$.Random.seed, before)
  testthat::expect_identical(second$data, first$data)
}
