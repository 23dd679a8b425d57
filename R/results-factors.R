#' Factors of a COSIN fit
#'
#' The scores, loadings and number of the stable factors. Factors are named
#' `COSIN1`, `COSIN2`, ... by falling size, and a name means the same factor
#' everywhere, so the names of the stable ones can have gaps. A factor counts as
#' zero in a draw that lacks it.
#'
#' @section Programs:
#' The factors of [find_programs()] are named `P1`, `P2`, ..., or after their
#' signatures. Neither scores nor loadings are negative. A typical cell that
#' uses a program scores about 1, and a loading is the natural log fold change
#' of its gene for each unit of score. Where a cell's counts say little of a
#' program, its score stays near that program's mean. A program's stability
#' says whether two halves of its leading genes pick out the same cells: see
#' [cosin-programs]. The next two sections are for fits from [cosin()].
#'
#' @section Sign:
#' A factor is oriented so that the cells that stand out have high scores, and,
#' where none do, so that its main genes go up. The sign makes this sum
#' positive: the skewness of the scores, if it is three standard errors from
#' zero, plus the balance of the loadings, \eqn{\sum \lambda^3 / \sum
#' |\lambda|^3}.
#'
#' @section Stability:
#' The posterior also holds faint factors that the data cannot rule out.
#' Stability, from 0 to 1, says whether a factor is a gene program, however few
#' its cells. It is the lowest of three figures, each of which must reach 0.5:
#'
#' * *The loadings come back.* This is the squared norm of their posterior mean
#'   over their mean squared norm, across all chains. It is taken over all
#'   genes, once each draw has been rotated onto the mean, and with each gene
#'   weighted by its squared mean loading; the higher counts. A factor that only
#'   one of two chains has stays below 0.5.
#' * *The genes vary together beyond chance.* This reaches 0.5 when three
#'   loadings of one sign are \eqn{\sqrt{2 \log p}} posterior standard
#'   deviations from zero, about the most that chance gives among \eqn{p} genes.
#'   A fast fit or a single chain can be too sure of a chance pattern. There the
#'   factor must also hold more variance than chance correlations give (the
#'   Marchenko-Pastur bound), or have three cells whose scores stand far out.
#'   The figure is never less than the reliability, which vouches for a dense
#'   factor whose single loadings are uncertain.
#' * *It is more than a pair of genes.* This reaches 0.5 when the third largest
#'   of those loadings that are two standard deviations from zero, on the same
#'   side, is a fifth of the factor's largest loading. One overdispersed gene,
#'   or a gene with its pseudogene, falls short.
#'
#' The *reliability*, in [summary()][summary.cosin_fit], says how well each
#' cell's score is known: it is the first figure over all genes, taken of scores
#' times loadings. It is low for a rare program, of which most cells say
#' nothing. A fit saved by sccosin 0.99.0 keeps its signs, and its stability,
#' which was the reliability.
#'
#' @param fit A fit from [cosin()] or [find_programs()].
#' @param type The posterior `"mean"` or `"sd"`; the `"representative"` draw,
#'   which has the highest likelihood; the probability of a gene's
#'   `"inclusion"` in a factor; or, after [find_programs()], the probability
#'   that a program is `"active"` in a cell.
#' @param scaled Whether to multiply each factor's scores by the length of its
#'   loadings, as PCA does. Use this for clustering and embedding: unscaled, a
#'   faint factor weighs as much as a cell type.
#' @param min_stability The least stability of a factor that is reported.
#' @return `n_factors()` gives a number, `factor_scores()` a matrix of cells by
#'   factors, and `factor_loadings()` a matrix of genes by factors.
#' @seealso [factor_genes()], [factor_enrichment()], [variance_explained()]
#' @examples
#' fit <- cosin(example_cells(100, 150), iter = 400, verbose = FALSE)
#' n_factors(fit)
#' head(factor_scores(fit, scaled = TRUE))
#' head(factor_loadings(fit, "inclusion"))
#' @export
factor_scores <- function(fit,
                          type = c("mean", "sd", "representative", "active"),
                          scaled = FALSE, min_stability = 0.5) {
  fit <- check_fit(fit)
  type <- check_choice(type)
  if (type == "active") check_activity(fit, scaled)
  factors <- stable_factors(fit, min_stability)
  scores <- fit$factors$scores[[type]] %||% fit$factors$scores$mean
  scores <- scores[, factors, drop = FALSE]
  dimnames(scores) <- list(fit$model$cells, names(factors))
  if (check_flag(scaled)) {
    by <- if (type == "representative") type else "mean"
    scores <- scale_scores(scores, factor_loadings(fit, by, min_stability))
  }
  scores
}

check_activity <- function(fit, scaled) {
  if (!is_program_fit(fit)) {
    abort_cosin(c(
      "Under the paper's model every cell has a score on every factor, so none
       is more {.val active} than another.",
      i = "Use {.code type = 'mean'}, or fit with {.fn find_programs}."
    ))
  }
  if (isTRUE(scaled)) {
    abort_cosin(c(
      "Probabilities of being active cannot be {.arg scaled}.",
      i = "Leave out {.arg scaled}, or use {.code type = 'mean'}."
    ))
  }
}

#' @rdname factor_scores
#' @export
factor_loadings <- function(fit,
                            type = c(
                              "mean", "sd", "representative", "inclusion"
                            ),
                            min_stability = 0.5) {
  fit <- check_fit(fit)
  type <- check_choice(type)
  factors <- stable_factors(fit, min_stability)
  loadings <- fit$factors$loadings[[type]][, factors, drop = FALSE]
  dimnames(loadings) <- list(fit$model$genes, names(factors))
  loadings
}

#' @rdname factor_scores
#' @export
n_factors <- function(fit, min_stability = 0.5) {
  length(stable_factors(check_fit(fit), min_stability))
}

factor_names <- function(fit) {
  fit$factors[["name"]] %||%
    sprintf("COSIN%d", seq_along(fit$factors$reliability))
}

# The numbers of the stable factors, with their names. None is a dropped one.
stable_factors <- function(fit, min_stability) {
  check_number(min_stability, min = 0, max = 1)
  stable <- which(fit$factors$stability >= min_stability)
  stable <- setdiff(stable, dropped_factors(fit))
  stats::setNames(stable, factor_names(fit)[stable])
}

column_norms <- function(x) {
  sqrt(colSums(x^2))
}

scale_scores <- function(scores, loadings) {
  scores * rep(column_norms(loadings), each = nrow(scores))
}
