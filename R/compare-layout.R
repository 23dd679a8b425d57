# What a design can tell from some of the samples.

# Returns a list:
#   samples    the numbers of the samples
#   x, pairs   their design, in columns that are independent
#   solution   samples by those columns: the weights of the samples in an
#              unweighted estimate of each coefficient
#   df         the residual degrees of freedom
#   lone       whether each sample is without a replicate
#   scale      the length of each of the design's columns
#   aliases    the design's columns by their dependencies: combinations that are
#              zero in every sample, once the columns have unit length
sample_layout <- function(design, samples) {
  x <- design$x[samples, , drop = FALSE]
  pairs <- level_codes(design$pairs[samples])
  centred <- centre_within(x, pairs)
  scale <- column_norms(centred)
  flat <- scale <= 1e-9 * column_norms(x)
  scale[flat] <- 1
  centred[, flat] <- 0
  unit <- sweep(centred, 2, scale, "/")
  decomposition <- qr(unit)
  kept <- decomposition$pivot[seq_len(decomposition$rank)]
  dropped <- setdiff(seq_len(ncol(x)), kept)

  aliases <- diag(ncol(x))[, dropped, drop = FALSE]
  solution <- unit[, kept, drop = FALSE]
  if (length(kept) > 0) {
    inverse <- solve(crossprod(solution))
    solution[] <- solution %*% inverse
    aliases[kept, ] <- -crossprod(solution, unit[, dropped, drop = FALSE])
  }
  leverage <- 1 / tabulate(pairs)[pairs] +
    rowSums(solution * unit[, kept, drop = FALSE])
  list(
    samples = samples, x = x[, kept, drop = FALSE], pairs = pairs,
    solution = sweep(solution, 2, scale[kept], "/"),
    df = nrow(x) - max(pairs, 0) - length(kept), lone = leverage > 1 - 1e-8,
    scale = scale, aliases = aliases
  )
}

# Takes off each pair's weighted mean, which fits an intercept for each pair
# without a column for it (the Frisch-Waugh-Lovell theorem).
centre_within <- function(x, pairs, weights = rep(1, nrow(x))) {
  means <- rowsum(x * weights, pairs) / as.vector(rowsum(weights, pairs))
  x - means[pairs, , drop = FALSE]
}

# What stands in the way of each column of a test's `weights`, as matrices that
# are zero where nothing does: the `aliases` that it depends on, and the `lone`
# samples that it rests on.
test_obstacles <- function(weights, layout) {
  lengths <- column_norms(weights / layout$scale)
  weights <- sweep(weights, 2, lengths, "/")
  samples <- layout$solution %*% weights[colnames(layout$x), , drop = FALSE]
  list(
    aliases = crossprod(layout$aliases, weights / layout$scale),
    lone = samples * layout$lone, lengths = lengths
  )
}

# The test on the columns of a layout, or NULL if those samples cannot give it.
# A joint test keeps the differences that they can give.
restrict_test <- function(test, layout) {
  obstacles <- test_obstacles(test$weights, layout)
  blocked <- rbind(obstacles$aliases, obstacles$lone)
  if (any(abs(blocked) > 1e-6)) {
    parts <- svd(blocked, nu = 0, nv = ncol(blocked))
    free <- parts$v[, -which(parts$d > 1e-6), drop = FALSE]
    test$weights <- test$weights %*% (free / obstacles$lengths)
  }
  test$weights <- test$weights[colnames(layout$x), , drop = FALSE]
  if (ncol(test$weights) > 0) test
}

# The `sample_layout()` with those of the study's `tests` that it can give.
testing_layout <- function(samples, study) {
  layout <- sample_layout(study$design, samples)
  layout$tests <- Filter(length, lapply(study$tests, restrict_test, layout))
  layout
}

# A test by ordinary least squares of each column of `y`, samples by responses:
#   effect   its orthonormal components by responses, whose errors have the
#   sigma    residual standard deviation of each response
#   spread   the range over the samples of the tested part of each fit
#   p_value  of the F-test
plain_test <- function(y, layout, test) {
  y <- centre_within(as.matrix(y), layout$pairs)
  basis <- qr.Q(qr(layout$solution %*% test$weights))
  effect <- crossprod(basis, y)
  residuals <- y - centre_within(layout$x, layout$pairs) %*%
    crossprod(layout$solution, y)
  sigma <- pmax(column_norms(residuals) / sqrt(layout$df), 1e-10)
  list(
    effect = effect, sigma = sigma,
    spread = apply(basis %*% effect, 2, function(fit) diff(range(fit))),
    p_value = stats::pf(
      colMeans(effect^2) / sigma^2, nrow(effect), layout$df,
      lower.tail = FALSE
    )
  )
}
