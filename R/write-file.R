# Writing a file that the user named.

check_folder_of <- function(file) {
  if (!dir.exists(dirname(file)) || file.access(dirname(file), 2) != 0) {
    abort_cosin(c(
      "Cannot write in the folder {.file {dirname(file)}}.",
      i = "Give {.arg file} a path in a folder that exists and can be written."
    ))
  }
}

# Calls `write()` on a path beside `file` and renames it, so that a failure
# leaves an older file as it was.
replace_file <- function(file, write) {
  draft <- tempfile(".draft-", dirname(file))
  on.exit(unlink(draft, expand = FALSE))
  failure <- tryCatch(
    {
      write(draft)
      stopifnot(file.rename(draft, file))
    },
    error = identity, warning = identity
  )
  if (inherits(failure, "condition")) {
    abort_cosin(c(
      "Cannot write {.file {file}}.",
      x = "{conditionMessage(failure)}",
      i = "Give {.arg file} a path that can be written, on a disk with room."
    ))
  }
}
