cells <- data.frame(
  batch = gl(3, 3), treated = rep(c(FALSE, TRUE), c(6, 3)),
  age = c(3, 1, 4, 1, 5, 9, 2, 6, 5), site = "x", dose = 0.1
)

design_of <- function(design) {
  loud_model(toy_counts(), design, col_data = cells, depth = FALSE)$x
}

test_that("constant columns and factors of one level are dropped", {
  x <- expect_report(design_of(~ site + dose + age), "\"site\" and \"dose\"")
  expect_identical(x, design_of(~age))
  x <- expect_report(design_of(~ batch * site), "Dropped")
  expect_identical(x, design_of(~batch))
  x <- expect_report(design_of(~ 0 + site), "\"site\"")
  expect_identical(x, design_of(~1))
})

test_that("interactions multiply standardised variables", {
  expect_equal(
    c(design_of(~ batch * age)),
    c(stats::model.matrix(~ batch * scale(age), cells))
  )
})

test_that("aliased columns are kept and named", {
  x <- expect_report(
    design_of(~ age + batch + treated),
    "aliased: \"batch3\" and \"treatedTRUE\"", "sccosin_warning"
  )
  expect_identical(ncol(x), 5L)
})

test_that("with many cells, exact aliasing is told from correlation", {
  x <- toy_counts(12, 3000)
  many <- data.frame(total = colSums(x), rare = 1:3000 == 7)
  expect_silent(loud_model(x, ~ log(total) + rare, col_data = many))
  expect_report(
    loud_model(x, ~ log1p(total) + rare, col_data = many),
    "aliased: \"log1p\\(total\\)\" and \"log_depth\"", "sccosin_warning"
  )
})
