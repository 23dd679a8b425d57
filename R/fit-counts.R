# How a fit's counts follow from its signal. Accessors know the two observation
# models only through this file.

# The posterior predictive distribution of the counts of `genes`, without draws.
# Its functions take `describe_cells()`, best `width` cells at a time, and give
# genes by cells: the `latent` mean, the `median` and the `mean` count, a random
# `draw`, and the quantile `residuals` of some counts.
count_distribution <- function(fit, genes) {
  signal <- signal_summary(fit, genes)
  latent <- function(cells) signal_mean(signal, genes, cells)
  family <- if (is_program_fit(fit)) negative_binomial else rounded_log_normal
  c(
    list(width = signal_width(signal), latent = latent),
    family(fit, genes, latent, function(cells) {
      signal_variance(signal, genes, cells)
    })
  )
}

# The posterior `mean` and `sd` of each gene's noise sd, on the log scale.
#
# A negative binomial has no such parameter. It is given that of the log-normal
# with the same coefficient of variation, at the gene's mean in the average
# cell.
log_noise <- function(fit) {
  if (!is_program_fit(fit)) {
    return(fit$summaries$sigma)
  }
  dispersion <- fit$summaries$sigma$mean^2
  list(mean = sqrt(log1p(dispersion + exp(-average_log_mean(fit)))), sd = 0)
}

noise_variances <- function(fit) {
  noise <- log_noise(fit)
  as.vector(noise$mean^2 + noise$sd^2)
}

# Each gene's log mean count, averaged over the cells of a fit of programs.
average_log_mean <- function(fit) {
  genes <- seq_along(fit$model$genes)
  mean(fit$summaries$log_size) + average_effects(fit, genes) +
    drop(fit$factors$loadings$mean %*% colMeans(fit$factors$scores$mean))
}

# The paper's model -----------------------------------------------------------

# `latent` and `variance` give the signal's moments for some cells.
rounded_log_normal <- function(fit, genes, latent, variance) {
  noise <- noise_variances(fit)[genes]
  own <- coefficient_variance(fit)[genes]
  sd <- function(cells) sqrt(variance(cells) + own + noise)
  list(
    median = function(cells) floor(exp(latent(cells))),
    mean = function(cells) {
      on_threads(rust_expected_counts, latent(cells), sd(cells))
    },
    draw = function(cells) draw_counts(latent(cells), sd(cells)),
    residuals = function(cells, counts) {
      means <- stats::rnorm(
        length(counts), latent(cells), sqrt(variance(cells) + own)
      )
      quantile_residuals(counts, means, sqrt(noise), fit$settings$y_max)
    }
  )
}

# What a gene's own coefficients add, by their mean leverage in a regression.
# Their sds would overstate it: in a gene of mostly zeros they vary widely, but
# together with sigma, in a way that leaves its counts as they are.
coefficient_variance <- function(fit) {
  count <- ncol(fit$model$x) + rowSums(fit$factors$loadings$inclusion)
  noise_variances(fit) * pmin(count / length(fit$model$cells), 1)
}

draw_counts <- function(means, sd) {
  as_count(exp(stats::rnorm(length(means), means, sd)))
}

as_count <- function(x) {
  as.integer(pmin(x, .Machine$integer.max))
}

# A standard normal draw between each count's standardised bounds of z. It is
# taken in the lower tail and on the log scale, where outliers stay finite.
quantile_residuals <- function(counts, means, sd, y_max) {
  lower <- (log(pmin(counts, y_max)) - means) / sd
  upper <- (log(replace(counts + 1, which(counts >= y_max), Inf)) - means) / sd
  side <- 1 - 2 * (lower + upper > 0)
  side * normal_between(
    stats::pnorm(pmin(side * lower, side * upper), log.p = TRUE),
    stats::pnorm(pmax(side * lower, side * upper), log.p = TRUE)
  )
}

# The normal quantile of a uniform draw between two log probabilities.
normal_between <- function(from, to) {
  share <- stats::runif(length(to)) * expm1(from - to)
  stats::qnorm(to + log1p(share), log.p = TRUE)
}

# The program model -----------------------------------------------------------

# The engine matches the counts to the exponential of the signal's mean, so the
# signal's variance widens their distribution and leaves its mean. Only a level
# that the fit has not seen raises the mean too.
negative_binomial <- function(fit, genes, latent, variance) {
  dispersion <- fit$summaries$sigma$mean[genes]^2
  mean <- function(cells) {
    unseen <- sum_over_groups(cells, genes, function(term) {
      cbind(0 * term$mean, term$variance)
    })
    exp(latent(cells) + rep(cells$log_size, each = length(genes)) + unseen / 2)
  }
  # Of the negative binomial with the variance of the mixture over the signal.
  size <- function(cells) {
    1 / expm1(log1p(dispersion) + pmin(variance(cells), 100))
  }
  list(
    median = function(cells) median_counts(mean(cells), size(cells)),
    mean = mean,
    draw = function(cells) {
      means <- mean(cells)
      as_count(stats::rnbinom(length(means), size(cells), mu = means))
    },
    residuals = function(cells, counts) {
      spread <- variance(cells)
      error <- stats::rnorm(length(counts), -spread / 2, sqrt(spread))
      binomial_residuals(counts, mean(cells) * exp(error), 1 / dispersion)
    }
  )
}

# Most medians are zero, which is much quicker to tell than a quantile.
median_counts <- function(means, sizes) {
  above <- which(sizes * log1p(means / sizes) > log(2))
  found <- stats::qnbinom(0.5, sizes[above], mu = means[above])
  replace(0 * means, above, found)
}

# As `quantile_residuals()`, for negative binomial counts. `sizes` is recycled.
binomial_residuals <- function(counts, means, sizes) {
  sizes <- rep_len(sizes, length(counts))
  tail <- function(at, less, lower) {
    stats::pnbinom(counts[at] - less, sizes[at],
      mu = means[at], lower.tail = lower, log.p = TRUE
    )
  }
  # A zero spans the probabilities from 0 to its own.
  from <- ifelse(is.na(counts), NA, -Inf)
  to <- -sizes * log1p(means / sizes)
  low <- which(counts > 0 & counts <= means)
  from[low] <- tail(low, 1, TRUE)
  to[low] <- tail(low, 0, TRUE)
  high <- which(counts > means)
  from[high] <- tail(high, 0, FALSE)
  to[high] <- tail(high, 1, FALSE)
  (1 - 2 * (counts > means)) * normal_between(from, to)
}
