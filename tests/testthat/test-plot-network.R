test_that("it draws the linked genes, all edges and the hubs' names", {
  graph <- gene_network(small_fit(), 0.03)
  degree <- igraph::degree(graph)
  plot <- plot_network(small_fit(), threshold = 0.03, n_genes = 5)
  expect_setequal(plot$data$gene, names(degree)[degree > 0])
  expect_equal(plot$data$degree, unname(degree[plot$data$gene]))
  expect_equal(
    sort(plot$layers[[1]]$data$size), sort(igraph::edge_attr(graph, "weight"))
  )
  hubs <- intersect(drawn_text(plot), names(degree))
  expect_equal(
    sort(unname(degree[hubs])), utils::tail(sort(unname(degree)), 5)
  )
  expect_prints(plot_network(small_fit(), n_genes = 0))
})

test_that("a gene takes the colour of the first pathway that holds it", {
  sets <- S4Vectors::metadata(small_cells())$pathways
  data <- plot_network(small_fit(), c("stress", "interferon"))$data
  second <- ifelse(data$gene %in% sets$interferon, "interferon", NA)
  expect_identical(
    as.character(data$pathway),
    ifelse(data$gene %in% sets$stress, "stress", second)
  )
})

test_that("the default pathways skip one that repeats another", {
  edges <- data.frame(from = c(1, 1, 2, 4, 6), to = c(2, 3, 3, 5, 7))
  sets <- list(none = 8:9, pair = 4:5, triangle = 1:3, copy = c(1:3, 9))
  expect_identical(linked_pathways(sets, edges), c("triangle", "pair"))
})

test_that("the layout is the same every time", {
  expect_steady(function() plot_network(small_fit()))
})

test_that("names keep their order and their distance", {
  heights <- spaced_heights(c(0.99, 1, -1, 0.98))
  expect_equal(heights, c(0.9, 1, -1, 0.8))
})

test_that("it says when there is no edge, and needs no pathways", {
  expect_drawn(plot_network(small_fit(), threshold = 1), "Lower the threshold")
  expect_true(all(is.na(plot_network(lean_fit())$data$pathway)))
  expect_prints(plot_network(lean_fit()))
})
