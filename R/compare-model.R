# The model of a comparison, for one group of cells. A sample of n cells has
#   mean score ~ N(x'b, s2 (ratio + 1 / n)),
# where s2 is the pooled variance within samples, and `ratio` that between
# samples over s2. Given the ratio, b has a normal posterior, from weighted
# least squares. The ratio is integrated out on a grid: with an estimate in its
# place, a few samples of unequal size give p-values that are far too small.

# For each of the layout's tests, a matrix of factors by `effect_columns`.
sample_effects <- function(group, layout, tails) {
  if (ncol(group$means) == 0) {
    return(lapply(layout$tests, function(test) matrix(0, 0, 4)))
  }
  variances <- score_variances(group)
  grid <- ratio_grid(group$cells, max(variances$between), layout$df)
  fits <- lapply(grid$ratio, weighted_fit, group, layout, variances)
  gather <- function(part) do.call(rbind, lapply(fits, part))
  log_mass <- gather(function(fit) fit$log_density) + log(grid$width)
  mass <- exp(sweep(log_mass, 2, apply(log_mass, 2, max)))
  mass <- sweep(mass, 2, colSums(mass), "/")
  Map(function(test, name) {
    means <- gather(function(fit) fit$tests[[name]]$estimate)
    sds <- gather(function(fit) fit$tests[[name]]$sd)
    if (test$joint) {
      # For large samples, this mixture is the F-test.
      df <- ncol(test$weights)
      tail <- stats::pchisq((means / sds)^2, df, lower.tail = FALSE)
      return(cbind(NA, NA, NA, pmin(1, colSums(mass * tail))))
    }
    t(vapply(seq_len(ncol(means)), function(h) {
      summarise_mixture(mass[, h], means[, h], sds[, h], tails)
    }, numeric(4)))
  }, layout$tests, names(layout$tests))
}

# For each factor, the pooled variance `within` samples and, as a multiple of
# it, the squared range `between` their means. `excess`, samples by factors, is
# what the variance of a mean gains from using the sample's own variance.
score_variances <- function(group) {
  df <- group$cells - 1
  between <- apply(group$means, 2, function(means) diff(range(means))^2)
  within <- colSums(group$squares) / max(sum(df), 1)
  # The floor serves where each sample has one cell, or the scores are constant.
  within <- pmax(within, 1e-6 * between, 1e-20)
  excess <- (group$squares - outer(df, within)) / (pmax(df, 1) * group$cells)
  list(within = within, between = between / within, excess = excess)
}

# Midpoints that are evenly spaced in log(ratio + 1 / n), for the largest n. On
# that scale the posterior has an sd of sqrt(2 / df) or more, and its upper tail
# falls by df / 2 in each unit.
ratio_grid <- function(cells, between, df) {
  least <- 1 / max(cells)
  step <- min(0.25, sqrt(0.5 / df))
  end <- log((between + 1) / least) + 1 + 25 / df
  points <- seq(step / 2, end, by = step)
  list(ratio = least * expm1(points), width = exp(points))
}

# The fit of all factors at one ratio: the `weighted_test()` of each of the
# `tests`, and each factor's `log_density` of the ratio, up to a constant.
weighted_fit <- function(ratio, group, layout, variances) {
  weights <- 1 / (ratio + 1 / group$cells)
  whiten <- function(x) centre_within(x, layout$pairs, weights) * sqrt(weights)
  x <- whiten(layout$x)
  fit <- limma::lmFit(t(whiten(group$means)), x)
  solution <- x %*% fit$cov.coefficients
  pair_weights <- as.vector(rowsum(weights, layout$pairs))
  restricted <- sum(log(weights)) - sum(log(pair_weights)) +
    as.vector(determinant(fit$cov.coefficients)$modulus) -
    fit$df.residual * fit$sigma^2 / variances$within
  # Jeffreys' prior, from the diagonal terms of the Fisher information.
  leverage <- weights / pair_weights[layout$pairs] + rowSums(solution * x)
  information <- sum((weights * (1 - leverage))^2)
  list(
    tests = lapply(
      layout$tests, weighted_test, fit, solution, weights, variances
    ),
    log_density = (restricted + log(information)) / 2
  )
}

# Each factor's `estimate` and its `sd`. For a joint test these are the length
# of the effect in orthonormal components, and the sd of each.
weighted_test <- function(test, fit, solution, weights, variances) {
  solution <- solution %*% test$weights
  estimate <- fit$coefficients %*% test$weights
  if (test$joint) {
    whitening <- solve(chol(crossprod(solution)))
    solution <- solution %*% whitening
    estimate <- sqrt(rowSums((estimate %*% whitening)^2))
  }
  squares <- rowMeans(solution^2)
  # One cell with a rare program can carry a small sample's mean, and shows in
  # that sample's own variance. This may widen an interval, but not narrow it.
  excess <- as.vector(crossprod(variances$excess, squares * weights))
  list(
    estimate = as.vector(estimate),
    sd = sqrt(variances$within * sum(squares) + pmax(excess, 0))
  )
}

# The median, the quantiles at `tails`, and twice the smaller mass on one side
# of zero, of a mixture of normal distributions.
summarise_mixture <- function(mass, means, sds, tails) {
  below <- function(value, side = 1) {
    sum(mass * stats::pnorm(side * (value - means) / sds))
  }
  mode <- which.max(mass)
  quantiles <- vapply(c(0.5, tails), function(share) {
    stats::uniroot(
      function(value) below(value) - share, means[mode] + c(-3, 3) * sds[mode],
      extendInt = "upX", tol = 1e-8 * sds[mode]
    )$root
  }, 0)
  c(quantiles, min(1, 2 * below(0), 2 * below(0, -1)))
}
