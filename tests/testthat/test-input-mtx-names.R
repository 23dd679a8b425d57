# Square, so that only the tool can tell the orientation.
x <- toy_counts(4, 4) + 0
rownames(x) <- sprintf("ENSG%011d", 1:4)
symbols <- c("ACTB", "LYZ", "CD3E", "CD3")
genes <- data.frame(
  ID = rownames(x), Symbol = symbols,
  Type = rep(c("Gene Expression", "Antibody Capture"), c(3, 1))
)
row_data <- function(x) as.list(SummarizedExperiment::rowData(x))

test_that("lists that were saved again give the same names", {
  for (how in list(
    list(), list(quote = FALSE), list(sep = "\t"), list(sep = ";"),
    list(sep = ",", col.names = NA), list(row.names = FALSE, col.names = FALSE),
    list(row.names = FALSE, col.names = FALSE, quote = FALSE),
    list(row.names = c(2, 5, 6, 9), col.names = FALSE, sep = "\t")
  )) {
    folder <- write_files(tenx_text(x))
    if (is.numeric(how$row.names)) how$row.names <- paste(how$row.names)
    save <- function(table, name) {
      do.call(utils::write.table, c(list(table, file.path(folder, name)), how))
    }
    save(genes, "features.tsv")
    save(colnames(x), "barcodes.tsv")
    found <- read_counts(folder)
    expect_identical(dense_assay(found), x)
    expect_identical(row_data(found), as.list(genes))
  }
})

test_that("a type with a tab in it is mended, and mixed separators refused", {
  read <- function(...) read_counts(write_files(tenx_text(x, symbols, ...)))
  for (space in c("(y) ", "(.) ")) {
    type <- sub(space, "\\1\t", genes$Type)
    expect_identical(row_data(read(type)), as.list(genes))
  }
  expect_identical(
    row_data(read(paste0(genes$Type, "\tchr1\t1\t2"))), as.list(genes)
  )
  files <- tenx_text(x)
  files[3] <- sub("\tGene", " Gene", files[3])
  expect_refusal(read_counts(write_files(files)), "fields of .*features.tsv")
})

test_that("names may hold spaces, and ids be numbers", {
  dimnames(x) <- list(c(1, 2, 9, 10), paste("day 1", colnames(x)))
  found <- read_counts(write_files(tenx_text(x, symbols)))
  expect_identical(dense_assay(found), x)
  folder <- write_files(tenx_text(x))
  write_files(barcodes.tsv = "a\n", folder = folder)
  expect_refusal(read_counts(folder), "\"barcodes.tsv\" 1 barcode")
})

test_that("kb, Parse and alevin-fry have their cells in rows", {
  lines <- lapply(dimnames(x), as_lines)
  matrix <- mtx_text(t(x))
  kb <- read_counts(write_files(
    cells_x_genes.total.mtx = matrix, cells_x_genes.genes.txt = lines[[1]],
    cells_x_genes.barcodes.txt = lines[[2]],
    cells_x_genes.genes.names.txt = as_lines(symbols)
  ))
  parse <- read_counts(write_files(
    count_matrix.mtx = matrix,
    all_genes.csv = as_lines(c(
      "gene_name,gene_id,genome", paste0(symbols, ",", rownames(x), ",hg38")
    )),
    cell_metadata.csv = as_lines(
      c("bc_wells,sample", paste0(colnames(x), ",s"))
    )
  ))
  alevin <- read_counts(write_files(
    quants_mat.mtx = matrix, quants_mat_cols.txt = lines[[1]],
    quants_mat_rows.txt = lines[[2]]
  ))
  for (found in list(kb, parse, alevin)) expect_identical(dense_assay(found), x)
  expect_identical(row_data(kb)$Symbol, symbols)
  expect_identical(row_data(parse)$Symbol, symbols)
  expect_identical(parse$sample, rep("s", 4))

  folder <- write_files(tenx_text(x)[-1], matrix.mtx = matrix)
  expect_identical(dense_assay(read_counts(folder, cells = "rows")), x)
})

test_that("alevin-fry's three states of splicing are added up", {
  states <- paste0(rownames(x), rep(c("", "-U", "-A"), each = 4))
  folder <- write_files(
    quants_mat.mtx = mtx_text(t(rbind(x, 2 * x, 4 * x))),
    quants_mat_cols.txt = as_lines(states),
    quants_mat_rows.txt = as_lines(colnames(x))
  )
  found <- expect_report(read_counts(folder), "unspliced")
  expect_identical(dense_assay(found), 7 * x)
})
