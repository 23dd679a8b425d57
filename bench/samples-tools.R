# What samples.R and samples-targets.R share: splits of the donors, and the
# analyses that they set side by side.

# The 35 ways to split eight donors into two arms of four, in a fixed random
# order: a column of the second arm's donors for each.
donor_splits <- function(donors) {
  splits <- utils::combn(sort(unique(donors))[-1], 4)
  splits[, withr::with_seed(1, sample.int(ncol(splits)))]
}

arms <- function(donors, second) ifelse(donors %in% second, "b", "a")

# `n` random splits: a column of the second arm's twelve donors for each.
random_splits <- function(donors, n) {
  withr::with_seed(1, replicate(n, sample(sort(unique(donors)), 12)))
}

# 18,041 genes by 6,111 brain nuclei, with `donor`, `diagnosis` and `cell_type`.
read_autism <- function() {
  x <- read_study("autism")
  x$donor <- as.character(x$donor)
  x$diagnosis <- factor(x$diagnosis, c("Control", "ASD"))
  x
}

cells_of <- function(x) as.data.frame(SummarizedExperiment::colData(x))

one_group <- function(study, type, condition) {
  study[, study$cell_type == type & study$condition == condition]
}

# `x` with each count of the `cells` thinned binomially, to a `share` of it.
thin_cells <- function(x, cells, share) {
  counts <- SingleCellExperiment::counts(x)
  at <- which(rep(cells, diff(counts@p)))
  counts@x[at] <- stats::rbinom(length(at), counts@x[at], share)
  SingleCellExperiment::counts(x) <- Matrix::drop0(counts)
  x
}

# The `table` that `code` gives, and whether it `warned` of depth.
noting_depth <- function(code) {
  warned <- FALSE
  table <- withCallingHandlers(
    suppressMessages(code),
    sccosin_unequal_depth = function(warning) {
      warned <<- TRUE
      invokeRestart("muffleWarning")
    }
  )
  list(table = table, warned = warned)
}

# edgeR's quasi-likelihood test of the last column of `x`, as in its guide.
edger_test <- function(sums, x) {
  fit <- edgeR::glmQLFit(edgeR::estimateDisp(sums, x, tagwise = FALSE), x)
  table <- edgeR::topTags(edgeR::glmQLFTest(fit), Inf, sort.by = "none")$table
  data.frame(
    item = rownames(table), estimate = log(2) * table$logFC,
    p_value = table$PValue, fdr = table$FDR
  )
}

# That test of the genes in each cell type, on sums by `sample`.
edger_genes <- function(x, design, sample) {
  cells <- cells_of(x)
  types <- split(seq_len(ncol(x)), x$cell_type)
  do.call(rbind, Map(function(own, group) {
    unit <- interaction(cells[own, sample], drop = TRUE)
    sums <- SingleCellExperiment::counts(x)[, own] %*%
      Matrix::t(Matrix::fac2sparse(unit))
    rows <- stats::model.matrix(design, cells[own[match(levels(unit), unit)], ])
    sums <- edgeR::DGEList(as.matrix(sums))
    sums <- sums[edgeR::filterByExpr(sums, rows), , keep.lib.sizes = FALSE]
    cbind(edger_test(edgeR::calcNormFactors(sums), rows), group)
  }, types, names(types)))
}

# A like test of each type's numbers of cells, against the donors' totals.
edger_abundance <- function(cells, design) {
  numbers <- unclass(table(cells$cell_type, cells$donor))
  donors <- cells[match(colnames(numbers), cells$donor), ]
  x <- stats::model.matrix(design, donors)
  numbers <- edgeR::estimateDisp(edgeR::DGEList(numbers), x, trend = "none")
  fit <- edgeR::glmQLFit(numbers, x, abundance.trend = FALSE)
  table <- edgeR::topTags(edgeR::glmQLFTest(fit), Inf, sort.by = "none")$table
  data.frame(group = rownames(table), p_value = table$PValue, fdr = table$FDR)
}

fit_study <- function(x, design, arguments, ..., seed = 1) {
  length <- if (arguments$method == "mcmc") {
    list(iter = arguments$sweeps, warmup = arguments$sweeps %/% 6)
  }
  fit <- function(...) {
    sccosin::cosin(x, design, ...,
      method = arguments$method, seed = seed, verbose = FALSE
    )
  }
  do.call(fit, c(list(...), length))
}

# For each gene, the `estimate` of a term and its intervals at several levels.
# `size` is the estimate over half of the first interval, to rank genes by.
cosin_effects <- function(fit, term, levels) {
  tables <- lapply(levels, function(level) {
    effects <- sccosin::covariate_effects(fit, level)
    effects[effects$term == term, ]
  })
  effect_summary(
    tables[[1]]$gene, tables[[1]]$estimate,
    sapply(tables, `[[`, "lower"), sapply(tables, `[[`, "upper")
  )
}

# The same from limma-voom on sums by sample, for the last column of `design`,
# on the scale of the natural log.
limma_effects <- function(counts, sample, design, cells, genes, levels) {
  sample <- factor(sample)
  sums <- as.matrix(counts %*% Matrix::t(Matrix::fac2sparse(sample)))
  x <- stats::model.matrix(design, cells[match(levels(sample), sample), ])
  sums <- edgeR::calcNormFactors(edgeR::DGEList(sums)[genes, ])
  fit <- limma::eBayes(limma::lmFit(limma::voom(sums, x), x))
  estimate <- log(2) * fit$coefficients[, ncol(x)]
  error <- log(2) * sqrt(fit$s2.post) * fit$stdev.unscaled[, ncol(x)]
  half <- sapply(levels, function(level) {
    error * stats::qt((1 + level) / 2, fit$df.total)
  })
  effect_summary(genes, estimate, estimate - half, estimate + half)
}

effect_summary <- function(genes, estimate, lower, upper) {
  list(
    genes = genes, estimate = estimate, lower = lower, upper = upper,
    size = 2 * abs(estimate) / (upper[, 1] - lower[, 1])
  )
}

flagged <- function(effects) {
  effects$lower > 0 | effects$upper < 0
}

# `run(i)` for each of `ids`, kept between runs.
run_part <- function(name, ids, run, arguments) {
  names(ids) <- paste(name, arguments$method, arguments$sweeps, ids, sep = "_")
  scripts <- list.files("bench", "^samples", full.names = TRUE)
  run_cached(ids, run, arguments$output, scripts)
}

# Runs those of the named `parts` that the arguments ask for.
run_reports <- function(parts, arguments, title) {
  if (arguments$parts != "all") {
    chosen <- strsplit(arguments$parts, ",")[[1]]
    parts <- parts[match.arg(chosen, names(parts), several.ok = TRUE)]
  }
  start_report(arguments$output)
  say(title)
  for (report in parts) report(arguments)
  sink()
}
