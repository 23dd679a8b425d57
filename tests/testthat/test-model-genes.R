test_that("genes without counts are dropped, and odd ones kept", {
  x <- toy_counts(6)
  x[2, ] <- 0
  x[3, ] <- NA
  x[4, ] <- c(1, rep(0, 8))
  x[5, ] <- 3
  x[6, 2] <- 1e7
  model <- expect_report(loud_model(x), "Dropped 2 genes .* \"G2\" and \"G3\"")
  expect_identical(dense_cells(model$counts), unname(x[-(2:3), ]))
})

test_that("subset_row means the same as names, indices or logicals", {
  x <- toy_counts()
  wanted <- c("G9", "G2", "G5")
  for (subset in list(
    wanted, factor(wanted), c(9, 2, 5, 2), rownames(x) %in% wanted,
    -c(1, 3, 4, 6:8, 10:12)
  )) {
    model <- suppressWarnings(quiet_model(x, subset_row = subset, ntop = 2))
    expect_identical(model$genes, c("G2", "G5", "G9"))
  }
})

test_that("a bad subset_row is refused", {
  refuses <- function(subset, pattern) {
    expect_refusal(quiet_model(toy_counts(), subset_row = subset), pattern)
  }
  refuses(c("G1", "ACTB"), "1 gene not in `x`: \"ACTB\"")
  refuses(c(1, 13, 1.5, 0), "from 1 to 12, not 13, 1.5 and 0")
  refuses(c(TRUE, FALSE), "each of the 12 genes")
  refuses(c(1, NA), "NA")
  refuses(list(1), "names, indices or logicals")
  refuses(character(), "at least 2 genes")
})

test_that("ntop keeps the most variable genes, in their order", {
  x <- toy_counts() + 20
  x[10, 1:4] <- 0
  x[3, 5:6] <- 0
  for (rule in c("residuals", "deviance")) {
    model <- expect_report(
      loud_model(x, ntop = 2, choice = gene_choice(rule)),
      paste("Fitting the 2 of 12 genes with the highest", substr(rule, 1, 8))
    )
    expect_identical(model$genes, c("G3", "G10"))
  }
})

test_that("a cell with counts only in genes that were not chosen is named", {
  x <- toy_counts() + 20
  x[10, c(1:4, 7)] <- 0
  x[3, 5:7] <- 0
  x[3, 8] <- NA
  x[10, 8] <- 0
  expect_report(
    quiet_model(x, ntop = 2), "2 cells with no counts .* \"c7\" and \"c8\"",
    "sccosin_warning"
  )
})

test_that("subset_row takes symbols where the rows are ids", {
  x <- toy_counts(4)
  rownames(x) <- sprintf("ENSG%011d.2", 1:4)
  symbols <- data.frame(gene_name = c("A", "B", "C", "A"))
  model <- suppressWarnings(
    quiet_model(x, subset_row = c("A", "ENSG00000000002"), row_data = symbols)
  )
  expect_identical(model$genes, rownames(x)[-3])
})

test_that("exclude_row acts before ntop, and not on the depth", {
  x <- toy_counts() + 20
  x[10, 1:4] <- 0
  x[3, 5:6] <- 0
  x[5, 7:8] <- 0
  for (out in list("G10", 10, rownames(x) == "G10", -c(1:9, 11:12))) {
    model <- expect_report(
      loud_model(x, ntop = 2, exclude_row = out), "Fitting the 2 of 11 genes"
    )
    expect_identical(model$genes, c("G3", "G5"))
    expect_identical(model$x, quiet_model(x)$x)
  }
  genes <- function(...) quiet_model(x, ...)$genes
  expect_identical(genes(exclude_row = character()), rownames(x))
  expect_identical(genes(exclude_row = 1:9), c("G10", "G11", "G12"))
  expect_identical(genes(subset_row = 1:3, exclude_row = 2), c("G1", "G3"))
  expect_refusal(genes(exclude_row = "MT-CO1"), "`exclude_row` names 1 gene")
  expect_refusal(genes(exclude_row = 1:11), "at least 2 genes.*`exclude_row`")

  rownames(x)[1:3] <- c("N_unmapped", "MT", "MT")
  expect_identical(genes(exclude_row = c("MT", "G4")), rownames(x)[5:12])
  fit <- cosin(x, exclude_row = 2:4, method = "fast", verbose = FALSE)
  expect_identical(fit$model$genes, rownames(x)[5:12])
})

test_that("ntop does not choose within subset_row, and says so", {
  x <- toy_counts()
  model <- expect_report(
    loud_model(x, subset_row = 1:6, ntop = 3), "all 6 genes.*`exclude_row`"
  )
  expect_identical(model, expect_silent(loud_model(x, subset_row = 1:6)))
})
