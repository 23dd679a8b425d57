read_text_table <- function(text) {
  read_delimited(write_text(text))[, , drop = FALSE]
}

test_that("tables as spreadsheets save them are read alike", {
  expected <- cbind(gene = c("A", "B"), c1 = c("1", "3"), c2 = c("2", ""))
  for (text in c(
    "gene,c1,c2\nA,1,2\nB,3,\n",
    "gene;c1;c2\r\nA;1;2\r\nB;3;",
    "gene\tc1\tc2\nA\t1\t2\nB\t3\t\n",
    "sep=;\ngene;c1;c2\nA;1;2\nB;3;\n",
    "My counts,,\n,,\ngene,c1,c2\nA,1,2\n\nB,3,\n,,\n",
    "# made in May\ngene,c1,c2,,\nA,1,2,,\nB,3,,,\n",
    "\"gene\",\"c1\",\"c2\"\n\"A\", 1, 2\n\"B\", 3,\n"
  )) {
    expect_identical(read_text_table(text), expected, info = text)
  }
})

test_that("a header may lack the heading of the row names", {
  table <- read_text_table("c1,c2\nA,1,2\nB,3,4\n")
  expect_identical(colnames(table), c("", "c1", "c2"))
  expect_identical(table[, "c2"], c("2", "4"))
})

test_that("a quoted field may run over lines", {
  table <- read_text_table("cell,note\nc1,\"one,\ntwo\"\nc2,three\n")
  expect_identical(table[, "note"], c("one,\ntwo", "three"))
})

test_that("a broken table is refused by its line", {
  expect_refusal(read_text_table("g,a,b\nA,1,2\n\nB,1\nC,1,2"), "Line 4 .* 2 f")
  expect_refusal(read_text_table("g,a\nA,1\n\"B,1\n"), "Line 3 .* quote")
  expect_refusal(read_text_table("g,a\n"), "at least one row")
})
