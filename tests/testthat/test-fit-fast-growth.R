# Types of 50 cells, each with 15 markers raised `fold` times, among 2,000
# genes. No type's eigenvalue stands clear of those of noise.
many_types <- function(n_types, fold = 7) {
  withr::local_seed(1)
  type <- rep(seq_len(n_types), 50)
  marks <- ceiling(seq_len(2000) / 15)
  means <- exp(stats::rnorm(2000, -1)) %o%
    exp(stats::rnorm(length(type), sd = 0.3)) * fold^outer(marks, type, `==`)
  counts <- stats::rnbinom(length(means), mu = means, size = 5)
  matrix(counts, 2000, dimnames = list(seq_len(2000), NULL))
}

fit_types <- function(counts, ...) {
  cosin(counts,
    method = "fast", control = cosin_control(...), seed = 1, threads = 1,
    verbose = FALSE
  )
}

# The number of types that have 10 of their markers among a factor's leading 15.
types_found <- function(fit) {
  loadings <- abs(factor_loadings(fit))
  marked <- apply(loadings, 2, function(own) {
    leading <- as.integer(names(sort(own, decreasing = TRUE))[1:15])
    counted <- table(ceiling(leading / 15))
    if (max(counted) >= 10) names(which.max(counted)) else NA
  })
  length(unique(stats::na.omit(marked)))
}

test_that("60 faint types fill a fast fit, which says that there may be more", {
  expect_warning(
    fit <- fit_types(many_types(60)), "there may be more",
    class = "sccosin_warning"
  )
  expect_gte(types_found(fit), 38)
})

test_that("with room for them, a fast fit finds faint types without a word", {
  expect_no_warning(fit <- fit_types(many_types(60), k_max = 70))
  expect_gte(types_found(fit), 54)
})

test_that("types without markers give no factor and no warning", {
  expect_no_warning(fit <- fit_types(many_types(30, fold = 1)))
  expect_identical(n_factors(fit), 0L)
})

test_that("a fit that has room left and many modules unfitted says so", {
  expect_warning(
    warn_crowded(rotating_fast_fit()), "many small groups of correlated genes",
    class = "sccosin_warning"
  )
})
