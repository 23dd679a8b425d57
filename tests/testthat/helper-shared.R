# A path in the folder of public data sets, which is no part of the package:
# SCCOSIN_SHARED, or else ../shared beside the repository. Skips without it.
shared_path <- function(...) {
  beside <- testthat::test_path("..", "..", "..", "shared")
  path <- file.path(Sys.getenv("SCCOSIN_SHARED", beside), ...)
  testthat::skip_if_not(file.exists(path), "The public data sets are absent")
  normalizePath(path)
}
