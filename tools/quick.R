# Runs some of the R tests on the installed package: the files whose topic
# matches a regular expression or, if that is empty, the tests of the changed
# files and those of a whole fit.
#
#   Rscript tools/quick.R regex [changed file ...]

arguments <- commandArgs(trailingOnly = TRUE)
filter <- arguments[1]
changed <- arguments[-1]

topic_of <- function(files) gsub("^test-|\\.R$", "", basename(files))
topics <- topic_of(list.files("tests/testthat", "^test-.*\\.R$"))
chosen <- if (nzchar(filter)) {
  grep(filter, topics, value = TRUE)
} else {
  intersect(topics, c("cosin", "fixtures", topic_of(changed)))
}
if (length(chosen) == 0) {
  stop(
    "No R test file matches FILTER=", filter, ". The topics are: ",
    toString(topics),
    call. = FALSE
  )
}

message("Testing ", toString(chosen))
Sys.setenv(NOT_CRAN = "true", PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
testthat::test_dir("tests/testthat",
  filter = paste0("^(", paste(chosen, collapse = "|"), ")$"),
  package = "sccosin", load_package = "installed", reporter = "check"
)
