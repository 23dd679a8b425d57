test_that("a genome is chosen, whatever the genomes and genes are called", {
  x <- toy_counts(5, 3) + 0
  for (genomes in list(
    c("GRCh38_", "HSV1___"), c("GRCh38_____", "SARS_CoV_2_"),
    c("hg_38_", "hg_19_"), c("hg19_", "HSV_11_")
  )) {
    padded <- length(unique(nchar(genomes))) == 1
    prefix <- c(rep(genomes, each = 2), "")
    virus <- c(if (padded) "UL_1" else "UL1", "UL2")
    symbols <- paste0(prefix, c("CD3E", "Y_RNA", virus, "CD3_TotalSeqB"))
    rownames(x) <- c(paste0(genomes[1], "ENSG0", 1:2), symbols[3:5])
    type <- rep(c("Gene Expression", "Antibody Capture"), c(4, 1))
    folder <- write_files(tenx_text(x, symbols, type))
    read <- function(k) {
      dense_assay(read_counts(folder, genome = sub("_+$", "", genomes[k])))
    }
    expect_identical(read(1), x[c(1, 2, 5), ])
    expect_identical(read(2), x[3:5, ])
  }
})

test_that("an underscore in a gene's name makes no genome", {
  expect_null(genome_prefixes(list(ID = c("a_1", "a_2", "b_1"))))
  expect_null(genome_prefixes(
    list(ID = c("Y_RNA_1", "E1"), Symbol = c("Y_RNA", "CD3E"))
  ))
  genes <- list(ID = c("fly_FBgn1", "worm_WB1"), Symbol = c("fly_w", "worm_x"))
  expect_identical(genome_prefixes(genes), c("fly", "worm"))
})
