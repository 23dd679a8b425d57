# The lines of a text file, compressed or not, as UTF-8, whatever encoding and
# line ends it was saved with.
read_text_lines <- function(path) {
  if (file_kind(path) == "hdf5") abort_not_text(path)
  bytes <- read_contents(path, limits$text_bytes)
  check_memory(
    16 * length(bytes), paste("Reading", first_few(path)),
    "Save the counts as .h5ad, which can stay on disk."
  )
  decoded <- rust(rust_decode(bytes)) %||% abort_not_text(path)
  text <- gsub("\r\r?\n|\r", "\n", decoded$text, perl = TRUE, useBytes = TRUE)
  lines <- strsplit(text, "\n", fixed = TRUE, useBytes = TRUE)[[1]]
  Encoding(lines) <- "UTF-8"
  if (!startsWith(decoded$encoding, "UTF")) {
    report_code_page(path, decoded$encoding, lines)
  }
  # The byte-order marks of joined files, and the end-of-file mark of DOS.
  lines <- gsub("\ufeff", "", lines, fixed = TRUE)
  lines <- gsub("\032", "", lines, fixed = TRUE)
  lines <- gsub("\u00a0", " ", lines, fixed = TRUE)
  gsub("\u202f", " ", lines, fixed = TRUE)
}

# A code page is not marked in the file, so it is reported with a word to judge
# it by.
report_code_page <- function(path, encoding, lines) {
  line <- grep(not_ascii, lines, perl = TRUE)[1]
  fields <- strsplit(lines[line], "[\t,;]")[[1]]
  fields <- fields[grepl(not_ascii, fields, perl = TRUE)]
  inform_cosin(c(
    "{first_few(path)} is not UTF-8, and was read as
     {sub('windows-1252', 'Windows-1252 (Latin-1)', encoding)}.",
    i = "Line {line} then has {first_few(fields[1])}. If that is wrong, save the
         file as UTF-8."
  ))
}

not_ascii <- "[^[:ascii:]]"
