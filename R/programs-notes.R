# What else than biology may explain a factor. The rules are documented for
# users in `?summary.cosin_fit`.

# Symbols of humans and mice, in lower case. Genes of the Y chromosome that code
# for ribosomal proteins count for sex.
noted_genes <- c(
  sex = paste0(
    "^(xist|tsix|rps4y[12]|ddx3y|eif1ay|eif2s3y|kdm5d|uty|usp9y|zfy[12]?|",
    "nlgn4y|prky|tmsb4y|txlngy|ttty[0-9]+[a-z]?|linc00278)$"
  ),
  mitochondrial = paste0(
    "^(mt[-_.:](nd[1-6]l?|cox?[1-3]|atp[68]|cyt?b|rnr[12]|t[a-z][12]?)|",
    "mtrnr2l[0-9]+|mt(nd[1-6]l?|co[1-3]|atp[68]|cyb)p[0-9]+)$"
  ),
  ribosomal = "^rp([ls][0-9]+[alx]?[0-9]?|lp[0-2]|sa)$"
)

# The share of a factor's first ten core genes, by weight, that earns a note.
least_noted_share <- 0.4

# And the share of its scores' variance that a curve in depth explains.
least_depth_share <- 0.5

# A note or NA for each of `factors`, whose `core` genes are given.
factor_notes <- function(fit, factors, core) {
  notes <- vapply(seq_along(factors), function(i) {
    top <- utils::head(core[[i]], 10)
    symbols <- lower_case(fit$model$symbols[top])
    weights <- proportions(gene_weights(fit, factors[i])[top])
    shares <- vapply(noted_genes, function(pattern) {
      sum(weights[grepl(pattern, symbols, perl = TRUE)])
    }, 0)
    if (max(shares) >= least_noted_share) names(which.max(shares)) else ""
  }, "")
  of_depth <- depth_shares(fit, factors) >= least_depth_share
  notes[!nzchar(notes) & of_depth] <- "depth"
  replace(notes, !nzchar(notes), NA)
}

# Each cell's log depth, up to a linear change, or NULL if the fit lacks it.
recorded_depths <- function(model) {
  model[["log_depth"]] %||%
    if ("log_depth" %in% colnames(model$x)) model$x[, "log_depth"]
}

# The adjusted R-squared of each factor's scores on a quartic in log depth.
depth_shares <- function(fit, factors) {
  cells <- spread(length(fit$model$cells), 2e4)
  depths <- recorded_depths(fit$model)[cells]
  if (length(unique(depths)) < 20) {
    return(numeric(length(factors)))
  }
  # Else a quartic would pass through a few cells of extreme depth.
  ends <- stats::quantile(depths, c(0.01, 0.99), names = FALSE)
  depths <- pmin(pmax(depths, ends[1]), ends[2]) - mean(ends)
  curve <- qr(outer(depths, 0:4, `^`))
  vapply(factors, function(h) {
    scores <- fit$factors$scores$mean[cells, h]
    left <- sum(qr.resid(curve, scores)^2) / (length(cells) - curve$rank)
    if (stats::var(scores) > 1e-12) 1 - left / stats::var(scores) else 0
  }, 0, USE.NAMES = FALSE)
}
