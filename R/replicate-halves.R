# The two halves of a study that `replicate_factors()` fits apart.

# The half, 1 or 2, of each cell. `sample` numbers each cell's sample, or is
# NULL to deal the cells at random. `active` is samples by factors, and counts
# the cells that use each factor.
split_cells <- function(n, sample, active) {
  if (is.null(sample)) {
    return(1 + fixed_sample(n) %% 2)
  }
  deal_samples(tabulate(sample), active)[sample]
}

# Deals the samples, largest first, each to the half that evens out the cells
# and the factors' active cells. A random split often gives one half nearly all
# cells of a program that several samples have.
deal_samples <- function(sizes, active) {
  shares <- t(active) / pmax(colSums(active), 1)
  # The number of cells weighs as much as all factors together.
  shares <- rbind(sizes / sum(sizes), shares / sqrt(nrow(shares)))
  half <- numeric(length(sizes))
  excess <- numeric(nrow(shares))
  for (s in order(-sizes)) {
    to_first <- !any(half == 1) ||
      (any(half == 2) && sum(excess * shares[, s]) <= 0)
    half[s] <- if (to_first) 1 else 2
    excess <- excess + if (to_first) shares[, s] else -shares[, s]
  }
  half
}

# The model of some `cells` alone, without the genes, terms and levels that say
# nothing there. It is only for fitting: its recipe is still that of the whole.
narrow_model <- function(model, cells) {
  source <- narrow_source(model$counts, cells = cells)
  scan <- scan_counts(source, model$genes, model$cells[cells])
  genes <- which(scan$gene_total > 0)
  x <- model$x[cells, , drop = FALSE]
  independent <- qr(sketch_rows(x), tol = 1e-9)
  groups <- lapply(slice_groups(model[["groups"]], cells), droplevels)
  groups <- Filter(function(group) nlevels(group) > 1, groups)
  signatures <- model[["signatures"]][genes, , drop = FALSE]
  listed <- if (!is.null(signatures)) Matrix::colSums(signatures) > 0
  list(
    counts = narrow_source(source, genes), genes = model$genes[genes],
    cells = model$cells[cells], symbols = model$symbols[genes],
    nonzeros = sum(scan$gene_stored),
    x = x[, sort(independent$pivot[seq_len(independent$rank)]), drop = FALSE],
    groups = if (length(groups) > 0) groups,
    w_t = model$w_t[genes, , drop = FALSE],
    w_b = model$w_b[genes, , drop = FALSE],
    signatures = if (any(listed)) signatures[, listed, drop = FALSE],
    recipe = model$recipe
  )
}

# A fit of such a model from a start of its own. The fast engine stands in for
# the sampler.
fit_half <- function(model, settings, resources, seed) {
  settings$seed <- seed
  settings$k_init <-
    min(settings$k_init, length(model$genes), length(model$cells))
  if (settings$method == "programs") {
    settings <- complete_settings(settings, model, resources)
    return(fit_programs(model, settings, resources))
  }
  settings$method <- "fast"
  settings <- complete_settings(settings, model, resources)
  run <- run_chains(model, settings, resources, list(NULL))[[1]]
  fast_fit(model, settings, run)
}

# The `gene_profiles()` of the stable factors in a fit of some `cells`, over all
# genes of `model`.
half_profiles <- function(model, cells, settings, resources, seed) {
  half <- narrow_model(model, cells)
  if (length(half$genes) < 2) {
    return(matrix(0, length(model$genes), 0))
  }
  fit <- fit_half(half, settings, resources, seed)
  if (!fit$convergence$converged) {
    warn_cosin(c(
      "A half had not converged by pass {fit$convergence$passes}, so its factors
       may be rough.",
      i = "Fit again with more {.arg max_passes} in {.fn cosin_control}."
    ))
  }
  found <- gene_profiles(fit, stable_factors(fit, 0.5))
  profiles <- matrix(0, length(model$genes), ncol(found))
  profiles[match(half$genes, model$genes), ] <- found
  profiles
}
