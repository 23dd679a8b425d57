genes <- paste0("G", 1:12)

test_that("useless sets are dropped in one message, and genes kept", {
  sets <- list(
    a = genes[1:5], small = genes[1:4], empty = character(), foreign = "X",
    copy = c(genes[5:1], "X"), all = genes, a = genes[2:7]
  )
  matched <- expect_report(
    pathway_matrix(sets, genes),
    paste(
      "Using 2 of 7 pathways, with 7 of the 12 genes; dropped 1 repeated,",
      "1 with every gene, 1 with fewer than 5 genes, 2 with none"
    )
  )
  expect_identical(dimnames(matched), list(genes, c("a", "a.1")))
})

test_that("top keeps the largest sets, in their order", {
  sets <- list(a = genes[1:6], b = c(genes[1:5], letters), c = genes[1:9])
  matched <- suppressMessages(pathway_matrix(sets, genes, top = 2))
  expect_identical(colSums(matched), c(a = 6, c = 9))
  expect_refusal(pathway_matrix(sets, genes, top = 0), "`top` must be")
  expect_refusal(pathway_matrix(sets, NULL), "`genes` must be")
})

test_that("sets are judged among the fitted genes", {
  sets <- list(a = genes[5:12])
  model <- expect_report(
    loud_model(toy_counts(), pathways = sets, subset_row = 1:7),
    "Using 0 of 1 pathway", "sccosin_warning"
  )
  expect_identical(colnames(model$w_b), "(Intercept)")
})

test_that("small sets that pathway_matrix() kept reach the model", {
  sets <- suppressMessages(
    pathway_matrix(list(pair = genes[1:2]), genes, min_size = 2)
  )
  model <- quiet_model(toy_counts(), pathways = sets)
  expect_equal(model$w_b[, "pair"], sets[, "pair"])
})
