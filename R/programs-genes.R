#' Core genes of each factor
#'
#' The genes that define each factor, strongest first. In a large study a strong
#' factor touches most genes a little, so the core is chosen by the size of the
#' loadings, and does not grow with the number of cells.
#'
#' @section The rule:
#' A gene is in a factor's core if
#' 1. its posterior probability of inclusion is above 0.95;
#' 2. given that it is included, its loading is more than \eqn{\sqrt{2 \log p}}
#'    posterior standard deviations from zero, which is about the most that
#'    chance gives among \eqn{p} genes (3.9 for 2,000); and
#' 3. its loading is at least 0.3 times the third largest of the loadings that
#'    pass the first two tests, and among the 100 largest.
#'
#' Modest loadings of the opposite sign mostly reflect what other cells express.
#' So on the weaker side, up or down, that threshold is divided by the side's
#' strength: its third largest loading over the third largest of all. Where the
#' down side's strength is below 0.8, it keeps only the genes whose squared
#' loading on this factor exceeds their sum over the others. All of this is
#' conditional on the factor being active.
#'
#' After [find_programs()] all genes go up. They are ranked by their loading
#' times its z-score, as the loading alone brings up genes that are rarely
#' counted, and the z-score housekeeping genes. The third test is then of that
#' product, with 0.15 in place of 0.3.
#'
#' @inheritParams factor_scores
#' @inheritParams covariate_effects
#' @param factors Factors by name or number, stable or not. `NULL` takes all
#'   stable ones.
#' @return A data frame with a row for each `factor` and core `gene`. The
#'   `direction` is `"up"` for a gene that rises with the factor's score, and
#'   else `"down"`. Then come the loading's posterior mean `estimate`, its
#'   interval from `lower` to `upper`, and the gene's `symbol`.
#' @seealso [plot_loadings()], [factor_enrichment()], [factor_loadings()]
#' @examples
#' fit <- cosin(example_cells(100, 150), iter = 300, verbose = FALSE)
#' core <- factor_genes(fit)
#' head(core)
#' up <- core[core$direction == "up", ]
#' split(up$symbol, up$factor)
#' @export
factor_genes <- function(fit, factors = NULL, min_stability = 0.5,
                         level = 0.9) {
  fit <- check_fit(fit)
  tails <- interval_tails(level)
  chosen <- stable_factors(fit, min_stability)
  if (!is.null(factors)) chosen <- unique(select_factors(fit, factors))
  core <- lapply(unname(chosen), core_genes, fit = fit)
  genes <- as.integer(unlist(core))
  columns <- rep(unname(chosen), lengths(core))
  intervals <- loading_intervals(fit, genes, columns, tails)
  data.frame(
    factor = factor_names(fit)[columns],
    gene = fit$model$genes[genes],
    direction = direction_of(intervals[, "estimate"]),
    intervals,
    symbol = fit$model$symbols[genes],
    row.names = NULL
  )
}

# The posterior of one factor's loadings, by gene, given that the factor is
# active: `inclusion`, and the `mean` and `sd` of the spike-and-slab mixture;
# then the `slab_mean` and `slab_sd`, given also that the gene is included. The
# summaries count an absent factor as zero, and the highest inclusion stands for
# the probability that it is active.
factor_posterior <- function(fit, h) {
  loadings <- fit$factors$loadings
  mean <- loadings$mean[, h]
  square <- mean^2 + loadings$sd[, h]^2
  inclusion <- pmax(loadings$inclusion[, h], 1e-12)
  given <- function(probability) {
    centre <- mean / probability
    list(centre, sqrt(pmax(square / probability - centre^2, 1e-24)))
  }
  active <- max(inclusion)
  stats::setNames(
    c(list(inclusion / active), given(active), given(inclusion)),
    c("inclusion", "mean", "sd", "slab_mean", "slab_sd")
  )
}

least_core_loading <- 0.3
most_core_genes <- 100

# A program adds to its cells' depth. The sparse prior balances that by giving
# another factor's markers negative loadings, weaker than the program's own.
weak_side <- 0.8

# The numbers of the core genes of factor `h`, strongest first.
core_genes <- function(fit, h, least_inclusion = 0.95) {
  if (is_program_fit(fit)) {
    return(program_core(fit, h, least_inclusion))
  }
  posterior <- factor_posterior(fit, h)
  z <- abs(posterior$slab_mean) / posterior$slab_sd
  clear <- which(
    posterior$inclusion > least_inclusion & z > universal_threshold(length(z))
  )
  clear <- clear[order(-abs(posterior$mean[clear]))]
  size <- abs(posterior$mean[clear])
  third <- function(x) min(utils::head(x, 3), Inf)
  own_side <- stats::ave(size, posterior$mean[clear] > 0, FUN = third)
  strength <- pmin(own_side / third(size), 1)
  others <- rowSums(fit$factors$loadings$mean[clear, -h, drop = FALSE]^2)
  borrowed <- posterior$mean[clear] < 0 & strength < weak_side & size^2 < others
  large <- size * strength >= least_core_loading * third(size)
  utils::head(clear[large & !borrowed], most_core_genes)
}

# What ranks a program's genes: the loading times its z-score. The first alone
# brings up genes that are rarely counted, and the second housekeeping genes.
gene_weights <- function(fit, h) {
  loadings <- fit$factors$loadings
  loadings$mean[, h]^2 / (loadings$sd[, h] + 1e-3)
}

least_core_weight <- 0.15

# The genes that surely rise with program `h`, the weightiest first.
clear_genes <- function(fit, h, least_inclusion = 0.95) {
  posterior <- factor_posterior(fit, h)
  z <- posterior$slab_mean / posterior$slab_sd
  clear <- which(
    fit$factors$loadings$inclusion[, h] > least_inclusion &
      z > universal_threshold(length(z))
  )
  clear[order(-gene_weights(fit, h)[clear])]
}

program_core <- function(fit, h, least_inclusion) {
  clear <- clear_genes(fit, h, least_inclusion)
  weights <- gene_weights(fit, h)[clear]
  large <- weights >= least_core_weight * min(utils::head(weights, 3), Inf)
  utils::head(clear[large], most_core_genes)
}

direction_of <- function(values) {
  c("down", "up")[1 + (values >= 0)]
}

# A row for each pair of a gene in `genes` and the factor in `factors` beside
# it.
loading_intervals <- function(fit, genes, factors, tails) {
  moments <- lapply(fit$factors$loadings[c("mean", "sd")], function(moment) {
    moment[cbind(genes, factors)]
  })
  intervals <- moment_intervals(moments, tails)
  if (is_program_fit(fit)) intervals[] <- pmax(intervals, 0)
  if (has_draws(fit)) {
    for (at in split(seq_along(genes), factors)) {
      draws <- parameter_draws(fit, "lambda", genes[at], factors[at[1]])
      intervals[at, c("lower", "upper")] <- t(column_quantiles(draws, tails))
    }
  }
  intervals
}
