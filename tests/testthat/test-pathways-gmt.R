test_that("untidy GMT files give the same sets", {
  expected <- list(`Cell cycle` = c("CDK1", "PLK1"), Stress = "FOS")
  for (text in c(
    "Cell cycle\tna\tCDK1\tPLK1\nStress\tna\tFOS\n",
    "\ufeffCell cycle\t\tCDK1\tPLK1\r\nStress\t\tFOS",
    "Cell cycle\tna\tCDK1\tPLK1\t\t\r\r\t\t\t\rStress\tna\tFOS\t\t\t\r",
    "\"Cell cycle\"\t\"a\tb\"\t\"CDK1\"\t\"PLK1\"\nStress\t5\" end\tFOS\n",
    "Cell cycle\t\tCDK1,1.0\tPLK1,-2e-3\nStress\t\t\"FOS,1\"\n",
    "# sets\nCell\u00a0cycle \tna\t CDK1\tPLK1\tCDK1\n\nStress\tna\tFOS \n"
  )) {
    for (encoding in c("UTF-8", "UTF-16LE")) {
      mark <- if (encoding != "UTF-8") "\ufeff"
      path <- write_text(paste0(mark, text), encoding = encoding)
      expect_identical(read_gmt(path), expected, info = text)
    }
  }
})

test_that("empty and repeated sets are kept for matching to judge", {
  sets <- read_gmt(write_text("a\tna\tNA\ta[1,2]\na\tna\n"))
  expect_identical(sets, list(a = c("NA", "a[1,2]"), a = character()))
})

test_that("other files are refused, and dates reported", {
  expect_refusal(read_gmt(write_text("")), "is empty")
  expect_refusal(read_gmt(write_text("a,na,CDK1,PLK1\n")), "line 1 .* tabs")
  expect_refusal(read_gmt(write_text("a\tCDK1\na\tPLK1\n")), "data frame")
  expect_report(read_gmt(write_text("a\tna\t2-Sep\n")), "dates: \"2-Sep\"")
})

test_that("Hallmark is read as GSEABase reads it", {
  skip_if_not_installed("GSEABase")
  path <- shared_path("data", "hallmark.gmt")
  expected <- GSEABase::geneIds(suppressWarnings(GSEABase::getGmt(path)))
  expect_identical(read_gmt(path), expected)
})

test_that("damaged files of sets are read or refused", {
  text <- "a\tna\tG1\t\"G2\"\nb\t\tG3,1.0\tG4\nc\tx y\tG1\n"
  for (extension in c(".gmt", ".gmx", ".txt")) {
    path <- write_text(text, tempfile(fileext = extension))
    expect_robust(path, function(path) {
      pathway_matrix(path, paste0("G", 1:5), min_size = 1)
    }, 12)
  }
})
