test_that("any rows, columns and draws are those of the whole", {
  fit <- small_fit()
  for (parameter in c("beta", "lambda", "gamma_T", "gamma_B", "eta")) {
    whole <- each_draw(fit, parameter)[c(70, 2)]
    expected <- t(vapply(whole, function(x) c(x[c(3, 1), 2:1]), numeric(4)))
    found <- parameter_draws(fit, parameter, c(3, 1), 2:1, c(70, 2))
    expect_identical(found, expected)
  }
})

test_that("aligned draws keep their signal, and mark an absent factor", {
  fit <- small_fit()
  for (i in c(1, 100)) {
    draw <- all_draws(fit)[[i]]
    terms <- seq_len(ncol(fit$model$x))
    loadings <- matrix(unpack(draw$coefficients), length(fit$model$genes))
    scores <- matrix(unpack(draw$scores), length(draw$slots))
    aligned <- tcrossprod(
      parameter_draw(fit, "lambda", i), parameter_draw(fit, "eta", i)
    )
    expect_equal(unname(aligned), loadings[, -terms] %*% scores)
  }
  present <- !is.na(parameter_draws(fit, "eta", rows = 1, absent = NA))
  expect_identical(rowSums(present), n_active_draws(fit))
})
