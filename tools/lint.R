# Lints all R code, or that among the given files, and fails on any finding.
# sccosin must be installed, for lintr to know the functions that one file takes
# from another.
#
#   Rscript tools/lint.R [file ...]

library(lintr)
library(testthat)
helpers <- new.env(parent = asNamespace("sccosin"))
invisible(source_test_helpers("tests/testthat", helpers))
for (file in c(
  "tools/msrv.R", "bench/data.R", "bench/study-tools.R",
  "bench/samples-tools.R", "bench/programs-tools.R", "bench/sparse-slots.R",
  "bench/fast-data.R"
)) {
  sys.source(file, helpers)
}
attach(helpers, warn.conflicts = FALSE)

# A package has one namespace, so a later file silently replaces a name.
defined <- unlist(lapply(list.files("R", full.names = TRUE), function(file) {
  assignments <- Filter(function(x) inherits(x, "<-"), as.list(parse(file)))
  vapply(assignments, function(x) deparse(x[[2]]), "")
}))
if (anyDuplicated(defined)) {
  stop("Defined twice in R/: ", toString(defined[duplicated(defined)]))
}

files <- list.files(
  c("R", "tests", "tools", "bench", "vignettes"), "\\.(R|Rmd)$",
  recursive = TRUE, full.names = TRUE
)
asked <- commandArgs(trailingOnly = TRUE)
if (length(asked) > 0) files <- intersect(files, asked)
cores <- if (.Platform$OS.type == "unix") 2 else 1
lints <- parallel::mclapply(files, lint, mc.cores = cores)
if (!all(vapply(lints, inherits, NA, "lints"))) {
  stop("lintr failed on some files: ", toString(Filter(is.character, lints)))
}
lints <- Filter(length, lints)
for (found in lints) print(found)
message(sum(lengths(lints)), " lints in ", length(files), " files")
quit(status = as.integer(length(lints) > 0))
