# Adds the crates, and a list of their authors and licences, to a copy of the
# package. Run it from the root of that copy, with cargo on the PATH.

cargo <- function(...) {
  arguments <- c(..., "--locked", "--manifest-path", "src/rust/Cargo.toml")
  output <- system2("cargo", arguments, stdout = TRUE)
  if (!is.null(attr(output, "status"))) quit(status = 1)
  invisible(output)
}

describe_crate <- function(crate) {
  if (is.null(crate[["license"]])) stop(crate$name, " declares no licence.")
  authors <- trimws(sub("<.*", "", unlist(crate$authors)))
  c(
    "", paste(crate$name, crate$version),
    paste("  Licence:", crate[["license"]]),
    if (length(authors) > 0) paste("  Authors:", toString(authors)),
    if (!is.null(crate$repository)) paste("  Source: ", crate$repository)
  )
}

metadata <- cargo("metadata", "--format-version=1", "--all-features")
crates <- jsonlite::parse_json(metadata)$packages
crates <- Filter(function(crate) !is.null(crate$source), crates)
writeLines(
  c(
    "These Rust crates are bundled in src/rust/vendor.tar.xz, as published.",
    "Each is the copyright of its authors, under the licence given here.",
    unlist(lapply(crates, describe_crate))
  ),
  "inst/COPYRIGHTS",
  useBytes = TRUE
)

cargo("vendor", "--quiet", "--respect-source-config", "src/rust/vendor")
status <- system2("tar", "-cJf src/rust/vendor.tar.xz -C src/rust vendor")
unlink("src/rust/vendor", recursive = TRUE)
quit(status = status)
