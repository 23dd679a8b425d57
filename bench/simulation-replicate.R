# One replicate of the paper's simulation: see bench/simulation.R.

# The paper's prior on one short chain, or on one `longer` times as long. With
# few genes, sweeps are cheap and there are twice as many.
paper_fit <- function(counts, pathways, seed, longer = 1) {
  if (nrow(counts) < 1000) longer <- 2 * longer
  sccosin::cosin(counts, ~0, ~0, pathways,
    depth = FALSE, prior = sccosin::cosin_prior(alpha = 5, c_p = 0.5),
    iter = 800 * longer, warmup = 500 * longer, thin = 3 * longer, chains = 1,
    seed = seed, threads = 1, verbose = FALSE
  )
}

# With an intercept and the cells' depth, although the scenarios have neither.
# The runs are shorter than the default, as they are many.
default_fit <- function(counts, pathways, seed) {
  sccosin::cosin(counts,
    pathways = pathways, iter = 4000, warmup = 1000, seed = seed, threads = 1,
    verbose = FALSE
  )
}

# A fit leaves out the genes that have no counts: here their rows are zero.
on_all_genes <- function(x, genes) {
  whole <- matrix(0, length(genes), ncol(x))
  whole[match(rownames(x), genes), ] <- x
  whole
}

# The mean over 100 evenly spread draws of `measure(loadings, scores)`, given
# the factors that are on, and with `covariates` also beta and its covariates.
mean_over_draws <- function(fit, data, measure, covariates = FALSE) {
  draws <- sccosin:::spread(sccosin:::n_draws(fit), 100)
  values <- lapply(draws, function(draw) {
    read <- function(parameter) sccosin:::parameter_draw(fit, parameter, draw)
    loadings <- cbind(read("lambda"), if (covariates) read("beta"))
    scores <- cbind(read("eta"), if (covariates) fit$model$x)
    on <- colSums(loadings != 0) > 0
    measure(
      on_all_genes(loadings[, on, drop = FALSE], rownames(data$counts)),
      scores[, on, drop = FALSE]
    )
  })
  Reduce(`+`, values) / length(values)
}

held_out_mae <- function(predicted, data) {
  mean(abs(predicted - data$counts[data$held]))
}

# The paper's rule: floor(exp(mean)) is the prediction.
rule_mae <- function(loadings, scores, data) {
  held_out_mae(floor(exp(tcrossprod(loadings, scores)[data$held])), data)
}

per_draw_mae <- function(fit, data) {
  mean_over_draws(fit, data, covariates = TRUE, function(loadings, scores) {
    rule_mae(loadings, scores, data)
  })
}

predict_mae <- function(fit, data) {
  predicted <- on_all_genes(stats::predict(fit), rownames(data$counts))
  held_out_mae(predicted[data$held], data)
}

# The RMSE of each true contribution, matched to one estimate so that the total
# is least. With fewer than three estimates, the missing ones are zero.
contribution_rmse <- function(loadings, scores, truth) {
  pad <- function(x) cbind(x, matrix(0, nrow(x), max(0, 3 - ncol(x))))
  loadings <- pad(loadings)
  scores <- pad(scores)
  true_size <- colSums(truth$loadings^2) * colSums(truth$scores^2)
  size <- colSums(loadings^2) * colSums(scores^2)
  inner <- crossprod(truth$loadings, loadings) * crossprod(truth$scores, scores)
  squares <- pmax(outer(true_size, size, "+") - 2 * inner, 0)
  rmse <- sqrt(squares / (nrow(loadings) * nrow(scores)))
  matched <- rmse[cbind(1:3, clue::solve_LSAP(rmse))]
  stats::setNames(matched, c("C1", "C2", "C3"))
}

per_draw_rmse <- function(fit, data) {
  mean_over_draws(fit, data, function(loadings, scores) {
    contribution_rmse(loadings, scores, data$truth)
  })
}

# The MAE of PCA on the Pearson residuals of the null Poisson model, at the best
# k of 2 to 8. That model is fitted to the seen entries, and the others have a
# residual of zero.
pearson_pca <- function(data) {
  seen <- !is.na(data$seen)
  counts <- replace(data$seen, !seen, 0)
  by_cell <- rep(1, ncol(counts))
  for (step in 1:20) {
    by_gene <- rowSums(counts) / drop(seen %*% by_cell)
    by_cell <- colSums(counts) / drop(by_gene %*% seen)
  }
  null <- outer(by_gene, by_cell)
  parts <- svd(ifelse(seen & null > 0, (counts - null) / sqrt(null), 0), 8, 8)
  mae <- vapply(2:8, function(k) {
    residuals <- parts$u[, 1:k] %*% (parts$d[1:k] * t(parts$v[, 1:k]))
    held_out_mae(pmax(null + sqrt(null) * residuals, 0)[data$held], data)
  }, 0)
  c(mae = min(mae), k = which.min(mae) + 1)
}

# At p = 1000 glmpca takes about as long as all the other fits together.
glmpca_large_replicates <- 5

# NA where glmpca is not installed, is not run, or gives up.
glmpca_rmse <- function(data, k, job) {
  wanted <- job$p < 1000 || job$replicate <= glmpca_large_replicates
  expressed <- data$counts[rowSums(data$counts) > 0, ]
  in_pathway <- cbind(as.double(rownames(expressed) %in% data$pathways[[1]]))
  fit <- if (wanted && requireNamespace("glmpca", quietly = TRUE)) {
    tryCatch(
      suppressWarnings(glmpca::glmpca(expressed, k, Z = in_pathway)),
      error = function(error) message("glmpca: ", conditionMessage(error))
    )
  }
  if (is.null(fit)) {
    return(c(C1 = NA, C2 = NA, C3 = NA))
  }
  contribution_rmse(
    on_all_genes(as.matrix(fit$loadings), rownames(data$counts)),
    as.matrix(fit$factors), data$truth
  )
}

replicate_data <- function(job) {
  set.seed(job$seed)
  x <- sccosin::simulate_scenario(job$n, job$p, job$sigma)
  counts <- as.matrix(SingleCellExperiment::counts(x))
  held <- sort(sample(length(counts), length(counts) / 4))
  c(
    list(counts = counts, held = held, seen = replace(counts, held, NA)),
    S4Vectors::metadata(x)
  )
}

paper_measures <- function(data, seed, longer) {
  c(
    mae = per_draw_mae(paper_fit(data$seen, data$pathways, seed, longer), data),
    per_draw_rmse(paper_fit(data$counts, data$pathways, seed, longer), data)
  )
}

# A named vector of measures. A job with `longer` above 1 repeats only those at
# the paper's settings.
run_replicate <- function(job) {
  data <- replicate_data(job)
  paper <- paper_measures(data, job$seed, job$longer)
  if (job$longer > 1) {
    return(c(paper = paper))
  }
  pca <- pearson_pca(data)
  partial <- default_fit(data$seen, data$pathways, job$seed)
  # At p = 1000 the fit to the seen entries serves for both, to save time.
  full <- partial
  if (job$p < 1000) full <- default_fit(data$counts, data$pathways, job$seed)
  c(
    truth.mae = rule_mae(data$truth$loadings, data$truth$scores, data),
    paper = paper,
    no_pathway.mae = per_draw_mae(paper_fit(data$seen, NULL, job$seed), data),
    pca = pca,
    glmpca = glmpca_rmse(data, pca[["k"]], job),
    defaults = c(
      mae = per_draw_mae(partial, data), per_draw_rmse(full, data),
      factors = sccosin::n_factors(full)
    ),
    predict.mae = predict_mae(partial, data)
  )
}
