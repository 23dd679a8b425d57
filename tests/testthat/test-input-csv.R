read_text_table <- function(text) {
  table <- read_delimited(write_text(text))
  matrix(table$texts[t(table$codes)],
    ncol = length(table$header), dimnames = list(NULL, table$header)
  )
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

test_that("a title above two columns is no header", {
  table <- read_text_table("My cells\ncell,batch\nc1,a\n")
  expect_identical(table, cbind(cell = "c1", batch = "a"))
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

test_that("fields keep quoted separators and stray quotes", {
  table <- read_text_table("a,b\n5\" end, \"x,\"\"y\"\"\" \n3\" end,\"\"\n")
  expect_identical(c(table), c("5\" end", "3\" end", "x,\"y\"", ""))
  expect_refusal(read_text_table("g,a\n\"B,1\n\"C\",2\n"), "Line 2 .* quote")
})

test_that("what R writes is read back, whatever the names and separator", {
  pieces <- c(letters[1:3], ",", ";", "\"", "'", "a b", "\u00e9", "%s", "{")
  for (seed in 1:30) {
    withr::local_seed(seed)
    x <- matrix(sample(c(0, 0, 1, 12, 1e5, NA), 12, TRUE), 4)
    names <- replicate(7, paste(c("n", sample(pieces, 3)), collapse = ""))
    separator <- sample(c(",", ";", "\t", " "), 1)
    quoted <- paste0("\"", gsub("\"", "\"\"", names), "\"")
    rows <- rbind(c("gene", quoted[5:7]), cbind(quoted[1:4], x))
    text <- paste(apply(rows, 1, paste, collapse = separator), collapse = "\n")
    parts <- read_count_parts(write_text(text))
    expect_identical(as.matrix(parts$values), x)
    expect_identical(unlist(parts$names), names)
  }
})

test_that("damaged tables are read or refused", {
  text <- "# title\ngene;Length;\"c;1\";c2\r\nA;10;1;0\nB;7,5;NA;4\nC;9;0;1\n"
  expect_robust(write_text(text), read_count_parts, 50)
})
