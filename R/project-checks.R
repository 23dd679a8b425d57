# What a user must know before trusting the scores of projected cells. `new` is
# from `specify_new_cells()`, and `found` from `project_fully()`.
check_projection <- function(fit, new, found, factors) {
  cells <- spread(length(new$cells), 200)
  counts <- as.matrix(read_cells(new$counts, cells))
  report_absent_core(fit, new, factors)
  warn_misfit(misfit_share(counts, expected_new_counts(fit, new, found, cells)))
  if (!is_program_fit(fit)) warn_other_depth(depth_ratio(fit, new, counts))
}

# For each factor's `core`, the number of its genes that are not among `genes`.
absent_core_genes <- function(core, genes) {
  vapply(core, function(own) sum(!own %in% genes), 0L)
}

report_absent_core <- function(fit, new, factors) {
  if (length(new$genes) == length(fit$model$genes)) {
    return()
  }
  core <- lapply(factors, core_genes, fit = fit)
  absent <- absent_core_genes(core, new$genes)
  counted <- paste0(names(factors), " ", absent, "/", lengths(core))
  counted <- counted[order(-absent / lengths(core))][seq_len(sum(absent > 0))]
  if (length(counted) > 0) {
    inform_cosin(
      "Core genes that {.arg newdata} lacks, by factor: {toString(counted)}."
    )
  }
  thin <- names(factors)[absent > lengths(core) / 2]
  # With half of all genes absent, there has been a warning already.
  if (length(thin) > 0 && length(new$genes) >= length(fit$model$genes) / 2) {
    warn_cosin(c(
      "{.arg newdata} lacks most core genes of
       {count_of(length(thin), 'factor')}: {first_few(thin, 10)}.",
      i = "Their scores rest on weaker genes, and may mean something else."
    ), class = "sccosin_absent_core")
  }
}

# Genes by `cells`, given the cells' projected scores.
expected_new_counts <- function(fit, new, found, cells) {
  predictor <- summary_predictor(fit, "mean", new$genes, function(cells) {
    describe_cells(fit, new$x, found$scores, new$groups, cells, found$log_size)
  })
  predictor$of(cells)
}

misfit_fold <- 5
most_misfit_share <- 0.15

# The share of the well counted genes whose total is `misfit_fold` times above
# or below its expectation, beyond what all genes have in common.
misfit_share <- function(counts, expected) {
  expected <- rowSums(expected * !is.na(counts))
  observed <- rowSums(counts, na.rm = TRUE)
  judged <- which(observed + expected >= 20)
  if (length(judged) < 20) {
    return(0)
  }
  errors <- log((observed[judged] + 1) / (expected[judged] + 1))
  mean(abs(errors - stats::median(errors)) > log(misfit_fold))
}

warn_misfit <- function(share) {
  if (share > most_misfit_share) {
    warn_cosin(c(
      "The new cells do not fit: {round(100 * share)}% of their genes have over
       {misfit_fold} times more or fewer counts than the factors can explain.",
      i = "Check that the gene names belong to the rows of {.arg newdata}, and
           that it holds raw counts of the same tissue.",
      i = "If so, fit the new study by itself, and use {.fn match_factors}."
    ), class = "sccosin_misfit")
  }
}

# The new cells' depth over that of the fitted cells, or 1 if chance explains
# the difference. A fit without the covariate has only its genes' total.
depth_ratio <- function(fit, new, counts) {
  design <- fit$model$recipe$design
  scale <- (design$depth %||% design$rules[["log_depth"]])$scale
  if (!is.null(scale) && "log_depth" %in% colnames(new$x)) {
    # Over the fitted cells this column has the mean 0 and the sd 1.
    difference <- mean(new$x[, "log_depth"]) * scale
    error <- scale / sqrt(nrow(new$x))
  } else {
    shares <- proportions(fit$model$recipe$shares[fit$model$genes])[new$genes]
    seen <- colSums(shares * !is.na(counts))
    totals <- (colSums(counts, na.rm = TRUE) / seen)[seen > 0]
    difference <- log(mean(totals) / projection_basis(fit)$mean_total)
    error <- stats::sd(totals) / mean(totals) / sqrt(length(totals))
  }
  if (isTRUE(abs(difference) > 3 * error)) exp(difference) else 1
}

warn_other_depth <- function(ratio) {
  if (abs(log(ratio)) > log(1.5)) {
    warn_cosin(c(
      "The new cells have {signif(ratio, 2)} times the depth of the fitted ones.
       Under the paper's model, that alone moves their scores.",
      i = "Unless their cell types explain it, do not compare these scores with
           the fitted cells'. Those of {.fn find_programs} hold at any depth."
    ), class = "sccosin_unequal_depth")
  }
}
