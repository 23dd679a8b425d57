#' The prior of a COSIN fit
#'
#' The defaults differ from the paper's in two places: `sigma2_beta` is learned,
#' and `c_p` is 0.95. `cosin_prior(c_p = 0.5, sigma2_beta = 1 / 3)` gives the
#' paper's back. `vignette("model", "sccosin")` says why, and how to choose.
#'
#' @param alpha The number of factors expected before seeing the data.
#' @param c_p The highest probability that a gene takes part in a factor.
#' @param sigma2_beta The variance of the covariate effects about what the
#'   meta-covariates predict. `NULL` learns one for each covariate, with a
#'   Gamma(1, 0.01) prior on its inverse.
#' @param sigma2_gamma The variance of a pathway's effect on the chance that its
#'   genes take part in a factor, as log odds before the scaling by `c_p`.
#' @param a_theta,b_theta Shape and rate of the gamma prior on the inverse
#'   variance of a factor's loadings.
#' @param a_sigma,b_sigma Shape and rate of the gamma prior on the inverse
#'   variance of a gene's noise.
#' @return A list of class `cosin_prior`, for [cosin()].
#' @examples
#' cosin_prior(alpha = 5)
#' @export
cosin_prior <- function(alpha = 10, c_p = 0.95, sigma2_beta = NULL,
                        sigma2_gamma = 1, a_theta = 1, b_theta = 1,
                        a_sigma = 1, b_sigma = 1) {
  prior <- list(
    alpha = alpha, c_p = c_p, sigma2_beta = sigma2_beta,
    sigma2_gamma = sigma2_gamma, a_theta = a_theta, b_theta = b_theta,
    a_sigma = a_sigma, b_sigma = b_sigma
  )
  check_number(c_p, min = 0, max = 1, open = c(TRUE, FALSE))
  for (name in names(prior)) {
    check_number(prior[[name]],
      min = 0, open = TRUE, allow_null = name == "sigma2_beta", arg = name
    )
  }
  structure(prior, class = "cosin_prior")
}
