# Where a chain starts: at a draw from an approximate posterior.

# The warm-up that a chain needs from there.
default_warmup <- 200

# The longest default run. With few cells the posterior is wide: the start is
# less near to it, and its faint factors can take thousands of sweeps to mix. So
# a small study gets up to as many sweeps as `small_run_entries` allows (see
# run-stages.R), unless `thin` is given: it would keep more draws, which might
# not fit in `draws_memory`.
default_length <- function(cells, genes, thin = NULL) {
  small <- cells < 1000
  warmup <- if (small) 1000 else default_warmup
  thousands <- if (small && is.null(thin)) {
    min(24, max(2, floor(small_run_entries / cells / genes / 1000)))
  } else {
    1
  }
  list(iter = warmup + 1000 * thousands, warmup = warmup)
}

# Cells times genes times sweeps after warm-up: a few minutes' work.
small_run_entries <- 6e9

# The start of chain `index`, from a fast fit with that chain's own random
# streams. It is not saved: a run that is stopped before its first checkpoint
# makes the same one again.
own_start <- function(host, model, settings, index) {
  # Warm-up drops a needless factor more readily than it finds a missing one.
  engine <- fast_engine(host, model, settings, margin = 1)
  engine$add_chain(index, NULL)
  while (!engine$finished()) {
    suspendInterrupts(engine$advance(tick_seconds))
    host$check_interrupt()
  }
  chain_start(model, fast_estimates(model, engine$rest(1)))
}

# What stands for a chain at rest, from the `factors` and `summaries` of a fit.
chain_start <- function(model, fit) {
  summaries <- fit$summaries
  loadings <- fit$factors$loadings
  scores <- fit$factors$scores$mean
  list(
    start = list(
      coefficients = cbind(summaries$beta$mean, loadings$mean),
      loading_sds = loadings$sd, inclusion = loadings$inclusion,
      noise_sd = summaries$sigma$mean,
      meta_effects = summaries$gamma_T$mean,
      pathway_effects = summaries$gamma_B$mean,
      intercepts = all_intercepts(summaries),
      centre = colSums(t(summaries$beta$mean) * colMeans(model$x))
    ),
    state = list(cell_columns = ncol(scores)),
    cells = writeBin(as.vector(t(scores)), raw(), size = 4)
  )
}

# The random intercepts' means, as genes by the levels of all terms.
all_intercepts <- function(summaries) {
  none <- matrix(0, length(summaries$sigma$mean), 0)
  do.call(cbind, c(list(none), lapply(summaries[["random"]], `[[`, "mean")))
}
