#' The program model
#'
#' The model that [find_programs()] fits, how it is fitted, and what is
#' approximate.
#'
#' @section The model:
#' The count of gene \eqn{j} in cell \eqn{i} is negative binomial, with
#' dispersion \eqn{\phi_j} and mean
#' \deqn{s_i \exp(x_i'\beta_j + \sum_h \lambda_{jh} \eta_{ih}).}
#'
#' * The cell's size \eqn{s_i} is estimated with its scores. So fewer reads make
#'   a cell's scores less certain, and hardly different.
#' * A score \eqn{\eta_{ih}} is zero, or else exponential. Each program learns
#'   its share of active cells.
#' * A loading \eqn{\lambda_{jh}} is zero, or else exponential. It is above zero
#'   with the probability of the paper's model, which follows the pathways. So a
#'   program only raises genes. Genes that fall together make a program of the
#'   cells in which they are high.
#' * The effects \eqn{\beta_j} have the paper's normal prior, and random
#'   intercepts add to them. Where its variance is learned it has a Cauchy's
#'   tails, so that a few large effects among many small ones keep their size.
#'   Smaller effects in sparse genes are still drawn towards zero. For a gene
#'   without counts in one level, the estimate says only "large".
#' * What all genes share cannot be told from size, so an effect is a natural
#'   log fold change against the typical gene, among cells of equal scores. What
#'   a condition changes through the programs is not in it: for that, use
#'   [compare_factors()] and [compare_genes()].
#'
#' Scores are scaled so that their sum and their sum of squares have the same
#' posterior mean. A typical active cell then scores about 1, and a loading is
#' its gene's log fold change in such a cell. A cell counts as *active* if it
#' scores above 0.15, as counts cannot tell a far lower score from zero.
#'
#' @section How programs are found:
#' A search correlates the residuals of up to 3,000 genes, and takes groups of 3
#' to 30 genes that rise together beyond chance. A group among one program's
#' leading genes splits that program. Each gene set is searched too, and with
#' fewer genes to choose from it needs less to beat chance. A set cannot make
#' its genes' residuals correlate, so it cannot vouch for its own program.
#'
#' After a few passes, a program that raises nearly all genes alike becomes one
#' of the other genes in the other cells. Programs merge if their scores or
#' their genes' weights correlate above 0.85, and are dropped if their stability
#' is below 0.3. There are two searches, and up to six while they find plenty.
#' From 37,500 cells on, the first take about 15,000 cells, and one more takes
#' all.
#'
#' The fit has converged when the searches have ended and a pass changes the log
#' likelihood by less than the `tolerance` of [cosin_control()] for each count.
#' In a small study the default asks for half a posterior standard deviation.
#'
#' @section Stability:
#' A program is taken out of the means, and up to 40 of its leading genes are
#' dealt into two halves. Each half's residuals score every cell. The agreement
#' is the correlation of the two scores, or of which cells stand out in them,
#' whichever is higher. It must rest on about three cells or more.
#'
#' Choosing \eqn{m} genes in \eqn{n} cells gives an agreement of up to
#' \eqn{\sqrt{1.5 m / n}} by chance. Stability is 0.5 where the agreement has
#' gone 18% of the way from there to 1, and three loadings are
#' \eqn{\sqrt{2 \log p}} standard deviations above zero. A program that a gene
#' set proposed or matches needs two fifths of that agreement.
#'
#' A stable program is in these cells. It may still be technical, or belong to
#' one donor.
#'
#' @section Signatures:
#' A signature is searched like any gene set, and the program that it proposes
#' is never dropped. At the end it takes the stable program that it describes
#' best. That needs a false discovery rate below 0.1% in the test of
#' [factor_enrichment()], three core genes, and either a fifth of the leading
#' genes' weight or half of its own genes in the core. A short list that lies
#' wholly in the core needs no such rate. A signature without a program, or
#' whose program another describes better, gets a factor of zeros.
#'
#' @section What is approximate:
#' * The fit is one optimum of many. Strong programs come back, but other cells
#'   or genes can divide the weak ones in another way.
#' * Each score and loading has a posterior of its own (mean field), under a
#'   quadratic log likelihood. Means are close, and standard deviations too
#'   small where programs overlap. Intervals of loadings and effects leave out
#'   the uncertainty of the scores.
#' * A count's pull on its own gene's loadings and on its own cell's scores is
#'   taken out to first order, as in Thouless, Anderson and Palmer's equations.
#' * The priors' parameters and the dispersions are point estimates. The rate of
#'   the scores' exponential is tied to the scores of the cells that use a
#'   program most: a free rate lets a rare program spread thinly over many
#'   cells.
#' * A pathway guides a program's genes only if its effect stands out among all
#'   pathways, as many that each guided a little would fit noise. The others'
#'   effects in [pathway_effects()] are one Newton step from zero.
#' * A cell whose counts say little of a program gets about the program's mean
#'   score, and the prior probability of being active.
#' * A program of over 90% of the cells can be missed, as the few that lack it
#'   have no genes that rise.
#' * Under the log link the programs multiply. Ambient RNA and doublets add, so
#'   they can show as programs of their own.
#'
#' @seealso [find_programs()], [cosin-large-data]
#' @name cosin-programs
NULL
