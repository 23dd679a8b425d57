# `replicate_factors()` adds to a fit its `replication`:
#   sample, n_samples  the columns that name the samples, and their number; NULL
#                      and 0 if the cells were split
#   similarity         for each factor, stable or not
#   verdict            likewise, one of `verdict_levels`
#   own_sample         the name of its one sample, or NA
# The rules are documented for users in `?replicate_factors`.

verdict_levels <- c("replicated", "one sample", "too rare", "not replicated")

least_replication <- 0.5
least_sample_share <- 0.8
least_active_cells <- 20

factor_verdicts <- function(fit) {
  fit[["replication"]]$verdict
}

# Samples by factors: the number of active `cells`, and the sum of their squared
# scores as their `activity`. `sample` numbers each cell's, or is NULL for one.
factor_use <- function(fit, sample) {
  sample <- sample %||% rep(1, length(fit$model$cells))
  by_sample <- function(value) {
    sums <- lapply(seq_along(factor_names(fit)), function(h) {
      rowsum(active_cells(fit, h) * value(h), sample)
    })
    matrix(as.double(unlist(sums)), max(sample))
  }
  list(
    cells = by_sample(function(h) 1),
    activity = by_sample(function(h) fit$factors$scores$mean[, h]^2)
  )
}

# `profiles` has the `gene_profiles()` of each half, and `half` each cell's.
judge_factors <- function(fit, profiles, half, samples, use) {
  factors <- seq_along(factor_names(fit))
  whole <- gene_profiles(fit, factors)
  stable <- fit$factors$stability >= 0.5
  # Each factor's match in a half, as a column of zeros if it has none.
  matches <- lapply(profiles, function(found) {
    partners <- pair_off(abs(serial_product(t(whole), found)), stable)
    cbind(0, found)[, 1 + partners, drop = FALSE]
  })
  alike <- function(a, b) pmin(abs(colSums(a * b)), 1)
  in_half <- lapply(matches, alike, whole)
  # Two noisy copies of a factor have the product of their similarities to it.
  between <- sqrt(alike(matches[[1]], matches[[2]]))
  similarity <- pmin(in_half[[1]], in_half[[2]], between)

  too_rare <- vapply(factors, function(h) {
    found <- vapply(in_half, `[`, 0, h)
    lacking <- found < least_replication | found == min(found)
    all(tabulate(half[active_cells(fit, h)], 2)[lacking] < least_active_cells)
  }, NA)
  owner <- sole_samples(use, samples$of_cell)
  applies <- cbind(similarity >= least_replication, !is.na(owner), too_rare)
  applies <- cbind(applies, rep(TRUE, length(factors)))
  verdict <- verdict_levels[max.col(applies, "first")]
  owner[verdict != "one sample"] <- NA
  list(
    similarity = similarity, verdict = verdict,
    own_sample = as.character(samples$names)[owner]
  )
}

# For each row of `similarity` a column of its own, or 0. The most similar pairs
# go first, and the rows that are `preferred` before the others.
pair_off <- function(similarity, preferred) {
  partners <- numeric(nrow(similarity))
  turn <- similarity + preferred * (similarity >= least_replication)
  for (at in order(-turn)) {
    pair <- arrayInd(at, dim(turn))
    if (partners[pair[1]] == 0 && !pair[2] %in% partners) {
      partners[pair[1]] <- pair[2]
    }
  }
  partners
}

# For each factor, the sample that has nearly all its activity, and more of its
# active cells than chance would give; or NA.
sole_samples <- function(use, sample) {
  vapply(seq_len(ncol(use$cells)), function(h) {
    if (is.null(sample)) {
      return(NA_integer_)
    }
    top <- which.max(use$activity[, h])
    size <- mean(sample == top)
    share <- use$activity[top, h] / max(sum(use$activity[, h]), 1e-24)
    chance <- stats::pbinom(
      use$cells[top, h] - 1, sum(use$cells[, h]), size,
      lower.tail = FALSE
    )
    # A large sample must also have four times the others' activity by cell.
    least <- max(least_sample_share, 4 * size / (1 + 3 * size))
    if (share >= least && chance * nrow(use$cells) < 0.01) top else NA_integer_
  }, 0L)
}

# As in "20 replicated, 3 too rare, in two halves of the cells", or NULL.
verdict_facts <- function(fit, min_stability) {
  verdicts <- factor_verdicts(fit)[stable_factors(fit, min_stability)]
  if (is.null(verdicts)) {
    return(NULL)
  }
  counts <- table(factor(verdicts, verdict_levels))
  counts <- counts[counts > 0 | names(counts) == "replicated"]
  paste0(
    toString(paste(counts, sub("^one", "of one", names(counts)))), ", in ",
    describe_halves(fit)
  )
}

describe_halves <- function(fit) {
  record <- fit$replication
  paste0(
    "two halves of the ", if (is_projected(fit)) "original ",
    if (is.null(record$sample)) {
      "cells"
    } else {
      paste0(
        count_of(record$n_samples, "sample"), " (", toString(record$sample), ")"
      )
    }
  )
}

# `factors`, which are numbers, with the replicated ones first.
by_verdict <- function(fit, factors) {
  verdicts <- factor_verdicts(fit)[factors]
  if (is.null(verdicts)) factors else factors[verdict_order(verdicts)]
}

# The same for the rows of a `factor_table()`.
verdicts_first <- function(table) {
  verdicts <- table[["verdict"]]
  if (is.null(verdicts)) table else table[verdict_order(verdicts), ]
}

verdict_order <- function(verdicts) {
  order(match(verdicts, verdict_levels))
}
