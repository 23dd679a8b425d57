# The `log_size` and `scores` of the cells of `specify_new_cells()`, on all the
# programs of a fit: see `program_cells()`.
project_program_cells <- function(fit, new, threads) {
  factors <- fit$factors
  of_genes <- function(x) x[new$genes, , drop = FALSE]
  genes <- list(
    effects = of_genes(fit$summaries$beta$mean),
    intercepts = of_genes(all_intercepts(fit$summaries)),
    loadings = of_genes(factors$loadings$mean),
    loading_variances = of_genes(factors$loadings$sd)^2,
    dispersion = fit$summaries$sigma$mean[new$genes]^2,
    shares = factors$prior$share, rates = factors$prior$rate,
    moments = projection_basis(fit)$moments
  )
  # Parts of about a second each, between which R can see Ctrl-C.
  parts <- pieces(length(new$cells), 512 * 2e4 / length(new$genes))
  values <- lapply(parts, function(cells) {
    Sys.sleep(0)
    project_part(fit, new, cells, genes, threads, rust_project_programs)
  })
  cells <- program_cells(
    unlist(values, use.names = FALSE), length(factors$stability),
    length(new$cells)
  )
  cells$scores$active <- active_probabilities(cells$scores, genes$rates)
  cells
}
