test_that("absent names are made up and repeated ones made unique", {
  counts <- as_counts(matrix(1, 2, 3))
  expect_identical(counts$genes, c("gene1", "gene2"))
  expect_identical(counts$cells, c("cell1", "cell2", "cell3"))
  x <- matrix(1, 5, 3, dimnames = list(c("A", "A", NA, "", "A.1"), NULL))
  counts <- expect_report(as_counts(x), "repeated gene names unique: \"A.2\"")
  expect_identical(counts$genes, c("A", "A.2", "gene3", "gene4", "A.1"))
})

test_that("odd names are kept as they are", {
  odd <- c("HLA-DRA", "1-Mar", "a[1,2]", "50%s", "{x}", "IL-1\u03b2")
  x <- toy_counts(7, 6)
  dimnames(x) <- list(c(odd, "other"), odd)
  model <- quiet_model(x, pathways = stats::setNames(list(odd), "{set} 1%"))
  expect_identical(model$genes, rownames(x))
  expect_identical(model$cells, odd)
  expect_identical(names(which(model$w_b[, "{set} 1%"] == 1)), odd)
  x["{x}", ] <- 0
  expect_report(loud_model(x), "no counts: \"[{]x[}]\"")
})

test_that("names in Latin-1 become valid text", {
  expect_identical(as_text("caf\xe9"), "caf\u00e9")
})

test_that("symbols label genes, and names stand in where there is none", {
  x <- toy_counts(3)
  genes <- data.frame(gene = rownames(x), Gene.Symbol = c("ACTB", NA, "ACTB"))
  model <- quiet_model(x, row_data = genes)
  expect_identical(model$symbols, c("ACTB", "G2", "ACTB"))
  ids <- data.frame(gene = sprintf("ENSG%011d", 1:3))
  expect_identical(quiet_model(x, row_data = ids)$symbols, rownames(x))
})
