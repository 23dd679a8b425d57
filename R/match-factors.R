#' Find a fit's factors in another fit
#'
#' Gives, for each stable factor of `fit`, the most similar stable factor of
#' `other`. The two may come from different studies, species or models. Genes
#' are matched by name, symbol or id, and without regard to case if need be.
#'
#' Factors are compared by their genes alone, among those that both fits have.
#' A gene's weight is its loading times the loading's absolute z-score, so that
#' rarely counted genes, whose loadings are uncertain, do not lead.
#' Every factor has a best match, however poor, and several may have the same
#' one. Take a pair for one program if its similarity is about 0.5 or more.
#'
#' The p-value only says that the cores share more genes than random lists
#' would. Related programs do that too, and so, to a lesser degree, do any two
#' lists of well expressed genes.
#'
#' @inheritParams factor_scores
#' @param other Another fit.
#' @return A data frame with a row for each `factor` of `fit`, and the columns:
#'   * `other`: its best match, or `NA` if no factor has anything in common
#'     with it;
#'   * `similarity`: the cosine between their genes' weights, from 0 to 1;
#'   * `shared_genes`: the number of core genes that they share;
#'   * `p_value`: of the hypergeometric test of that number, times the number of
#'     matches that were tried, and at most 1;
#'   * `direction`: `"same"`, or `"opposite"` if one's score falls as the
#'     other's rises, as it can under the paper's model.
#' @seealso [replicate_factors()], [project_cells()]
#' @examples
#' sce <- example_cells(600, 200)
#' first <- find_programs(sce[, 1:300], verbose = FALSE)
#' second <- find_programs(sce[, 301:600], verbose = FALSE)
#' match_factors(first, second)
#' @export
match_factors <- function(fit, other, min_stability = 0.5) {
  fit <- check_fit(fit)
  if (missing(other)) {
    abort_cosin("{.arg other} is missing: pass the fit to compare with.")
  }
  other <- check_fit(other)
  factors <- stable_factors(fit, min_stability)
  candidates <- stable_factors(other, min_stability)
  rows <- locate_other_genes(fit$model, other$model)
  genes <- which(!is.na(rows))
  cosines <- serial_product(
    t(gene_profiles(fit, factors, genes)),
    gene_profiles(other, candidates, rows[genes])
  )
  best <- max.col(cbind(rep(0, length(factors)), abs(cosines)), "first") - 1
  best[best == 0] <- NA
  cosine <- cosines[cbind(seq_along(factors), best)]
  overlaps <- vapply(seq_along(factors), function(i) {
    if (is.na(best[i])) {
      return(c(0, 1))
    }
    core_overlap(
      core_signs(fit, factors[i])[genes],
      core_signs(other, candidates[best[i]])[rows[genes]] * sign(cosine[i])
    )
  }, numeric(2))
  signs <- if (is_program_fit(fit) && is_program_fit(other)) 1 else 2
  data.frame(
    factor = as.character(names(factors)),
    other = as.character(names(candidates))[best],
    similarity = pmin(abs(replace(cosine, is.na(best), 0)), 1),
    shared_genes = as.integer(overlaps[1, ]),
    p_value = pmin(overlaps[2, ] * max(signs * length(candidates), 1), 1),
    direction = c("opposite", "same")[1 + (cosine > 0)]
  )
}

# The `genes` by the `factors`, with their weights in columns of length 1, or 0.
gene_profiles <- function(fit, factors, genes = seq_along(fit$model$genes)) {
  profiles <- vapply(factors, function(h) {
    weights <- gene_weights(fit, h) * sign(fit$factors$loadings$mean[, h])
    weights[genes] / max(sqrt(sum(weights[genes]^2)), 1e-100)
  }, numeric(length(genes)))
  matrix(profiles, length(genes))
}

# For each gene, its loading's sign if it is in the core of factor `h`, or 0.
core_signs <- function(fit, h) {
  loadings <- fit$factors$loadings$mean[, h]
  sign(loadings) * (seq_along(loadings) %in% core_genes(fit, h))
}

# The number of genes that two `core_signs()` share, and its p-value.
core_overlap <- function(a, b) {
  shared <- sum(a * b > 0)
  c(shared, stats::phyper(
    shared - 1, sum(a != 0), sum(a == 0), sum(b != 0),
    lower.tail = FALSE
  ))
}

# The number in `other` of each gene of `model`, or NA.
locate_other_genes <- function(model, other) {
  sizes <- lengths(list(model$recipe$shares, other$recipe$shares))
  unnamed <- isFALSE(model$recipe$named) && isFALSE(other$recipe$named)
  if (unnamed && sizes[1] != sizes[2]) {
    abort_cosin(c(
      "The fits come from {big_number(sizes[1])} and {big_number(sizes[2])}
       genes without names, which cannot be matched.",
      i = "Give the counts row names, and fit again."
    ))
  }
  theirs <- fitted_gene_names(other)
  aliases <- list(
    name = strip_ensembl_version(unlist(theirs)),
    gene = rep(seq_along(other$genes), length(theirs))
  )
  aliases <- lapply(aliases, `[`, !is.na(aliases$name))
  rows <- locate_genes(model, other$genes, aliases)
  report_common_genes(sum(!is.na(rows)), model$genes, other$genes)
  rows
}

# The same among `genes` with these `aliases`, by any name that either has.
locate_genes <- function(model, genes, aliases) {
  rows <- match(model$genes, genes)
  for (names in fitted_gene_names(model)) {
    rows <- match_absent_genes(rows, names, aliases)
  }
  rows
}

# A vector over the fitted genes for each kind of name that they have.
fitted_gene_names <- function(model) {
  fitted <- match(model$genes, names(model$recipe$shares))
  others <- lapply(model$recipe$aliases, `[`, fitted)
  lapply(unique(c(list(model$genes, model$symbols), others)), function(names) {
    replace(names, !nzchar(names), NA)
  })
}

report_common_genes <- function(common, ours, theirs) {
  names <- "{.arg fit} has names like {first_few(utils::head(ours, 3))}, and
            {.arg other} like {first_few(utils::head(theirs, 3))}."
  remedy <- "Give both studies' genes a column {.field symbol} in their
             {.fn rowData}, or fit both on the same {.arg subset_row}."
  if (common < 2) {
    abort_cosin(c(
      "The fits have {count_of(common, 'gene')} in common.",
      i = names, i = remedy
    ))
  }
  if (common < 0.1 * min(length(ours), length(theirs))) {
    warn_cosin(c(
      "The fits have only {big_number(common)} genes in common, so a high
       similarity can be chance.",
      i = names, i = remedy
    ))
  }
}
