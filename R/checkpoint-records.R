# A record is one file of a checkpoint: the line
#   sccosin checkpoint <format version> <xxhash64 of the rest>
# and then a serialised R object, which is read only if its hash is right.

record_mark <- "sccosin checkpoint"

checksum <- function(bytes) {
  digest::digest(bytes, algo = "xxhash64", serialize = FALSE)
}

# Files that a killed or interrupted run left behind.
is_unfinished <- function(names) {
  startsWith(names, ".sccosin-")
}

remove_unfinished <- function(folder) {
  if (!is.null(folder)) {
    files <- list.files(
      c(folder, dirname(folder)),
      all.files = TRUE, full.names = TRUE
    )
    unlink(files[is_unfinished(basename(files))], expand = FALSE)
  }
}

unfinished_file <- function(folder) {
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  tempfile(".sccosin-", path.expand(folder))
}

# Writes beside `path`, flushes to the disk and renames, so that `path` always
# holds a whole record.
write_record <- function(value, path) {
  bytes <- serialize(value, NULL, version = 3)
  header <- paste0(paste(record_mark, format_version, checksum(bytes)), "\n")
  draft <- unfinished_file(dirname(path))
  on.exit(unlink(draft, expand = FALSE))
  or_unwritable(dirname(path), {
    write_pieces(list(charToRaw(header), bytes), draft)
    stopifnot(file.size(draft) == nchar(header) + length(bytes))
    rust_flush(enc2utf8(normalizePath(draft)))
    file.rename(draft, path)
  })
}

write_pieces <- function(pieces, path) {
  connection <- file(path, "wb")
  on.exit(close(connection))
  for (piece in pieces) writeBin(piece, connection)
}

check_writable <- function(folder) {
  draft <- unfinished_file(folder)
  on.exit(unlink(draft, expand = FALSE))
  or_unwritable(folder, write_pieces(list(raw(1)), draft))
}

# R reports most failures to write as warnings.
or_unwritable <- function(folder, code) {
  failure <- tryCatch(code, error = identity, warning = identity)
  if (inherits(failure, "condition")) {
    abort_cosin(c(
      "Cannot write the checkpoint in {.file {folder}}.",
      x = "{conditionMessage(failure)}",
      i = "Give {.arg checkpoint} a folder that can be written and has room."
    ))
  }
}

is_record <- function(path) {
  mark <- charToRaw(record_mark)
  utils::file_test("-f", path) && file.access(path, 4) == 0 &&
    identical(readBin(path, "raw", length(mark)), mark)
}

read_record <- function(path) {
  if (!is_record(path)) abort_damaged(path)
  connection <- file(path, "rb")
  on.exit(close(connection))
  line <- readLines(connection, n = 1, warn = FALSE)
  pattern <- paste(record_mark, "([0-9]{1,9}) ([0-9a-f]+)$")
  if (!validUTF8(line) || !grepl(pattern, line)) abort_damaged(path)
  header <- regmatches(line, regexec(pattern, line))[[1]]
  check_format(as.integer(header[2]), "checkpoint")
  bytes <- read_rest(connection, file.size(path))
  if (checksum(bytes) != header[3]) abort_damaged(path)
  unserialize(bytes)
}

# Reads to the end: a run may have put another file at the path since it was
# opened, so `size` is only a guess.
read_rest <- function(connection, size) {
  bytes <- readBin(connection, "raw", size)
  if (length(bytes) < size) bytes else c(bytes, read_rest(connection, size + 1))
}

abort_damaged <- function(path) {
  abort_cosin(c(
    "The checkpoint is damaged: {.file {path}} is missing or was changed.",
    i = "It was left alone. Restore it from a copy, or give {.arg checkpoint}
         another folder to start anew."
  ))
}
