test_that("checks name the argument and the value", {
  verbose <- NA
  expect_refusal(check_flag(verbose), "`verbose` must be TRUE or FALSE, not NA")
  name <- c("a", "b")
  expect_refusal(check_string(name), "`name` must be a single string")
  iter <- 2.5
  expect_refusal(check_whole(iter, 1), "`iter` .* at least 1, not 2.5")
})

test_that("check_whole() takes whole numbers within bounds", {
  expect_identical(check_whole(3, 3, 3), 3)
  expect_null(check_whole(NULL, allow_null = TRUE))
  expect_identical(check_whole(Inf, max = Inf), Inf)
  for (bad in list(NULL, NA, NaN, Inf, 2^31, 0, "1", 1:2, TRUE, factor(1))) {
    expect_refusal(check_whole(bad, min = 1), "whole number")
  }
})

test_that("check_number() knows open, closed and infinite bounds", {
  expect_identical(check_number(1, 0, 1, open = c(TRUE, FALSE)), 1)
  expect_refusal(check_number(0, 0, 1, open = TRUE), "above 0 and below 1")
  expect_refusal(check_number(Inf, min = 0), "finite")
  expect_identical(check_number(Inf, min = 0, max = Inf), Inf)
})

test_that("check_choice() works like match.arg()", {
  pick <- function(type = c("mean", "median", "sd")) check_choice(type)
  expect_identical(pick(), "mean")
  expect_identical(pick("s"), "sd")
  expect_refusal(pick("me"), "`type` must be one of \"mean\"")
  expect_identical(check_choice("b", c("a", "b")), "b")
})
