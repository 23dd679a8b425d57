#' Covariance and network of the genes
#'
#' Given the covariates, the latent log counts of a cell have the covariance
#' \eqn{\Omega = \Lambda \Lambda' + \Sigma}. These functions give posterior
#' means of it and of its partial correlations, from every factor, stable or
#' not. A partial correlation is given all other fitted genes, whichever `genes`
#' are asked for, so it shrinks as more genes are fitted. A fast or slim fit
#' approximates both means by matrices of low rank plus a diagonal.
#'
#' @section Programs:
#' After [find_programs()], \eqn{\Omega = \Lambda C \Lambda' + \Sigma} is the
#' covariance of log expression among cells of one size (see [cosin-programs]).
#' \eqn{C} is the scores' covariance over the cells, given the covariates, so
#' the markers of two cell types covary negatively. As in
#' [variance_explained()], loadings are taken less their program's median, and
#' the noise \eqn{\Sigma} includes the sampling of reads. The partial
#' correlations are those of the posterior mean of \eqn{\Omega}.
#'
#' @inheritParams contribution
#' @param genes Names, symbols, numbers or logicals that choose among the fitted
#'   genes, or `NULL` for all.
#' @param threshold The least absolute partial correlation of an edge.
#' @return `gene_covariance()` and `partial_correlations()` give a symmetric
#'   matrix of genes by genes.
#'
#'   `gene_network()` gives an undirected igraph graph, without ever holding
#'   that matrix. Every fitted gene is a vertex, with its `name`, its `symbol`
#'   and the names of its `pathways` (a list). Each edge has its signed
#'   `partial_correlation`, and the absolute value as its `weight`.
#' @seealso [plot_network()]
#' @examples
#' fit <- cosin(example_cells(80, 100), iter = 200, verbose = FALSE)
#' gene_covariance(fit, genes = 1:4)
#' partial_correlations(fit, genes = 1:4)
#' network <- gene_network(fit)
#' head(sort(igraph::degree(network), decreasing = TRUE))
#' @export
gene_covariance <- function(fit, genes = NULL) {
  fit <- check_fit(fit)
  gene_matrix(fit, select_genes(fit, genes), partial = FALSE)
}

#' @rdname gene_covariance
#' @export
partial_correlations <- function(fit, genes = NULL) {
  fit <- check_fit(fit)
  gene_matrix(fit, select_genes(fit, genes), partial = TRUE)
}

#' @rdname gene_covariance
#' @export
gene_network <- function(fit, threshold = 0.025) {
  fit <- check_fit(fit)
  check_number(threshold, min = 0, max = 1)
  edges <- network_edges(fit, threshold)
  members <- pathway_members(fit)
  entries <- Matrix::which(members != 0, arr.ind = TRUE)
  pathways <- split(
    as.character(colnames(members))[entries[, 2]],
    factor(entries[, 1], seq_len(nrow(members)))
  )

  graph <- igraph::make_empty_graph(0, directed = FALSE)
  graph <- igraph::add_vertices(graph, nrow(members), attr = list(
    name = fit$model$genes, symbol = fit$model$symbols,
    pathways = unname(pathways)
  ))
  igraph::add_edges(graph, as.vector(t(edges[, 1:2])), attr = list(
    partial_correlation = edges[, 3], weight = abs(edges[, 3])
  ))
}

# The columns of a symmetric matrix over `n` genes, in strips. Each strip is
# computed only down to the diagonal, and reads all draws again.
gene_strips <- function(n) {
  pieces(n, 512)
}

# A function that gives the posterior mean of Omega, or of its partial
# correlations, between two lists of genes.
mean_between <- function(fit, partial) {
  if (has_draws(fit)) {
    return(function(rows, cols) {
      on_threads(rust_covariance, all_draws(fit), rows, cols, partial)
    })
  }
  parts <- covariance_parts(fit)
  loadings <- parts$loadings
  noise <- parts$noise
  roots <- fit$summaries[["roots"]]
  if (partial) {
    root <- roots$partial %||% partial_root(loadings$mean, noise, loadings$sd)
    diagonal <- rep(1, length(noise))
  } else {
    root <- roots$covariance %||% loadings$mean
    diagonal <- noise + rowSums(loadings$mean^2 + loadings$sd^2)
  }
  function(rows, cols) {
    values <- tcrossprod(root[rows, , drop = FALSE], root[cols, , drop = FALSE])
    same <- which(outer(rows, cols, "=="), arr.ind = TRUE)
    replace(values, same, diagonal[rows[same[, 1]]])
  }
}

# The `loadings` on scores that are uncorrelated and of variance 1, and the
# `noise` variances. The scores of programs are neither, so their covariance
# goes into the loadings, whose own uncertainty adds only to the diagonal.
covariance_parts <- function(fit) {
  loadings <- fit$factors$loadings
  noise <- noise_variances(fit)
  if (is_program_fit(fit) && ncol(loadings$mean) > 0) {
    covariance <- score_covariance(fit)
    noise <- noise + drop(loadings$sd^2 %*% diag(covariance))
    root <- relative_loadings(fit) %*%
      symmetric_root(eigen(covariance, symmetric = TRUE))
    loadings <- list(mean = root, sd = 0 * root)
  }
  list(loadings = loadings, noise = noise)
}

# Over the cells, given the covariates, and with the scores' uncertainty.
score_covariance <- function(fit) {
  scores <- fit$factors$scores
  rest <- qr.resid(qr(fit$model$x), scores$mean)
  crossprod(rest) / nrow(rest) + diag(colMeans(scores$sd^2), ncol(rest))
}

# A matrix whose rows have the partial correlations as their inner products, by
# the Woodbury identity. The loadings' `sd` enters the mean of L'L.
partial_root <- function(loadings, noise, sd = 0 * loadings) {
  if (ncol(loadings) == 0) {
    return(loadings)
  }
  scaled <- loadings / sqrt(noise)
  precision <- crossprod(scaled) + diag(1 + colSums(sd^2 / noise), ncol(scaled))
  root <- t(backsolve(chol(precision), t(scaled), transpose = TRUE))
  root / sqrt(1 - rowSums(root^2))
}

gene_matrix <- function(fit, genes, partial, strips = NULL) {
  check_matrix_memory(genes, genes, "Ask for a part of it with `genes =`.")
  result <- matrix(0, length(genes), length(genes),
    dimnames = list(names(genes), names(genes))
  )
  between <- mean_between(fit, partial)
  for (strip in strips %||% gene_strips(length(genes))) {
    above <- seq_len(max(strip))
    values <- between(genes[above], genes[strip])
    Sys.sleep(0)
    values[strip, ] <- (values[strip, ] + t(values[strip, ])) / 2
    result[above, strip] <- values
    result[strip, above] <- t(values)
  }
  result
}

# A row for each edge: its two genes' numbers and their partial correlation.
network_edges <- function(fit, threshold, strips = NULL) {
  edges <- list()
  between <- mean_between(fit, partial = TRUE)
  for (strip in strips %||% gene_strips(length(fit$model$genes))) {
    values <- between(seq_len(max(strip)), strip)
    Sys.sleep(0)
    at <- which(abs(values) >= threshold & values != 0, arr.ind = TRUE)
    at <- at[at[, 1] < strip[at[, 2]], , drop = FALSE]
    edges <- c(edges, list(unname(cbind(at[, 1], strip[at[, 2]], values[at]))))
    # The table, its copy, and igraph's indices and attributes.
    count <- sum(vapply(edges, nrow, 0))
    check_memory(
      150 * count, paste("A network of", count_of(count, "edge"), "or more"),
      "Raise `threshold`."
    )
  }
  do.call(rbind, edges)
}
