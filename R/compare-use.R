# Which programs the cells of a group use. Where they use none of a program, its
# score follows the fit's errors, which a strong treatment changes too. No
# rule looks at the conditions, so the tests that remain keep their error rates.

least_tested_score <- 1 / 3
least_common_share <- 0.05

# Groups by the factors of `scores`.
used_programs <- function(fit, scores, group) {
  if (nlevels(group) == 1 || ncol(scores) == 0) {
    return(matrix(TRUE, nlevels(group), ncol(scores)))
  }
  rows <- split(seq_along(group), group)
  if (is_program_fit(fit)) {
    return(has_active_cells(scores > least_tested_score, rows))
  }
  levels <- core_expression(fit, colnames(scores), rows)
  active <- has_active_cells(far_from_usual(scores), rows)
  ifelse(is.na(levels), active, levels >= 0.5 | (levels >= 0.1 & active))
}

# A group needs 5% of active cells or, of a rare program, half the share that
# all cells have.
least_group_share <- function(active) {
  min(least_common_share, mean(active) / 2)
}

has_active_cells <- function(active, rows) {
  apply(active, 2, function(active) {
    shares <- vapply(rows, function(own) mean(active[own]), 0)
    shares >= least_group_share(active)
  })
}

# For each cell, whether its `group` uses the program of these scores only as a
# rare one.
in_rare_use <- function(score, group) {
  active <- score > least_tested_score
  shares <- tapply(active, group, mean)
  rare <- shares >= least_group_share(active) & shares < least_common_share
  rare[group] %in% TRUE
}

# The scores of the paper's model have no zero. There a cell is active if it is
# a third as far from the median as a typical active cell is.
far_from_usual <- function(scores) {
  apply(scores, 2, function(score) {
    distance <- abs(score - stats::median(score))
    distance * sum(distance^2) >= sum(distance^3) / 3
  })
}

# Groups by factors: the fitted expression of the core genes, over that of the
# highest group; NA without a core. Either side of a factor will do, if it has a
# quarter of the core's weight.
core_expression <- function(fit, factors, rows) {
  core <- factor_genes(fit, factors)
  levels <- if (nrow(core) > 0) relative_expression(fit, rows)
  vapply(factors, function(name) {
    own <- core[core$factor == name, ]
    if (nrow(own) == 0) {
      return(rep(NA_real_, length(rows)))
    }
    weights <- proportions(own$estimate^2)
    sides <- rowsum(levels[own$gene, , drop = FALSE] * weights, own$direction)
    sides <- sides[rowsum(weights, own$direction) >= 0.25, , drop = FALSE]
    apply(sides / apply(sides, 1, max), 2, max)
  }, numeric(length(rows)))
}

# Genes by groups: each gene's fitted share of the counts, in up to 200 cells of
# the group, over that in the gene's highest group.
relative_expression <- function(fit, rows) {
  genes <- select_genes(fit, NULL)
  predictor <- summary_predictor(fit, "mean", genes, function(cells) {
    fitted_cells(fit, cells)
  })
  shares <- vapply(rows, function(own) {
    own <- own[unique(round(seq(1, length(own), length.out = 200)))]
    proportions(rowSums(predictor$of(own)) + 1e-12)
  }, numeric(length(genes)))
  rownames(shares) <- names(genes)
  shares / apply(shares, 1, max)
}

inform_unused_programs <- function(used) {
  if (!all(used)) {
    inform_cosin(c(
      "Left out {sum(!used)} of {length(used)} pairs of a program and a group,
       as the group's cells do not use the program.",
      i = "{.code test_unused = TRUE} tests them too."
    ))
  }
}
