# What every reader of files needs.

abort_damaged_file <- function(path, problem) {
  abort_cosin(c(
    "Cannot read {first_few(path)}: it is cut short or damaged.",
    x = "{problem}",
    i = "Copy or download it again."
  ))
}

# Blames the file for an error that a library raises in reading it.
or_damaged <- function(path, code) {
  tryCatch(code, error = function(error) {
    if (inherits(error, "sccosin_error")) rlang::cnd_signal(error)
    check_file(path)
    abort_damaged_file(path, substr(as_text(conditionMessage(error)), 1, 300))
  })
}

check_the_path <- "Check the path. A relative one starts at {.file {getwd()}}."

check_file <- function(path) {
  if (!utils::file_test("-f", path)) {
    abort_cosin(c(
      "There is no file {first_few(path)}.",
      i = if (dir.exists(path)) {
        "That is a folder: name a file in it."
      } else {
        check_the_path
      }
    ))
  }
  if (file.access(path, 4) != 0) {
    abort_cosin(c(
      "You have no permission to read {first_few(path)}.",
      i = "Ask its owner for access, or use a copy."
    ))
  }
}

check_installed <- function(package, purpose) {
  if (!nzchar(system.file(package = package))) {
    abort_cosin(c(
      "{purpose} needs the package {package}.",
      i = "Install it with {.code BiocManager::install(\"{package}\")}."
    ))
  }
}

starts_with_bytes <- function(bytes, ...) {
  mark <- as.raw(c(...))
  identical(utils::head(bytes, length(mark)), mark)
}

# The class of connection that R takes for the file: "file" if not compressed.
connection_class <- function(path) {
  summary(withr::local_connection(file(normalizePath(path))))$class
}

# The first bytes of a file's contents, decompressed if need be.
first_bytes <- function(path, n) {
  check_file(path)
  connection <- withr::local_connection(gzfile(path, "rb"))
  or_damaged(path, warnings_as_errors(readBin(connection, "raw", n)))
}

warnings_as_errors <- function(code) {
  withCallingHandlers(code, warning = function(w) stop(conditionMessage(w)))
}

# "hdf5", "mtx" or "text", from the contents. Other known kinds are refused.
file_kind <- function(path) {
  start <- first_bytes(path, 1024)
  hdf5 <- c(0x89, charToRaw("HDF\r\n"))
  # MuData puts a block of its own first.
  if (starts_with_bytes(start, hdf5) ||
        starts_with_bytes(start[-(1:512)], hdf5)) {
    if (connection_class(path) == "file") {
      return("hdf5")
    }
    abort_other_kind(path, "a compressed HDF5 file", "Decompress it first.")
  }
  refuse_other_kinds(start, path)
  mark <- grepRaw("%%MatrixMarket", utils::head(start, 20), fixed = TRUE)
  if (length(mark) > 0) "mtx" else "text"
}

refuse_other_kinds <- function(start, path) {
  has <- function(...) starts_with_bytes(start, ...)
  if (has(0x50, 0x4b, 3, 4) || has(0xd0, 0xcf, 0x11, 0xe0)) {
    abort_other_kind(
      path, "a workbook or a zip archive", "Save it as text, or unpack it."
    )
  }
  if (starts_with_bytes(start[-(1:257)], charToRaw("ustar"))) {
    abort_other_kind(path, "a tar archive", "Unpack it with untar().")
  }
  if (has(charToRaw("X\n"), 0, 0) || has(charToRaw("RDX3\n"))) {
    abort_other_kind(
      path, "a saved R object",
      "Open it with readRDS() or load(), and pass the object."
    )
  }
  if (has(0, 0, 0, 0)) abort_not_text(path)
}

abort_other_kind <- function(path, kind, remedy) {
  abort_cosin(c("{first_few(path)} is {kind}.", i = "{remedy}"))
}

abort_not_text <- function(path) {
  abort_cosin(c(
    "{first_few(path)} is not a text file, or is damaged.",
    i = "Save it as UTF-8 text."
  ))
}

# All of a file's contents, of which more than `limit` bytes are refused.
# R's connections stop without a word where a compressed file was cut short. So
# a copy gets one more stream, which comes out only if all before it were whole.
read_contents <- function(path, limit) {
  source <- path
  mark <- raw()
  class <- connection_class(path)
  if (class != "file") {
    source <- withr::local_tempfile()
    mark <- charToRaw("The end of the file was reached.")
    stopifnot(file.copy(path, source, copy.mode = FALSE))
    appending <- get(class, baseenv())(source, "ab")
    writeBin(mark, appending)
    close(appending)
  }
  connection <- withr::local_connection(gzfile(source, "rb"))
  read <- function() readBin(connection, "raw", 2^22)
  pieces <- list(raw())
  while (length(piece <- or_damaged(path, warnings_as_errors(read()))) > 0) {
    pieces <- c(pieces, list(piece))
    if (sum(lengths(pieces)) > limit + length(mark)) abort_too_long(path, limit)
  }
  bytes <- unlist(pieces)
  size <- max(length(bytes) - length(mark), 0)
  if (!identical(bytes[size + seq_along(mark)], mark)) {
    abort_damaged_file(path, "Its compressed data end too soon.")
  }
  length(bytes) <- size
  bytes
}

abort_too_long <- function(path, limit) {
  abort_cosin(c(
    "{first_few(path)} holds more than the {show_bytes(limit)} of text that it
     may.",
    i = "If it is not damaged, save the counts as .h5ad."
  ))
}
