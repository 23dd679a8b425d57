genes <- paste0("G", 1:12)
sets <- list(late = genes[4:10], early = genes[1:5])
expected <- vapply(sets, function(set) as.integer(genes %in% set), integer(12))
rownames(expected) <- genes
long <- data.frame(term = rep(names(sets), lengths(sets)), gene = unlist(sets))

expect_same_sets <- function(pathways) {
  expect_identical(suppressMessages(pathway_matrix(pathways, genes)), expected)
  w_b <- quiet_model(toy_counts(), pathways = pathways)$w_b
  expect_identical(as.matrix(w_b), cbind(`(Intercept)` = 1, expected))
}

test_that("lists, files and long tables give the same matrix", {
  expect_same_sets(sets)
  expect_same_sets(lapply(sets, function(set) factor(c(set, set, NA, "X"))))
  lines <- paste0(names(sets), "\t\t", lapply(sets, paste, collapse = "\t"))
  expect_same_sets(write_text(paste(lines, collapse = "\n")))
  expect_same_sets(long)
  expect_same_sets(as.matrix(long))
  expect_same_sets(utils::stack(sets))
  expect_same_sets(data.frame(
    gs_cat = "H", gs_name = long$term, gene_symbol = long$gene,
    entrez_gene = 1:12, human_gene_symbol = rev(long$gene)
  ))
  expect_same_sets(data.frame(
    gene_symbol = long$gene, ncbi_gene = "1", db_gene_symbol = rev(long$gene),
    gs_id = "M1", gs_name = long$term, gs_collection = "H"
  ))
})

test_that("matrices are matched by name, either way round", {
  shuffled <- rbind(expected[10:1, ], X = 1L)
  sparse <- Matrix::Matrix(shuffled, sparse = TRUE)
  for (pathways in list(
    shuffled, t(shuffled), shuffled == 1, sparse, Matrix::t(sparse > 0),
    as.data.frame(shuffled), as.data.frame(t(shuffled)),
    data.frame(gene = rownames(shuffled), shuffled, row.names = NULL),
    `rownames<-`(expected, NULL), table(long$gene, long$term)[, names(sets)]
  )) {
    expect_same_sets(pathways)
  }
})

test_that("a GeneSetCollection gives the same matrix", {
  skip_if_not_installed("GSEABase")
  expect_same_sets(GSEABase::GeneSetCollection(
    GSEABase::GeneSet(sets$late, setName = "late"),
    GSEABase::GeneSet(sets$early, setName = "early")
  ))
})

test_that("numeric Entrez ids match as text", {
  ids <- c(1e5, 983, 60)
  set <- ids[1:2]
  for (pathways in list(list(a = set), data.frame(s = "a", g = set))) {
    matched <- suppressMessages(pathway_matrix(pathways, ids, min_size = 1))
    expect_identical(matched[, "a"], c(`100000` = 1L, `983` = 1L, `60` = 0L))
  }
})

test_that("what holds no sets is refused", {
  refuses <- function(x, pattern) {
    expect_refusal(pathway_matrix(x, genes), pattern)
  }
  refuses(genes, "named list")
  refuses(list(kegg = sets), "are not: \"kegg\"")
  refuses(data.frame(a = "x", b = "y", c = "G1"), "which column")
  refuses(matrix(1, 3, 3), "no gene names")
  refuses(expected * NA, "missing or infinite")
  refuses(list(a = character()), "hold no genes")
})
