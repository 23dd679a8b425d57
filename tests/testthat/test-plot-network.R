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

test_that("the names of crowded hubs stay near them, and apart", {
  hubs <- expand.grid(x = 0.8 + 1:4 / 50, y = 1:4 / 50, label = "CCNB1")
  hubs$label <- as.character(hubs$label)
  places <- label_places(hubs, hubs)
  expect_lt(max(abs(places - hubs[c("x", "y")])), 0.5)
  expect_true(all(dist(places$label_x) > 0.14 | dist(places$label_y) > 0.08))
})

test_that("it says when there is no edge, and needs no pathways", {
  expect_drawn(plot_network(small_fit(), threshold = 1), "Lower the threshold")
  expect_true(all(is.na(plot_network(lean_fit())$data$pathway)))
  expect_prints(plot_network(lean_fit()))
})
