test_that("tables of genes have symbols where the rows are ids", {
  x <- small_cells()
  symbols <- rownames(x)
  rownames(x) <- sprintf("ENSG%011d", seq_along(symbols))
  SummarizedExperiment::rowData(x)$symbol <- symbols
  x$donor <- rep(1:6, 20)
  x$arm <- x$donor > 3
  fits <- list(
    quiet_programs(x, ~batch),
    cosin(x, ~batch, method = "fast", seed = 1, threads = 1, verbose = FALSE)
  )
  tables <- c(
    lapply(fits, covariate_effects), lapply(fits, factor_genes),
    list(suppressMessages(compare_genes(x, ~arm, "donor")))
  )
  for (table in tables) {
    expect_gt(nrow(table), 0)
    expect_identical(
      as.list(table)[ncol(table)],
      list(symbol = symbols[match(table$gene, rownames(x))])
    )
  }
  expect_false("symbol" %in% names(covariate_effects(small_fit())))
})

test_that("a saved table of factors keeps its top genes' directions", {
  fit <- small_fit()
  loadings <- fit$factors$loadings$mean
  fit$factors$loadings$mean <- loadings * rep_len(c(1, -1), nrow(loadings))
  path <- withr::local_tempfile()
  utils::write.csv(summary(fit)$factors, path)
  saved <- utils::read.csv(path)
  genes <- strsplit(saved$top_genes, ", ")
  entries <- cbind(unlist(genes), rep(saved$factor, lengths(genes)))
  expected <- ifelse(factor_loadings(fit)[entries] > 0, "up", "down")
  expect_setequal(expected, c("up", "down"))
  expect_identical(unlist(strsplit(saved$top_directions, ", ")), expected)
  expect_identical(summary(noise_fit())$factors$top_directions, character())
})
