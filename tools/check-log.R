# Shows how the tests went in R CMD check, and fails unless the check was clean.
#
#   Rscript tools/check-log.R path/to/sccosin.Rcheck

# Notes from these checks are about the network, the machine's speed, or the
# size of the compiled sampler.
tolerated <- c(
  "CRAN incoming feasibility", "for future file timestamps", "examples",
  "installed package size"
)

folder <- commandArgs(trailingOnly = TRUE)[1]
for (output in Sys.glob(file.path(folder, "tests", "testthat.Rout*"))) {
  lines <- readLines(output)
  writeLines(lines[cumsum(grepl("test_check(", lines, fixed = TRUE)) > 0])
}

log <- file.path(folder, "00check.log")
if (!any(startsWith(readLines(log), "Status: "))) {
  stop("R CMD check did not finish.", call. = FALSE)
}
checks <- tools::check_packages_in_dir_details(logs = log)
failed <- checks$Status %in% c("ERROR", "WARNING", "FAILURE") |
  (checks$Status == "NOTE" & !checks$Check %in% tolerated)
if (any(failed)) {
  print(checks[failed, ])
  stop("R CMD check is not clean.", call. = FALSE)
}
