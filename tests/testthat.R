library(testthat)
library(sccosin)

test_check("sccosin")
