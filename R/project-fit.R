# A projected fit has the genes, loadings and factors of the fit that it came
# from, without draws. The parts of `model` and `factors$scores` that describe
# cells, and `summaries$log_size`, are those of the new cells. It adds
#   projection$cells         the number of cells that were fitted
#   projection$genes         the numbers of the genes that the new cells have
#   projection$same_genes    whether they have all, under the fit's names
#   projection$basis         see `projection_basis()`
#   projection$least_active  under the paper's model: `least_active_score()`
projected_fit <- function(fit, new, found, counts) {
  fit <- slim_fit(fit)
  record <- fit[["projection"]] %||% list(
    cells = length(fit$model$cells), basis = projection_basis(fit),
    least_active = if (!is_program_fit(fit)) {
      apply(fit$factors$scores$mean, 2, least_active_score)
    }
  )
  record$genes <- new$genes
  record$same_genes <- all(fit$model$genes %in% counts$genes)
  fit$projection <- record
  fit$model <- model_of_new_cells(fit$model, new, counts)
  found$scores$correlation <- fit$factors$scores$correlation
  fit$factors$scores <- found$scores
  fit$summaries$log_size <- found$log_size
  fit
}

is_projected <- function(fit) {
  !is.null(fit[["projection"]])
}

check_not_projected <- function(fit, verb) {
  if (is_projected(fit)) {
    abort_cosin(c(
      "{.arg fit} is a projection: its factors were found in other cells.",
      i = "{verb} the fit that it came from. Or fit the new study, and use
           {.fn match_factors}."
    ))
  }
}

# Whether the counts of the fit's cells have each of its genes by its name.
has_all_counts <- function(fit) {
  !isFALSE(fit[["projection"]]$same_genes)
}

# `counts` is from `as_counts()`, and has all the new cells' genes.
model_of_new_cells <- function(model, new, counts) {
  scan <- scan_counts(new$counts, model$genes[new$genes], new$cells, "newdata")
  model$cells <- new$cells
  model$x <- new$x
  model["groups"] <- list(new$groups)
  model$log_depth <- new_log_depths(counts, model$recipe$log_depth)
  model$col_data <- plain_frame(
    Filter(Negate(is.array), as.list(counts$col_data)), length(new$cells)
  )
  model$nonzeros <- sum(scan$gene_stored)
  model$recipe$total <- sum(scan$gene_total)
  model$recipe$order <- order_checksums(scan)
  model
}

# `usual` stands in for a cell in which nothing was observed.
new_log_depths <- function(counts, usual) {
  counts <- keep_rows(counts, which(!not_genes(counts)))
  scan <- scan_counts(counts$source, counts$genes, counts$cells, "newdata")
  depths <- log1p(cell_sizes(counts$source, scan, usual_shares(scan)))
  replace(depths, is.na(depths), usual)
}

# What a projection needs to know of the fitted cells:
#   mean_total  of a cell's counts of the fitted genes
#   moments     for programs, the sums of products of 1 and the scores
#   covariance  under the paper's model, of the errors of a cell's scores
projection_basis <- function(fit) {
  if (is_projected(fit)) {
    return(fit$projection$basis)
  }
  scores <- fit$factors$scores
  n <- length(fit$model$cells)
  basis <- list(mean_total = fit$model$recipe$total / n)
  if (is_program_fit(fit)) {
    used <- cbind(1, scores$mean[spread(n, 2e4), , drop = FALSE])
    basis$moments <- serial_product(t(used), used)
  } else {
    sds <- sqrt(colMeans(scores$sd[spread(n, 2000), , drop = FALSE]^2))
    basis$covariance <-
      outer(sds, sds) * (scores$correlation %||% diag(length(sds)))
  }
  basis
}
