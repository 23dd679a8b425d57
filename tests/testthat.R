# Lets parallel see its forks end, once callr has started a process.
Sys.setenv(PROCESSX_NOTIFY_OLD_SIGCHLD = "true")

library(testthat)
library(sccosin)

test_check("sccosin")
