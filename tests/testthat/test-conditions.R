test_that("an error names the function that the user called", {
  error <- expect_error(pathway_matrix(1, "A"), class = "sccosin_error")
  expect_identical(error$call[[1]], quote(pathway_matrix))
  error <- expect_error(pathway_matrix(read_gmt(tempfile()), "A"))
  expect_identical(error$call[[1]], quote(read_gmt))
})

test_that("users' text is shown as it is", {
  for (name in c("{x}", "50%s", "{stop()}", "a[1,2]", "{.val {", "}")) {
    error <- expect_error(abort_cosin("No {name}."), class = "sccosin_error")
    expect_match(conditionMessage(error), name, fixed = TRUE)
    expect_warning(
      warn_cosin("No {first_few(name)}."), name,
      fixed = TRUE, class = "sccosin_warning"
    )
    expect_message(
      inform_cosin("No {name}."), name,
      fixed = TRUE, class = "sccosin_message"
    )
  }
})

test_that("first_few() lists a few values and counts the rest", {
  expect_identical(first_few(character()), "none")
  expect_identical(first_few("a"), "\"a\"")
  expect_identical(first_few(c(1e5, 2.5)), "100000 and 2.5")
  expect_identical(first_few(1:2002, 2), "1, 2 and 2,000 more")
})
