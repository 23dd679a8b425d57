# The part of samples.R that tries the test of `compare_factors()` on simulated
# scores. It needs no fit, and draws each sample's mean and sum of squares.

# 1,000 factors, with `ratio` times as much variance between samples as within.
# A rare program is 10 in about 1% of the cells, and near 0 in the others.
draw_means <- function(cells, ratio, kind, factors = 1000) {
  n <- rep(cells, factors)
  names <- seq_len(factors)
  level <- stats::rnorm(length(n))
  means <- stats::rnorm(length(n)) / sqrt(n)
  squares <- stats::rchisq(length(n), n - 1)
  if (kind == "Rare program") {
    spread <- min(1.5, sqrt(log1p(100 * ratio)))
    on <- stats::rbinom(length(n), n, pmin(0.01 * exp(spread * level), 0.9))
    means <- 10 * on / n + 0.3 * means
    squares <- 100 * on * (1 - on / n) + 0.09 * squares
  } else {
    if (kind == "Skewed donors") level <- exp(level) / sqrt(exp(2) - exp(1))
    means <- means + sqrt(ratio) * level
  }
  shape <- function(x) matrix(x, length(cells), dimnames = list(NULL, names))
  list(cells = cells, means = shape(means), squares = shape(squares))
}

# P-values of ours, of limma on the means, and of limma with weights from an
# estimate of the variance between samples.
three_tests <- function(group, treated, pairs) {
  package <- asNamespace("sccosin")
  design <- list(x = cbind(treated), pairs = pairs)
  layout <- package$sample_layout(design, seq_along(treated))
  layout$tests <- list(treated = list(weights = cbind(1), joint = FALSE))
  x <- cbind(treated, outer(pairs, unique(pairs), "=="))
  plain <- limma::lmFit(t(group$means), x)
  pooled <- colSums(group$squares) / sum(group$cells - 1)
  within <- outer(pooled, 1 / group$cells)
  noise <- within %*% (1 - stats::hat(x, FALSE)) / layout$df
  weights <- 1 / (pmax(plain$sigma^2 - noise[, 1], 0) + within)
  weighted <- limma::lmFit(t(group$means), x, weights = weights)
  t_test <- function(fit) {
    t <- fit$coefficients[, 1] / fit$stdev.unscaled[, 1] / fit$sigma
    2 * stats::pt(-abs(t), layout$df)
  }
  cbind(
    compare_factors = package$sample_effects(
      group, layout, c(0.05, 0.95)
    )$treated[, 4],
    `t-test of the means` = t_test(plain),
    `Estimated weights` = t_test(weighted)
  )
}

score_case <- function(case) {
  arms <- as.numeric(strsplit(case$arms, "[^0-9]+")[[1]])
  paired <- length(arms) == 1
  treated <- rep(0:1, rep_len(arms, 2))
  pairs <- rep_len(if (paired) seq_len(arms) else 1, length(treated))
  falling <- round(exp(seq(log(5000), log(5), length.out = length(treated))))
  cells <- switch(case$sizes,
    equal = rep(200, length(treated)), shuffled = sample(falling), falling
  )
  group <- draw_means(cells, case$ratio, case$kind)
  null <- three_tests(group, treated, pairs)
  power <- NA
  if (case$kind == "Normal") {
    # An effect of 3.5 standard errors, were the variances known.
    x <- cbind(treated, outer(pairs, unique(pairs), "=="))
    variance <- solve(crossprod(x / sqrt(case$ratio + 1 / cells)))[1, 1]
    group$means <- group$means + 3.5 * sqrt(variance) * treated
    power <- colMeans(three_tests(group, treated, pairs) < 0.05)
  }
  data.frame(
    as.list(case), test = colnames(null), at_5 = colMeans(null < 0.05),
    at_1 = colMeans(null < 0.01), power
  )
}

report_scores <- function(arguments) {
  cases <- expand.grid(
    arms = c("2 and 2", "3 and 3", "9 and 3", "12 and 12", "4 pairs"),
    sizes = c("equal", "shuffled", "falling"), ratio = c(0, 0.01, 0.3),
    kind = c("Normal", "Rare program", "Skewed donors"),
    stringsAsFactors = FALSE
  )
  cases <- cases[cases$kind != "Skewed donors" | cases$ratio > 0, ]
  kinds <- unique(cases$kind)
  rows <- do.call(rbind, run_part("scores", seq_along(kinds), function(kind) {
    do.call(rbind, lapply(which(cases$kind == kinds[kind]), function(i) {
      withr::with_seed(i, score_case(cases[i, ]))
    }))
  }, arguments))
  cell <- function(x) paste0(percent(mean(x), 1), " (", percent(max(x), 1), ")")
  summarise <- function(part) {
    data.frame(
      Scores = part$kind[1], Test = part$test[1], `p < 0.05` = cell(part$at_5),
      `p < 0.01` = cell(part$at_1),
      Power = if (anyNA(part$power)) "" else percent(mean(part$power)),
      check.names = FALSE
    )
  }
  key <- paste(rows$kind, rows$test)
  say("## The test of programs, where nothing differs")
  say(
    "The mean, and the highest, rate of false findings over ", nrow(cases),
    " cases of 1,000 factors each."
  )
  show_table(do.call(rbind, lapply(split(rows, match(key, key)), summarise)))
}
