# The test of one group's genes: edgeR's quasi-likelihood F-test.

# A group's `group_sums()`, with the `sizes` of its samples, and with its `sums`
# for the genes that are counted often enough to test.
expressed_genes <- function(group, layout) {
  sums <- group$sums[stats::complete.cases(group$sums), , drop = FALSE]
  totals <- pmax(colSums(sums), 1)
  if (nrow(sums) > 0) {
    # The first column is the intercept, which edgeR adds for the leverages.
    x <- full_design(layout)[, -1, drop = FALSE]
    expressed <- edgeR::filterByExpr(sums, x, lib.size = totals)
    sums <- sums[expressed, , drop = FALSE]
  }
  group$sums <- sums
  group$sizes <- totals * normalisation_factors(sums, totals)
  group
}

# The layout's columns, after an intercept and a column for each further pair.
full_design <- function(layout) {
  cbind(1, outer(layout$pairs, seq_len(max(layout$pairs))[-1], "=="), layout$x)
}

# TMM against the sum of all samples. TMM passes over zeros, so it overrates a
# sample of few cells. Each sample is therefore judged by the genes of which it
# can expect five counts, and by its total if there are few of those.
normalisation_factors <- function(sums, totals) {
  pooled <- rowSums(sums)
  vapply(seq_along(totals), function(i) {
    counted <- pooled / sum(totals) * totals[i] >= 5
    if (sum(counted & sums[, i] > 0) < 20) {
      return(1)
    }
    # Later releases say that it has a new name, which edgeR 3.40 lacks.
    factors <- suppressMessages(edgeR::calcNormFactors(
      cbind(sums[counted, i], pooled[counted]), c(totals[i], sum(totals)),
      refColumn = 2
    ))
    factors[[1]] / factors[[2]]
  }, 0)
}

# For each of the layout's tests, a matrix of genes by `effect_columns`.
gene_effects <- function(group, layout, tails) {
  # edgeR's fits fail in silence beside a column on a far larger scale.
  scales <- sqrt(colMeans(layout$x^2))
  layout$x <- sweep(layout$x, 2, scales, "/")
  x <- full_design(layout)
  counts <- edgeR::DGEList(group$sums, lib.size = group$sizes)
  trend <- if (nrow(counts) < 50) "none" else "locfit"
  counts <- edgeR::estimateDisp(counts, x,
    trend.method = trend, tagwise = FALSE
  )
  # edgeR 4 has another default, and edgeR 3 ignores the argument.
  fit <- edgeR::glmQLFit(counts, x, legacy = TRUE)
  lapply(layout$tests, function(test) {
    pairs <- matrix(0, ncol(x) - ncol(layout$x), ncol(test$weights))
    contrast <- rbind(pairs, test$weights / scales)
    tested <- edgeR::glmQLFTest(fit, contrast = contrast)
    p_value <- tested$table$PValue
    if (test$joint) {
      return(cbind(NA, NA, NA, p_value))
    }
    estimate <- drop(fit$coefficients %*% contrast)
    quantile <- stats::qt(tails[2], tested$df.total)
    half <- quantile * wald_errors(fit, contrast)
    # Where few counts make the two disagree about zero, the test is right.
    odd <- (abs(estimate) > half) != (p_value < 2 * tails[1])
    statistic <- stats::qt(p_value / 2, tested$df.total, lower.tail = FALSE)
    half[odd] <- (quantile * abs(estimate) / pmax(statistic, 1e-8))[odd]
    cbind(estimate, estimate - half, estimate + half, p_value)
  })
}

# The standard error of a contrast in each gene, from the Fisher information at
# edgeR's coefficients, which a prior count keeps finite.
wald_errors <- function(fit, contrast) {
  means <- exp(tcrossprod(fit$coefficients, fit$design) + as.matrix(fit$offset))
  weights <- pmax(means / (1 + fit$dispersion * means), 1e-6)
  tested <- limma::contrastAsCoef(fit$design, contrast)
  unscaled <- limma::lmFit(0 * means, tested$design, weights = weights)
  # edgeR 4 has renamed the quasi-dispersion.
  sqrt(fit[["s2.post"]] %||% fit[["var.post"]]) *
    unscaled$stdev.unscaled[, tested$coef]
}
