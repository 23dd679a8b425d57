#' Variance explained by covariates and factors
#'
#' Splits the variance over cells of the latent log counts \eqn{z}, summed over
#' the fitted genes, among the covariate terms, the random intercepts, the
#' factors and the noise.
#'
#' Each part is a posterior mean, so it includes the uncertainty of the effects,
#' scores and loadings. Correlated covariates divide what they explain jointly
#' by Genizi's rule, which does not depend on their order. Factors count as
#' uncorrelated with each other and with the covariates, as the model assumes.
#' Most counts of most genes are zero and say little about \eqn{z}, so the noise
#' usually has the largest share.
#'
#' @section Programs:
#' After [find_programs()] it is the variance of log expression among cells of
#' one size (see [cosin-programs]). What all genes share counts as size, so a
#' program's loadings are taken less their median. A gene's noise holds both its
#' dispersion \eqn{\phi} and the sampling of reads. It is
#' \eqn{\log(1 + \phi + 1/\mu)}, the variance on the log scale of a log-normal
#' with the count's coefficient of variation, where \eqn{\mu} is the geometric
#' mean over cells of its expected count. So the noise has a larger share in a
#' study with fewer reads.
#'
#' @inheritParams factor_scores
#' @return A data frame with a row for each `source`, its `kind` and its
#'   `share`. The shares add up to 1. The kinds are `"covariate"`, for each term
#'   of [coef()] but the intercept; `"random"`, for each term of random
#'   intercepts; `"factor"`, for each stable factor; `"other"`, for the other
#'   factors together; and `"noise"`.
#' @references Genizi (1993). Decomposition of R-squared in multiple regression
#'   with correlated regressors. Statistica Sinica 3, 407-420.
#' @seealso [plot_variance()]
#' @examples
#' fit <- cosin(example_cells(100, 150), ~batch, iter = 300, verbose = FALSE)
#' variance_explained(fit)
#' @export
variance_explained <- function(fit, min_stability = 0.5) {
  fit <- check_fit(fit)
  stable <- stable_factors(fit, min_stability)
  factors <- if (is_program_fit(fit)) {
    program_variances(fit)
  } else {
    factor_variances(fit)
  }
  parts <- list(
    covariate = covariate_variances(fit),
    random = random_variances(fit),
    factor = stats::setNames(factors[stable], names(stable)),
    other = c(`other factors` = sum(factors[!seq_along(factors) %in% stable])),
    noise = c(noise = sum(noise_variances(fit)))
  )
  variances <- unlist(unname(parts))
  data.frame(
    source = names(variances), kind = rep(names(parts), lengths(parts)),
    share = unname(variances) / sum(variances)
  )
}

# A factor counts as zero in the draws that lack it, in its scores and again in
# its loadings. So the scores' variance is taken given that it is present, which
# it is about as often as its surest gene is included.
factor_variances <- function(fit) {
  loadings <- fit$factors$loadings
  scores <- fit$factors$scores
  vapply(seq_along(fit$factors$stability), function(h) {
    spread <- score_variance(scores, h)
    present <- max(loadings$inclusion[, h], min(spread, 1), 1e-12)
    spread / present * sum(loadings$mean[, h]^2 + loadings$sd[, h]^2)
  }, 0)
}

program_variances <- function(fit) {
  squares <- colSums(relative_loadings(fit)^2 + fit$factors$loadings$sd^2)
  scores <- fit$factors$scores
  squares * vapply(seq_along(squares), score_variance, 0, scores = scores)
}

# The mean loadings of programs against the typical gene, as what all genes
# share cannot be told from size.
relative_loadings <- function(fit) {
  loadings <- fit$factors$loadings$mean
  typical <- as.vector(column_quantiles(loadings, 0.5))
  loadings - rep(typical, each = nrow(loadings))
}

# The posterior mean of the variance over cells of factor `h`'s scores.
score_variance <- function(scores, h) {
  means <- scores$mean[, h]
  mean((means - mean(means))^2 + scores$sd[, h]^2)
}

# With R the terms' correlations and b a gene's standardised effects, the
# variance b'Rb is the sum over terms of the squares of R^(1/2) b.
covariate_variances <- function(fit) {
  x <- fit$model$x
  varying <- which(colnames(x) != "(Intercept)")
  if (length(varying) == 0) {
    return(numeric())
  }
  covariance <- stats::cov(x[, varying, drop = FALSE]) * (1 - 1 / nrow(x))
  # A projected fit can have a single cell.
  covariance[is.na(covariance)] <- 0
  sds <- pmax(sqrt(diag(covariance)), 1e-12)
  parts <- eigen(covariance / outer(sds, sds), symmetric = TRUE)
  root <- symmetric_root(parts)
  beta <- lapply(fit$summaries$beta[c("mean", "sd")], function(moment) {
    moment[, varying, drop = FALSE] * rep(sds, each = nrow(moment))
  })
  # Estimates of correlated terms err in opposite directions, and what they
  # explain is known better than each one's effect.
  inflation <- drop(parts$vectors^2 %*% (1 / pmax(parts$values, 1e-8)))
  stats::setNames(
    colSums((beta$mean %*% root)^2) + colSums(beta$sd^2) / pmax(inflation, 1),
    colnames(x)[varying]
  )
}

# Of a covariance matrix, from its `eigen()`.
symmetric_root <- function(parts) {
  parts$vectors %*% (sqrt(pmax(parts$values, 0)) * t(parts$vectors))
}

# The variance over cells of the intercepts of their levels.
random_variances <- function(fit) {
  terms <- stats::setNames(nm = as.character(names(fit$summaries$random)))
  vapply(terms, function(term) {
    weights <- level_shares(fit$model$groups[[term]])
    effects <- fit$summaries$random[[term]]
    centred <- effects$mean - drop(effects$mean %*% weights)
    sum(centred^2 %*% weights + effects$sd^2 %*% (weights * (1 - weights)))
  }, 0)
}
