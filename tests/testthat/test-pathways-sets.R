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

padded <- data.frame(late = sets$late, early = sets$early[1:7])

test_that("a column for each set gives the same matrix", {
  expect_same_sets(padded)
  expect_same_sets(as.matrix(padded))
  padded$early <- rep_len(sets$early, 7)
  expect_same_sets(padded)
})

test_that("tables of markers and of enrichment give the same matrix", {
  expect_same_sets(data.frame(p = 1:12 / 20, cluster = long$term, long[2]))
  joined <- vapply(sets, paste, "", collapse = "/")
  expect_same_sets(data.frame(ID = names(sets), geneID = joined))
  expect_same_sets(data.frame(set = names(sets), members = I(sets)))
  numbered <- data.frame(gene = long$gene, cluster = rep(3:2, lengths(sets)))
  found <- suppressMessages(pathway_matrix(numbered, genes))
  expect_identical(found, `colnames<-`(expected, 3:2))
  named <- data.frame(cluster = rep(0:1, 6), row.names = genes)
  found <- suppressMessages(pathway_matrix(named, genes))
  expect_identical(unname(found[, "1"]), named$cluster)
  marked <- data.frame(pathway = rep(0:1, 6), row.names = genes)
  expect_identical(ncol(suppressMessages(pathway_matrix(marked, genes))), 1L)
})

test_that("a known heading beats a column of mixed ids", {
  x <- toy_experiment(rowData = list(entrez = 101:112))
  table <- data.frame(
    gs_name = long$term, gene_symbol = c(long$gene[-12], "G4"),
    source_gene = c(paste0("probe", 1:3), 101:109)
  )
  table <- rbind(table, list("early", "G5", "112"))
  expect_identical(suppressMessages(pathway_matrix(table, x)), expected)
})

test_that("files of every layout give the same matrix, also several at once", {
  text <- function(table, separator) {
    rows <- apply(rbind(names(table), as.matrix(table)), 1, function(row) {
      paste(replace(row, is.na(row), ""), collapse = separator)
    })
    paste(rows, collapse = "\n")
  }
  folder <- write_files(
    a.gmx = text(rbind(c("", ""), padded), "\t"),
    gmx.txt = text(rbind("na", padded), "\t"),
    wide.tsv = text(padded, "\t"), long.csv = text(long, ","),
    bare.gmt = paste(names(sets), lapply(sets, paste, collapse = "\t"),
      sep = "\t", collapse = "\n"
    ),
    late.grp = paste(c("# note", sets$late), collapse = "\n"),
    b.grp = paste(c("early", "# a link", sets$early), collapse = "\n")
  )
  for (name in c("a.gmx", "gmx.txt", "wide.tsv", "long.csv", "bare.gmt")) {
    expect_same_sets(file.path(folder, name))
  }
  several <- file.path(folder, c("late.grp", "b.grp"))
  expect_same_sets(several)
  expect_same_sets(as.list(several))
  expect_identical(read_gmt(several), sets)
  expect_identical(read_gmt(file.path(folder, "a.gmx")), sets)
})

test_that("a table of sets may stand below a title", {
  padded$early[6:7] <- ""
  for (title in c("My sets\n", "My sets%s\n\n", "# made in May\nSets\n")) {
    for (separator in c(",", "\t")) {
      for (table in list(long, stats::setNames(long, c("a", "b")), padded)) {
        rows <- do.call(paste, c(rbind(names(table), table), sep = separator))
        text <- paste0(sub("%s", separator, title), as_lines(rows))
        expect_same_sets(write_text(text, tempfile(fileext = ".txt")))
      }
    }
  }
  rows <- c("Sets, by me", "term,gene", paste0(long$term, ",", long$gene))
  expect_same_sets(write_text(as_lines(rows), tempfile(fileext = ".csv")))
})
