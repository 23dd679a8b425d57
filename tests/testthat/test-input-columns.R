expect_same_fit <- function(model, reference) {
  model$counts <- all_cells(model$counts)
  reference$counts <- all_cells(reference$counts)
  expect_identical(model, reference)
}

with_rows <- function(names) {
  extra <- matrix(seq_len(9 * length(names)) * 100L, length(names))
  rbind(toy_counts(), `rownames<-`(extra, names))
}

test_that("rows that are not genes change nothing", {
  sets <- list(a = paste0("G", 2:8))
  reference <- quiet_model(toy_counts(), pathways = sets, ntop = 10)
  for (names in list(
    c("__no_feature", "__ambiguous"), c("--no-feature", "X__not_aligned"),
    c("N_unmapped", "N_noFeature"), c("ERCC-00002", "NegControlProbe_00042")
  )) {
    x <- with_rows(names)[c(13, 1:12, 14), ]
    model <- expect_report(
      loud_model(x, pathways = sets, ntop = 10), "Left 2 rows out"
    )
    expect_same_fit(model, reference)
  }
  x <- with_rows(c("CD3", "guide"))
  type <- rep(c("Gene Expression", "Antibody Capture", "Custom"), c(12, 1, 1))
  model <- quiet_model(x,
    pathways = sets, ntop = 10, row_data = data.frame(Type = type)
  )
  expect_same_fit(model, reference)
})

test_that("genes with such names or types, and antibodies alone, are fitted", {
  x <- with_rows(c("ERCC1", "SUM1", "N"))
  kinds <- data.frame(feature_type = rep(c("protein_coding", "lncRNA"), 7:8))
  expect_length(quiet_model(x, row_data = kinds)$genes, 15)
  kinds$feature_type <- "Antibody Capture"
  expect_length(quiet_model(x, row_data = kinds)$genes, 15)
})

test_that("subset_row fits such rows, which stay out of the depth", {
  x <- with_rows(c("CD3_TotalSeqB", "CD4_TotalSeqB"))
  model <- quiet_model(x, subset_row = c(1:5, 14))
  expect_identical(model$genes, rownames(x)[c(1:5, 14)])
  expect_identical(dense_cells(model$counts), unname(x[c(1:5, 14), ]) + 0)
  expect_identical(model$x, quiet_model(toy_counts())$x)
  expect_equal(specify_new_cells(model, x)$x, model$x)
})

test_that("columns that describe genes go to the row data", {
  x <- toy_counts()
  length <- 100 * 1:12
  table <- data.frame(
    Geneid = rownames(x), Chr = "1", Start = 1:12, End = 2:13, Strand = "+",
    Length = length, x, note = "none", row.names = NULL
  )
  path <- withr::local_tempfile()
  writeLines("# Program:featureCounts; Command:\"featureCounts\" \"-a\"", path)
  suppressWarnings(utils::write.table(table, path,
    sep = "\t", append = TRUE, quote = FALSE, row.names = FALSE
  ))
  numbered <- withr::local_tempfile()
  utils::write.csv(table, numbered)
  for (input in list(
    table, data.frame(table[-1], row.names = table$Geneid), path, numbered,
    utils::read.csv(numbered), cbind(Length = length, x)
  )) {
    counts <- expect_report(as_counts(input), "not as cells: .*\"Length\"")
    expect_identical(list(counts$genes, counts$cells), dimnames(x))
    expect_identical(dense_cells(counts$source), unname(x) + 0)
    expect_equal(counts$row_data$Length, length)
  }
  expect_refusal(as_counts(toy_experiment(cbind(length, x))), "\"length\"")
})

test_that("annotation has many headings, and start and end may be samples", {
  expect_true(all(describes_genes(c("gene_length_kb", "tx_len", "NCBI id"))))
  expect_length(as_counts(data.frame(start = 1:2, end = 1:2))$cells, 2)
})
