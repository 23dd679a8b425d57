#' Pathways of each factor
#'
#' Two posterior measures of how each of the fit's pathways bears on each stable
#' factor, both given that the factor is active. They describe the model's
#' parameters: to name a factor, use the test of [factor_enrichment()].
#'
#' A gene takes part in a factor with `c_p` times a logistic probability, and
#' \eqn{\gamma} is what a pathway adds to its log odds. With thousands of cells
#' a strong factor touches nearly every gene a little. Inclusion then saturates,
#' and \eqn{\gamma} is uninformative.
#'
#' The enrichment says where the factor's weight lies. In each draw it is the
#' log2 ratio of the mean of \eqn{\lambda^2 / \sigma^2} inside the pathway to
#' the mean outside, neither taken as less than 1% of the mean over all genes.
#' Its estimate is the median over draws. Highly expressed genes have little
#' noise, so their pathways, such as the ribosome's, tend to be enriched in any
#' factor that touches most genes. A fast or slim fit has no draws, so 250 are
#' simulated from each loading's spike-and-slab summary.
#'
#' After [find_programs()], \eqn{\sigma^2} stands for the gene's noise on the
#' log scale, as [variance_explained()] defines it.
#'
#' @section The interval of the enrichment:
#' A few genes carry most of a factor, so a plain credible interval excludes
#' zero even for a random gene set. This interval therefore allows for the
#' choice of genes as well as for the loadings' uncertainty: it holds the
#' quantiles of each draw's enrichment less that of a random set of the same
#' size, widened if need be to reach the estimate. It excludes zero for at most
#' about `1 - level` of meaningless pathways, and is not adjusted for their
#' number. The random sets are always the same, and leave R's generator as it
#' was.
#'
#' @inheritParams factor_scores
#' @inheritParams covariate_effects
#' @return A data frame with a row for each `factor` and `pathway`. It has
#'   \eqn{\gamma}'s posterior mean `estimate` and its interval from `lower` to
#'   `upper`, then `enrichment`, `enrichment_lower` and `enrichment_upper`,
#'   which are `NA` for a feature that is not 0/1.
#' @seealso [factor_enrichment()], [plot_pathways()], [pathway_matrix()]
#' @examples
#' sce <- example_cells(80, 100)
#' sets <- S4Vectors::metadata(sce)$pathways
#' fit <- cosin(sce, pathways = sets, iter = 200, verbose = FALSE)
#' effects <- pathway_effects(fit)
#' effects[effects$enrichment_lower > 0, ]
#' @export
pathway_effects <- function(fit, level = 0.9, min_stability = 0.5) {
  fit <- check_fit(fit)
  tails <- interval_tails(level)
  factors <- stable_factors(fit, min_stability)
  features <- colnames(fit$model$w_b)[-1]
  labels <- entry_labels(list(features, names(factors)), c("pathway", "factor"))
  gamma <- lapply(factors, gamma_intervals, fit = fit, tails = tails)
  data.frame(
    rev(labels),
    do.call(rbind, c(list(mean_intervals(matrix(0, 1, 0), tails)), gamma)),
    with_fixed_stream(enrichment_intervals(fit, factors, tails))
  )
}

# A row for each feature but the intercept.
gamma_intervals <- function(fit, factor, tails) {
  rows <- seq_len(ncol(fit$model$w_b))[-1]
  if (has_draws(fit)) {
    draws <- parameter_draws(fit, "gamma_B", rows, factor, absent = NA_real_)
    return(mean_intervals(draws, tails))
  }
  moments <- fit$summaries$gamma_B[c("mean", "sd")]
  moment_intervals(lapply(moments, function(x) x[rows, factor]), tails)
}

# Which of the features, less the intercept, are 0/1 with genes on both sides.
is_gene_set <- function(fit) {
  features <- fit$model$w_b[, -1, drop = FALSE]
  ones <- Matrix::colSums(features == 1)
  ones == Matrix::colSums(features != 0) & ones > 0 & ones < nrow(features)
}

# Sparse, genes by the 0/1 pathways.
pathway_members <- function(fit) {
  fit$model$w_b[, 1 + which(is_gene_set(fit)), drop = FALSE]
}

# A row for each feature and factor, features running fastest.
enrichment_intervals <- function(fit, factors, tails) {
  is_set <- is_gene_set(fit)
  headings <- c("enrichment", "enrichment_lower", "enrichment_upper")
  table <- matrix(NA_real_, length(is_set) * length(factors), 3,
    dimnames = list(NULL, headings)
  )
  if (!any(is_set)) {
    return(table)
  }
  enrichment_of <- enrichment_sampler(fit)
  for (h in seq_along(factors)) {
    draws <- enrichment_of(factors[[h]])
    estimate <- drop(column_quantiles(draws$observed, 0.5))
    bounds <- column_quantiles(draws$observed - draws$random, tails)
    table[(h - 1) * length(is_set) + which(is_set), ] <- cbind(
      estimate, pmin(bounds[1, ], estimate), pmax(bounds[2, ], estimate)
    )
  }
  table
}

# A function from a factor's number to the enrichment of each pathway
# (`observed`) and of a `random` set of its size, as draws by pathways. Both are
# NA in a draw that lacks the factor.
enrichment_sampler <- function(fit) {
  members <- pathway_members(fit)
  sizes <- Matrix::colSums(members)
  source <- if (has_draws(fit)) kept_weights(fit) else simulated_weights(fit)
  draws <- seq_len(source$draws)
  orders <- lapply(draws, function(draw) {
    if (from_format_1(fit)) {
      return(format_1_order(nrow(members), draw)[seq_len(max(sizes))])
    }
    sample.int(nrow(members), max(sizes))
  })
  function(factor) {
    weights <- source$weights_of(factor)
    total <- rowSums(weights)
    random <- lapply(draws, function(draw) {
      cumsum(weights[draw, orders[[draw]]])[sizes]
    })
    inside <- list(
      observed = as.matrix(weights %*% members), random = do.call(rbind, random)
    )
    lapply(inside, log_enrichment, total, sizes, nrow(members))
  }
}

# The number of `draws`, and a function from a factor's number to its
# lambda^2 / sigma^2, as draws by genes.
kept_weights <- function(fit) {
  noise <- parameter_draws(fit, "sigma2")
  list(draws = nrow(noise), weights_of = function(factor) {
    parameter_draws(fit, "lambda", cols = factor, absent = NA_real_)^2 / noise
  })
}

# The same from the summaries. All factors use the same random numbers, so that
# one's result does not depend on which others were asked for.
simulated_weights <- function(fit, draws = 250) {
  sigma <- as.vector(log_noise(fit)$mean)
  normal <- matrix(stats::rnorm(length(sigma) * draws), ncol = draws)
  uniform <- stats::runif(length(normal))
  list(draws = draws, weights_of = function(factor) {
    posterior <- factor_posterior(fit, factor)
    slab <- posterior$slab_mean + posterior$slab_sd * normal
    t((uniform < posterior$inclusion) * (slab / sigma)^2)
  })
}

# From each draw's sums of weights `inside` each set, and their `total`.
log_enrichment <- function(inside, total, sizes, n_genes) {
  sizes <- rep(unname(sizes), each = length(total))
  least <- pmax(0.01 * total / n_genes, .Machine$double.xmin)
  log2(pmax(inside / sizes, least)) -
    log2(pmax((total - inside) / (n_genes - sizes), least))
}
