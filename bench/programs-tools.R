# What the benchmarks of factors and programs share.

counts_of <- function(x) SingleCellExperiment::counts(x)

# Runs the `reports` that `arguments$parts` names.
report_parts <- function(reports, arguments) {
  parts <- strsplit(arguments$parts, ",", fixed = TRUE)[[1]]
  if (identical(parts, "all")) parts <- names(reports)
  parts <- vapply(parts, match.arg, "", names(reports))
  start_report(arguments$output)
  for (part in parts) reports[[part]]()
}

# The value of `code`, which is kept under `output` and used again.
kept <- function(output, name, code) {
  path <- file.path(output, "kept", paste0(name, ".rds"))
  if (!file.exists(path)) {
    dir.create(dirname(path), showWarnings = FALSE, recursive = TRUE)
    saveRDS(code, path, compress = FALSE)
  }
  readRDS(path)
}

programs_of <- function(x, ..., seed = 1) {
  sccosin::find_programs(x, ..., seed = seed, threads = 2, verbose = FALSE)
}

fitted_genes <- function(fit) names(stats::sigma(fit))

# Keeps each count of these genes and cells with probability `share`.
thin_counts <- function(counts, share, genes = TRUE, cells = TRUE) {
  genes <- rep_len(genes, nrow(counts))
  cells <- rep_len(cells, ncol(counts))
  at <- genes[counts@i + 1] & rep(cells, diff(counts@p))
  counts@x[at] <- stats::rbinom(sum(at), counts@x[at], share)
  Matrix::drop0(counts)
}

# The first 30 core genes that go up, for each reported factor.
leading_genes <- function(fit) {
  core <- sccosin::factor_genes(fit)
  core <- core[core$direction == "up", ]
  factors <- colnames(sccosin::factor_loadings(fit))
  lapply(split(core$gene, factor(core$factor, factors)), utils::head, 30)
}

# Pairs two fits' factors one to one, and says of each of the first whether it
# comes back: the pair shares 10 leading genes, or two thirds of a shorter core.
comes_back <- function(fit, other) {
  own <- leading_genes(fit)
  others <- leading_genes(other)
  shared <- matrix(0, length(own), length(others))
  for (i in seq_along(own)) {
    shared[i, ] <- vapply(others, function(genes) sum(genes %in% own[[i]]), 0)
  }
  needed <- pmin(10, 2 / 3 * outer(lengths(own), lengths(others), pmin))
  shared[shared < pmax(needed, 2)] <- 0
  back <- stats::setNames(logical(length(own)), names(own))
  while (any(shared > 0)) {
    best <- arrayInd(which.max(shared), dim(shared))
    back[best[1]] <- TRUE
    shared[best[1], ] <- shared[, best[2]] <- 0
  }
  back
}

# `sets` with every gene of `x` swapped for another, so that sizes and overlaps
# stay. A `matched` gene is one of the ten nearest in total count.
meaningless_sets <- function(sets, x, matched) {
  symbols <- SummarizedExperiment::rowData(x)$symbol
  if (is.null(symbols)) symbols <- rownames(x)
  rank <- rank(Matrix::rowSums(counts_of(x)), ties.method = "random")
  group <- if (matched) (rank - 1) %/% 10 else 0 * rank
  swapped <- stats::ave(symbols, group, FUN = function(genes) {
    genes[sample.int(length(genes))]
  })
  pairs <- match(unlist(sets), symbols)
  set <- factor(rep(names(sets), lengths(sets)), names(sets))
  split(swapped[pairs[!is.na(pairs)]], set[!is.na(pairs)])
}
