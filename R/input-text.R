# The lines of a text file, compressed or not, as UTF-8, whatever encoding and
# line ends it was saved with.
read_text_lines <- function(path) {
  text <- decode_text(read_bytes(path), path)
  # Byte-order marks, also of joined files, and the end-of-file mark of DOS.
  text <- gsub("\ufeff", "", text, fixed = TRUE)
  text <- gsub("\032", "", text, fixed = TRUE)
  text <- gsub("[\u00a0\u202f]", " ", text, perl = TRUE)
  text <- gsub("\r+\n|\r", "\n", text, perl = TRUE)
  strsplit(text, "\n", fixed = TRUE)[[1]]
}

read_bytes <- function(path) {
  if (!utils::file_test("-f", path)) {
    abort_cosin(c(
      "There is no file {first_few(path)}.",
      i = if (dir.exists(path)) "That is a folder: name a file in it."
    ))
  }
  unreadable <- function(e) {
    abort_cosin("Cannot read {first_few(path)}.", parent = e)
  }
  tryCatch(decompress_file(path), error = unreadable, warning = unreadable)
}

# R's connections stop without a word where a compressed file was cut short.
decompress_file <- function(path) {
  if (file.size(path) > 2e9) stop("It is larger than 2 GB.")
  stored <- readBin(path, "raw", file.size(path))
  if (starts_with_bytes(stored, charToRaw("BZh9"))) {
    return(memDecompress(stored, "bzip2"))
  }
  connection <- gzfile(path, "rb")
  on.exit(close(connection))
  pieces <- list(raw())
  while (length(piece <- readBin(connection, "raw", 2^20)) > 0) {
    pieces[[length(pieces) + 1]] <- piece
    if (length(pieces) > 2000) stop("It holds more than 2 GB of text.")
  }
  bytes <- unlist(pieces)
  # A gzip file ends with the size of its last part.
  trailer <- as.integer(utils::tail(stored, 4))
  last_size <- sum(trailer * 256^(seq_along(trailer) - 1))
  if (starts_with_bytes(stored, 0x1f, 0x8b) && last_size > length(bytes)) {
    stop("It is cut short or damaged.")
  }
  bytes
}

starts_with_bytes <- function(bytes, ...) {
  mark <- as.raw(c(...))
  identical(utils::head(bytes, length(mark)), mark)
}

decode_text <- function(bytes, path) {
  workbook <- starts_with_bytes(bytes, 0x50, 0x4b, 3, 4) ||
    starts_with_bytes(bytes, 0xd0, 0xcf, 0x11, 0xe0)
  if (workbook) {
    abort_cosin(c(
      "{first_few(path)} is a workbook or a zip archive, not text.",
      i = "Save it as UTF-8 text, or unpack it."
    ))
  }
  encoding <- wide_encoding(bytes)
  if (!is.null(encoding)) {
    text <- tryCatch(
      iconv(list(bytes), encoding, "UTF-8"),
      error = function(e) NA
    )
  } else {
    text <- if (any(bytes == 0)) NA else decode_narrow(rawToChar(bytes), path)
  }
  if (is.na(text)) {
    abort_cosin(c(
      "{first_few(path)} is not a text file, or is damaged.",
      i = "Save it as UTF-8 text."
    ))
  }
  text
}

# UTF-16 or UTF-32, from the byte-order mark or else from where the zero bytes
# of ASCII letters fall; NULL for neither.
wide_encoding <- function(bytes) {
  start <- utils::head(bytes, 4 * min(length(bytes) %/% 4, 256))
  zeros <- rowMeans(matrix(start == 0, nrow = 4)) > 0.5
  if (starts_with_bytes(bytes, 0xff, 0xfe, 0, 0)) {
    "UTF-32LE"
  } else if (starts_with_bytes(bytes, 0, 0, 0xfe, 0xff)) {
    "UTF-32BE"
  } else if (starts_with_bytes(bytes, 0xff, 0xfe) ||
               identical(zeros, c(FALSE, TRUE, FALSE, TRUE))) {
    "UTF-16LE"
  } else if (starts_with_bytes(bytes, 0xfe, 0xff) ||
               identical(zeros, c(TRUE, FALSE, TRUE, FALSE))) {
    "UTF-16BE"
  }
}

# A legacy code page is not marked in the file, so the guess is reported, with
# a word to judge it by. UTF-8 lines among the others stay as they are.
decode_narrow <- function(text, path) {
  if (validUTF8(text)) {
    Encoding(text) <- "UTF-8"
    return(text)
  }
  lines <- strsplit(text, "\r*\n|\r", useBytes = TRUE)[[1]]
  legacy <- !validUTF8(lines)
  decoded <- iconv(lines[legacy], "CP1252", "UTF-8")
  decoded[is.na(decoded)] <- iconv(
    lines[legacy][is.na(decoded)], "latin1", "UTF-8"
  )
  Encoding(lines) <- "UTF-8"
  lines[legacy] <- decoded
  fields <- strsplit(decoded[1], "[\t,;]")[[1]]
  example <- fields[is.na(iconv(fields, "UTF-8", "ASCII"))][1]
  report_code_page(path, which(legacy)[1], example)
  paste(lines, collapse = "\n")
}

report_code_page <- function(path, line, example) {
  inform_cosin(c(
    "{first_few(path)} is not UTF-8, and was read as Windows-1252 (Latin-1).",
    i = "Line {line} then has {first_few(example)}. If that is wrong, save the
         file as UTF-8."
  ))
}

# Strips spaces of every kind, the zero-width ones of pasted text too.
trim_fields <- function(x) {
  trimws(x, whitespace = "[\\h\\v\u200b]")
}

# The trimmed fields of each line. A field may be in double quotes, and can then
# hold the separator.
split_fields <- function(lines, separator) {
  quoted <- grepl("\"", lines, fixed = TRUE)
  fields <- strsplit(paste0(lines, separator), separator, fixed = TRUE)
  skip_quoted <- sprintf(
    "(?:^|(?<=[%1$s])) *\"(?:[^\"]|\"\")*+\" *(?=[%1$s])(*SKIP)(*FAIL)|[%1$s]",
    separator
  )
  fields[quoted] <- lapply(
    strsplit(paste0(lines[quoted], separator), skip_quoted, perl = TRUE),
    unquote_fields
  )
  lapply(fields, trim_fields)
}

unquote_fields <- function(x) {
  x <- trim_fields(x)
  quoted <- nchar(x) > 1 & startsWith(x, "\"") & endsWith(x, "\"")
  inner <- substr(x[quoted], 2, nchar(x[quoted]) - 1)
  x[quoted] <- gsub("\"\"", "\"", inner, fixed = TRUE)
  x
}
