#' Effects of covariates, and the noise
#'
#' `coef()` and `covariate_effects()` give \eqn{\beta}, the effect of each cell
#' covariate on each gene's latent log count. `metacovariate_effects()` gives
#' \eqn{\Gamma_T}, the effect of each technical meta-covariate, such as gene
#' length, on the prior mean of \eqn{\beta}. `sigma()` gives each gene's noise
#' standard deviation. Numeric covariates were standardised, so their effects
#' are for one standard deviation. Intervals are quantiles of the draws; in a
#' fast or slim fit they follow from the posterior mean and standard deviation.
#'
#' @section What an effect is:
#' In a fit from [cosin()] an effect is a shift of the latent normal value whose
#' exponential is rounded down to the count. **It is not a log fold change.** In
#' the sparse counts of single cells it is typically about half of one, and the
#' prior draws it towards the average gene's. Use its sign and its rank. For
#' fold changes and false discovery rates, use [compare_genes()].
#'
#' That model has no step for the sampling of reads, so fewer reads look like
#' other biology. `covariate_effects()` warns if depth follows a term that
#' differs between samples, by enough to bias its effects.
#'
#' In a fit from [find_programs()] an effect is a natural log fold change
#' against the typical gene, beyond what the programs explain. There `sigma()`
#' is the square root of each gene's negative binomial dispersion.
#'
#' @param fit,object A fit from [cosin()] or [find_programs()].
#' @param level The probability within each equal-tailed credible interval.
#' @param ... Not used.
#' @return `coef()` gives the posterior means as a matrix of genes by terms, and
#'   `sigma()` as a named vector. `covariate_effects()` gives a data frame with
#'   a row for each `gene` and `term`, and `metacovariate_effects()` for each
#'   `term` and `metacovariate`. Both have the posterior mean `estimate` and the
#'   interval from `lower` to `upper`. Where the genes are named by ids,
#'   `covariate_effects()` also has their `symbol`.
#' @seealso [plot_covariates()], [plot_metacovariates()], [pathway_effects()]
#' @examples
#' sce <- example_cells(80, 100)
#' fit <- cosin(sce, ~batch, ~ log(length) + gc, iter = 200, verbose = FALSE)
#' head(coef(fit))
#' head(sigma(fit))
#' effects <- covariate_effects(fit)
#' head(effects[effects$term == "batchB" & effects$lower > 0, ])
#' metacovariate_effects(fit)
#' @export
covariate_effects <- function(fit, level = 0.9) {
  fit <- check_fit(fit)
  intervals <- parameter_intervals(fit, "beta", level)
  warn_biased_effects(fit)
  labels <- entry_labels(parameter_dimnames(fit, "beta"), c("gene", "term"))
  with_symbols(data.frame(labels, intervals), fit)
}

#' @rdname covariate_effects
#' @export
metacovariate_effects <- function(fit, level = 0.9) {
  fit <- check_fit(fit)
  names <- parameter_dimnames(fit, "gamma_T")
  data.frame(
    rev(entry_labels(names, c("metacovariate", "term"))),
    parameter_intervals(fit, "gamma_T", level)
  )
}

#' @rdname covariate_effects
#' @importFrom stats coef
#' @export
coef.cosin_fit <- function(object, ...) {
  fit <- check_fit(object)
  check_no_dots(...)
  means <- fit$summaries$beta$mean
  dimnames(means) <- parameter_dimnames(fit, "beta")
  means
}

#' @rdname covariate_effects
#' @importFrom stats sigma
#' @export
sigma.cosin_fit <- function(object, ...) {
  fit <- check_fit(object)
  check_no_dots(...)
  stats::setNames(as.vector(fit$summaries$sigma$mean), fit$model$genes)
}

# The row and column name of each entry of a matrix, rows running fastest.
entry_labels <- function(dimnames, headings) {
  rows <- as.character(dimnames[[1]])
  cols <- as.character(dimnames[[2]])
  labels <- list(rep(rows, length(cols)), rep(cols, each = length(rows)))
  stats::setNames(labels, headings)
}
