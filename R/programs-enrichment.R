#' Name factors from gene sets
#'
#' Tests each gene set for over-representation among each factor's core genes
#' (see [factor_genes()]), against random sets of the fitted genes that are
#' matched to it for expression. Any collection can be tested without a new fit.
#'
#' @section The test:
#' The fitted genes are ranked by their mean count, and cut into at most 40
#' strata of 40 genes or more. A random set has as many genes in each stratum as
#' the real one. Its overlap with the core is then a sum of hypergeometric
#' counts, whose upper tail is computed exactly: this is the exact form of the
#' one-sided Cochran-Mantel-Haenszel test.
#'
#' The core's up and down genes are tested apart. The smaller p-value is
#' reported, doubled if the core has genes in both directions. The false
#' discovery rate is Benjamini and Hochberg's, over all rows of the table.
#'
#' Sets overlap, so one group of genes can lift several: read `leading_genes`
#' before you trust a name.
#'
#' @section Names of programs:
#' A true enrichment can be a useless name: NK cells' genes are enriched in
#' "allograft rejection". So after [find_programs()] a set names a program only
#' if its false discovery rate is below 5%, it has three core genes, and it
#' covers the program's 30 leading genes. That takes half of their weight (see
#' [factor_genes()]), or a quarter if a third of the set's fitted genes are in
#' the core. Of such sets, the one with the lowest p-value is the name. If there
#' is none, the program has no name.
#'
#' Sets of activities, such as MSigDB's hallmark sets, name responses, and lists
#' of markers, such as PanglaoDB's, name cell types. Pass both.
#'
#' @section Sets that guided the fit:
#' A set must not vouch for itself. Pathways act on a gene's prior probability
#' of inclusion, so the test asks of core genes an inclusion of only 0.5, not
#' 0.95. What then decides is the size of the loading given that the gene is
#' included, which depends little on that prior. The test can therefore count a
#' few genes that [factor_genes()] does not list.
#'
#' @inheritParams factor_scores
#' @param pathways Gene sets, in any form that [pathway_matrix()] takes, or
#'   `NULL` for those of the fit. They are matched by the fit's gene names and
#'   symbols; for other ids, pass `pathway_matrix(pathways, x)`. Sets with fewer
#'   than five fitted genes are left out, unless they come as a matrix.
#' @return A data frame with a row for each stable `factor` and each `pathway`,
#'   by factor and then by rising `p_value`. It has the `direction` (`"up"` or
#'   `"down"`) of the core genes that were tested, the `p_value`, the `fdr`, the
#'   set's number of fitted genes `n_genes`, and its `leading_genes`: the
#'   symbols of those in that side of the core, strongest first, joined by
#'   commas. After [find_programs()] it also has the set's `coverage` of the
#'   leading genes' weight, its number of core genes `n_core`, and whether it
#'   `names` the program.
#' @seealso [summary()][summary.cosin_fit], [plot_pathways()],
#'   [pathway_effects()]
#' @examples
#' sce <- example_cells(100, 150)
#' fit <- cosin(sce, iter = 300, verbose = FALSE)
#' found <- factor_enrichment(fit, S4Vectors::metadata(sce)$pathways)
#' found[found$fdr < 0.05, ]
#' @export
factor_enrichment <- function(fit, pathways = NULL, min_stability = 0.5) {
  fit <- check_fit(fit)
  factors <- stable_factors(fit, min_stability)
  sets <- if (is.null(pathways)) {
    pathway_members(fit)
  } else {
    fitted_sets(fit, pathways)
  }
  enrichment_table(fit, factors, sets)
}

# The false discovery rate below which a pathway names a factor.
naming_rate <- 0.05

# The rows of `factor_enrichment()` that may name their factor, the best first.
naming_pathways <- function(fit, min_stability) {
  found <- factor_enrichment(fit, NULL, min_stability)
  found <- found[found$fdr < naming_rate, ]
  if (is_program_fit(fit)) {
    return(found[found$names, ])
  }
  found[order(found$direction != "up"), ]
}

# `pathways` as a sparse 0/1 matrix of the fitted genes by the usable sets.
fitted_sets <- function(fit, pathways) {
  genes <- as_genes(fit$model$genes)
  genes$row_data <- list(symbol = fit$model$symbols)
  features <- gene_features(pathways, genes, membership = TRUE)
  if (is.null(features)) {
    abort_cosin(c(
      "{.arg pathways} holds no gene sets.",
      i = "Pass a named list of gene vectors, or NULL for the fit's own sets."
    ))
  }
  sets <- features$matrix
  colnames(sets) <- make.unique(colnames(sets))
  usable <- Matrix::colSums(sets) >= features$min_size
  if (!any(usable)) {
    abort_cosin(c(
      "No set in {.arg pathways} has {features$min_size} or more of the
       {count_of(nrow(sets), 'fitted gene')}.",
      i = "To test smaller sets, pass
           {.code pathway_matrix(pathways, x, min_size = 2)}."
    ))
  }
  sets[, usable, drop = FALSE]
}

enrichment_table <- function(fit, factors, sets) {
  strata <- expression_strata(fit)
  in_strata <- as.matrix(Matrix::crossprod(
    sets, Matrix::sparseMatrix(seq_along(strata), strata, x = 1)
  ))
  tests <- lapply(unname(factors), function(h) {
    core <- core_genes(fit, h, least_inclusion = 0.5)
    sides <- split(core, direction_of(fit$factors$loadings$mean[core, h]))
    test_sides(rev(sides), sets, strata, in_strata, fit$model$symbols)
  })
  column <- function(name, type) {
    as.vector(unlist(lapply(tests, `[[`, name)), type)
  }
  p_value <- column("p_value", "double")
  table <- data.frame(
    factor = rep(as.character(names(factors)), each = ncol(sets)),
    pathway = rep(as.character(colnames(sets)), length(factors)),
    direction = column("direction", "character"),
    p_value = p_value,
    fdr = stats::p.adjust(p_value, "BH"),
    n_genes = rep(as.integer(rowSums(in_strata)), length(factors)),
    leading_genes = column("leading_genes", "character")
  )
  if (is_program_fit(fit)) table <- add_names(table, fit, factors, sets)
  table <- table[order(match(table$factor, names(factors)), p_value), ]
  rownames(table) <- NULL
  table
}

# Each fitted gene's stratum, numbered from 1, by its rank in mean count.
expression_strata <- function(fit) {
  shares <- fit$model$recipe$shares[fit$model$genes]
  strata <- min(40, max(1, length(shares) %/% 40))
  ceiling(rank(shares, ties.method = "first") * strata / length(shares))
}

# Each set's test against the side of a core that it fits best. `sides` holds
# the genes of each direction, and `in_strata` counts each set's genes by
# stratum.
test_sides <- function(sides, sets, strata, in_strata, symbols) {
  best <- list(
    direction = rep("up", ncol(sets)), p_value = rep(Inf, ncol(sets)),
    leading_genes = character(ncol(sets))
  )
  for (direction in names(sides)) {
    genes <- sides[[direction]]
    shared <- sets[genes, , drop = FALSE]
    overlap <- diff(shared@p)
    p_value <- length(sides) * overlap_tail(
      overlap, in_strata, tabulate(strata[genes], ncol(in_strata)),
      tabulate(strata)
    )
    better <- p_value < best$p_value
    best$direction[better] <- direction
    best$p_value[better] <- p_value[better]
    leading <- split(
      symbols[genes][shared@i + 1L], rep(seq_along(overlap), overlap)
    )
    named <- better & overlap > 0
    best$leading_genes[named] <-
      vapply(leading[better[overlap > 0]], paste, "", collapse = ", ")
  }
  best$p_value <- pmin(best$p_value, 1)
  best
}

# For each set, the probability that a random one with its genes by stratum (a
# row of `in_strata`) shares `overlap` genes or more with a core that has `core`
# of the `all` genes of each stratum. The cost is in proportion to the largest
# overlap, so sets of like overlap go together.
overlap_tail <- function(overlap, in_strata, core, all) {
  tail <- rep(1, length(overlap))
  met <- which(overlap > 0)
  for (group in split(met, ceiling(log2(overlap[met])))) {
    # Column r is the probability of r or more in the strata so far. All terms
    # are positive, so the least p-values keep their precision.
    at_least <- matrix(0, length(group), max(overlap[group]))
    for (stratum in which(core > 0)) {
      at_least <- add_stratum(
        at_least, in_strata[group, stratum], core[stratum], all[stratum]
      )
    }
    tail[group] <- at_least[cbind(seq_along(group), overlap[group])]
  }
  pmin(tail, 1)
}

# Convolves each row's tail with the overlap of `drawn` genes in one stratum.
add_stratum <- function(at_least, drawn, core, all) {
  width <- ncol(at_least)
  sizes <- 0:max(drawn)
  padded <- cbind(1, at_least)
  total <- 0
  for (shared in 0:min(core, max(drawn))) {
    probability <- stats::dhyper(shared, core, all - core, sizes)[drawn + 1]
    still_needed <- pmax(seq_len(width) - shared, 0)
    total <- total + probability * padded[, still_needed + 1, drop = FALSE]
  }
  total
}
