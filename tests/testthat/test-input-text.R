lines <- c("caf\u00e9\tone", "", "two")

test_that("line ends, marks and encodings give the same lines", {
  for (end in c("\n", "\r\n", "\r", "\r\r\n")) {
    text <- paste(lines, collapse = end)
    expect_identical(read_text_lines(write_text(text)), lines)
    for (encoding in c("UTF-8", "UTF-16LE", "UTF-16BE")) {
      path <- write_text(paste0("\ufeff", text), encoding = encoding)
      expect_identical(read_text_lines(path), lines)
    }
    path <- write_text(text, encoding = "latin1")
    expect_identical(expect_report(read_text_lines(path), "Latin-1"), lines)
  }
})

test_that("the odd word of Windows-1252 is read as that", {
  for (word in c(
    "na\u00efve", "M\u00fcller", "10 \u00b5M", "IL-1\u00df", "37\u00b0C",
    "a\u2013b", "\u00e0", "Espa\u00f1a", "\u00c5s", "S\u00f8ren", "\u00b11",
    "\u201cT\u201d", "cm\u00b2", "S\u00e3o"
  )) {
    text <- c("cell,type", paste0("c1,", word))
    path <- write_text(paste(text, collapse = "\n"), encoding = "CP1252")
    expect_identical(suppressMessages(read_text_lines(path)), text)
  }
})

test_that("a file is compressed or not whatever its name or first letters", {
  path <- write_text("BZW1\n", tempfile(fileext = ".gz"))
  expect_identical(read_text_lines(path), "BZW1")
})

test_that("compressed files are read, and refused if cut short", {
  text <- as.character(withr::with_seed(1, sample(1e5, 5000)))
  for (compress in list(gzfile, bzfile, xzfile)) {
    path <- withr::local_tempfile()
    connection <- compress(path, "wb")
    writeLines(text, connection)
    close(connection)
    expect_identical(read_text_lines(path), text)
    write_text(readBin(path, "raw", file.size(path) %/% 2), path)
    expect_refusal(read_text_lines(path), "Cannot read")
  }
})

test_that("what is not text is refused by its cause", {
  expect_refusal(read_text_lines(tempfile()), "no file")
  expect_refusal(read_text_lines(tempdir()), "is a folder")
  expect_refusal(read_text_lines(write_text("PK\003\004abc")), "workbook")
  unmarked <- write_text("gene,c1", encoding = "UTF-16LE")
  expect_refusal(read_text_lines(unmarked), "Save it as UTF-8")
  binary <- write_text(as.raw(c(1:20, 0, 1:20)))
  expect_refusal(read_text_lines(binary), "not a text file")
})

test_that("a compressed file of several streams is read to its end", {
  for (compress in list(gzfile, bzfile, xzfile)) {
    path <- withr::local_tempfile()
    for (line in c("one", "two")) {
      withr::with_connection(
        list(to = compress(path, "a")), writeLines(line, to)
      )
    }
    expect_identical(read_text_lines(path), c("one", "two"))
    write_text(readBin(path, "raw", file.size(path) - 9), path)
    expect_refusal(read_text_lines(path), "cut short")
  }
})

test_that("text past the limit is refused, and a saved object named", {
  path <- withr::local_tempfile()
  withr::with_connection(list(to = gzfile(path)), writeLines(rep("a", 1e4), to))
  local_limits(text_bytes = 1000)
  expect_refusal(read_text_lines(path), "more than the 1 kB")
  saveRDS(1, path)
  expect_refusal(read_counts(path), "readRDS")
})
