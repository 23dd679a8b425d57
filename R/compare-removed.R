# What a fit's own design has taken out of the scores.

# For each test that the samples can give: the `share` of an effect on the
# scores that the fit's design would absorb, and the terms it is absorbed `by`.
# Scores are residuals from the fixed terms, and from the levels of each random
# term.
removed_by_fit <- function(study, layout, model) {
  cells <- tabulate(study$of_cell)
  x <- cbind(`(Intercept)` = rep(1, length(study$of_cell)), model$x)
  sums <- rowsum(x, study$of_cell)
  gram <- qr(crossprod(x), tol = 1e-10)
  sizes <- sqrt(pmax(colMeans(x^2) - colMeans(x)^2, 0))
  tables <- lapply(model$groups, function(levels) {
    Matrix::sparseMatrix(study$of_cell, level_codes(levels), x = 1)
  })
  tests <- Filter(length, lapply(study$tests, restrict_test, layout))
  lapply(tests, function(test) {
    # An effect of one unit on each of the tested combinations.
    effect <- layout$x %*% test$weights %*% solve(crossprod(test$weights))
    solution <- layout$solution %*% test$weights
    share <- function(totals) sum(solution * totals / cells) / ncol(effect)
    slopes <- qr.coef(gram, crossprod(sums, effect))
    slopes[is.na(slopes)] <- 0
    parts <- rowSums(abs(slopes)) * sizes
    shares <- c(share(sums %*% slopes), vapply(tables, function(table) {
      means <- Matrix::crossprod(table, effect) / Matrix::colSums(table)
      share(as.matrix(table %*% means))
    }, 0))
    causes <- c(
      list(colnames(x)[parts > 0.1 * max(parts)]),
      sprintf("(1 | %s)", names(tables))
    )
    list(share = max(shares), by = causes[[which.max(shares)]])
  })
}

removed_problem <- function(term, name, by) {
  problem(
    "Cannot test {first_few(term)}: the fit's own design has taken it out of the
     scores, through {first_few(by)}.",
    "To compare programs, fit again without that in the fit's {.arg design}.",
    if (identical(by, name)) "For its effects on genes, use
                              {.fn compare_genes}."
  )
}

partly_removed <- function(name, removed) {
  if (removed$share > 0.5) {
    problem(
      "The fit's own design has taken {round(100 * removed$share)}% of any
       effect of {first_few(name)} out of the scores, through
       {first_few(removed$by)}. Its estimates are too small."
    )
  }
}

# Warns of the tests whose estimates are biased, by the fit's own design or by
# depth. `of_depth` is from `depth_problems()`. Findings that have the same
# remedy share a warning.
warn_biased_tests <- function(study, of_depth) {
  for (name in names(study$tests)) {
    removed <- study$removed[[name]]
    taken <- partly_removed(name, removed)
    if (identical(removed$by, "log_depth")) {
      warn_of_depth(c(of_depth[[name]], taken))
      next
    }
    if (!is.null(taken)) {
      warn_cosin(c(
        "{taken}",
        i = "Adjust for the same in this {.arg design}, or fit again without
             it."
      ))
    }
    warn_of_depth(of_depth[[name]])
  }
}
