#' Fast fits
#'
#' @description
#' `cosin(method = "fast")` fits the same model as the sampler, in a few
#' passes over the counts. Choose it for more than a few thousand
#' cells. The fit has the same class and the same accessors. It holds
#' posterior means and standard deviations, and no draws: [extend_fit()] samples
#' them, starting from the fit.
#'
#' `threads`, a `cluster`, counts on disk, a `checkpoint` and Ctrl-C work as
#' they do for the sampler. On one machine, a `seed` gives one result with any
#' of them.
#'
#' @section The method:
#' It is an EM algorithm with a Laplace approximation, in which the latent log
#' counts are integrated out. In each pass:
#'
#' 1. Each cell takes a Newton step for its scores, whose posterior is taken as
#'    normal.
#' 2. Each gene gets a normal likelihood for its effects and loadings, averaged
#'    over the scores' posterior.
#' 3. The factors are rotated to the basis that the priors favour most:
#'    independent scores and sparse loadings.
#' 4. Each gene's posterior under the spike-and-slab prior is found by
#'    expectation propagation. The priors' own parameters, such as the pathways'
#'    effects, are set to their posterior modes.
#'
#' With random intercepts, each gene and each factor is a linear mixed model.
#' Their variances are moderated across genes by empirical Bayes, as in limma,
#' in place of the sampler's hyperprior. The intervals of the fixed effects are
#' Student's t, with Satterthwaite's degrees of freedom.
#'
#' @section The number of factors:
#' The fit starts from the `k_init` leading eigenvectors of the correlation of
#' the genes' residuals. After three passes it searches the residuals again, and
#' adds the directions that stand above noise, up to `k_max`. It also adds
#' modules of three or more genes that have outlying counts in the same few
#' cells. Throughout, it drops a factor that explains no more correlation
#' between genes than chance would. These rules stand in for the stick-breaking
#' prior, so `alpha` of [cosin_prior()] has no effect.
#'
#' Dozens of small cell types can each be too faint for an eigenvector. If the
#' second search shows many faint modules, the fit adds them and searches up to
#' three more times. It warns if many may be left: then raise `k_max`. Types
#' that are few, or fainter still, can be left out without a warning.
#'
#' From 100,000 cells on, the first search and its three passes take a sample of
#' about 20,000 cells, unless there are random intercepts or no room for more
#' factors. All cells take part in the rest, which finds the rare programs.
#'
#' @section When it stops:
#' It stops when the searches are over, a pass has neither added nor dropped a
#' factor, and that pass changed the approximate log likelihood by less than
#' `tolerance` for each observed count. In a small study the change may be as
#' large as `5000 * tolerance` posterior standard deviations of the log
#' likelihood: by default, half of one. After `max_passes` it stops with a
#' warning. Both are arguments of [cosin_control()], and [plot_trace()] shows
#' the passes.
#'
#' @section What is approximate:
#' * The fit is one mode of the posterior. The largest factors are the
#'   sampler's, but smaller ones of like size can be mixed in other ways, as
#'   they are between two chains.
#' * The standard deviations of scores and loadings are given that basis, and so
#'   are smaller than the sampler's, most of all for a faint factor.
#' * The intervals of \eqn{\beta} are symmetric, and about as wide as the
#'   sampler's. Among nearly collinear covariates they can be narrower.
#' * \eqn{\sigma} is a posterior mode. With few cells it can be a little below
#'   the posterior mean.
#' * With random intercepts, the intervals of a meta-covariate's effect can be
#'   much wider than the sampler's, where a factor's loadings follow it.
#' * In a few hundred cells, a program of a handful of cells may be dropped
#'   that the sampler keeps.
#' * The intervals of a pathway's effect take the other pathways' effects as
#'   known, and are too narrow for sets that overlap much.
#'
#' `docs/fast.md` in the repository has the measurements.
#'
#' @references
#' Minka (2001). Expectation propagation for approximate Bayesian inference.
#' Uncertainty in Artificial Intelligence 17, 362-369.
#'
#' Smyth (2004). Linear models and empirical Bayes methods for assessing
#' differential expression in microarray experiments.
#' @seealso [cosin()], [extend_fit()], [project_cells()]
#' @examples
#' fit <- cosin(example_cells(), ~batch, method = "fast")
#' summary(fit)
#' @name cosin-fast
NULL
