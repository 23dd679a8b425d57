# Small fits that the tests share. Each is made when first asked for.

once <- function(make) {
  value <- NULL
  function() {
    if (is.null(value)) value <<- make()
    value
  }
}

short_fit <- function(x, ..., iter = 200, thin = 2, seed = 1) {
  cosin(x, ...,
    iter = iter, thin = thin, seed = seed, threads = 1, verbose = FALSE
  )
}

# Without the warning that such a fit gives.
one_draw_fit <- function(...) {
  suppressWarnings(
    short_fit(..., iter = 2, thin = 1, chains = 1),
    classes = "sccosin_warning"
  )
}

small_cells <- once(function() withr::with_seed(1, example_cells(120, 100)))

# Two chains of 50 draws, with covariates, meta-covariates and pathways.
small_fit <- once(function() {
  x <- small_cells()
  short_fit(x, ~batch, ~ log(length) + gc, S4Vectors::metadata(x)$pathways,
    iter = 400, thin = 4
  )
})

small_slim_fit <- once(function() slim_fit(small_fit()))

# Only some of its cells keep their score draws.
lean_fit <- once(function() {
  control <- cosin_control(k_max = 10, draws_memory = 3.2e5)
  short_fit(small_cells(), control = control, thin = 4)
})

# 2 genes, 3 cells and one draw, without covariates or pathways.
bare_fit <- once(function() {
  counts <- matrix(c(1, 0, 2, 1, 0, 3), 2)
  one_draw_fit(counts, ~0, ~0, depth = FALSE)
})

# Dense factors of one size, which rotate freely among themselves.
rotating_counts <- once(function() {
  withr::with_seed(1, {
    normal <- function(rows, cols) matrix(stats::rnorm(rows * cols), rows)
    floor(exp(3 + (normal(60, 5) %*% normal(5, 300) + normal(60, 300)) / 2))
  })
})

# How far they turn depends on the seed: this one leaves the product of the
# means well off the signal.
rotating_fits <- once(function() {
  lapply(c(whole = 2e9, lean = 6e5), function(bytes) {
    short_fit(rotating_counts(),
      depth = FALSE, iter = 800, thin = 4, seed = 6,
      control = cosin_control(k_init = 5, adapt = FALSE, draws_memory = bytes)
    )
  })
})

root_mean_square <- function(x) sqrt(mean(x^2))

# Pure noise, with a pathway and without a stable factor.
noise_fit <- once(function() {
  counts <- withr::with_seed(1, floor(exp(stats::rnorm(30 * 40, 1, 0.7))))
  counts <- matrix(counts, 30, dimnames = list(paste0("G", 1:30), NULL))
  short_fit(counts, pathways = list(first = paste0("G", 1:10)), depth = FALSE)
})

pack <- function(x) writeBin(as.double(x), raw(), size = 4)

# Each draw of a parameter as a matrix, for slow reference computations.
each_draw <- function(fit, parameter) {
  lapply(seq_len(n_draws(fit)), parameter_draw,
    fit = fit, parameter = parameter
  )
}

mean_of <- function(matrices) {
  Reduce(`+`, matrices) / length(matrices)
}

# A sampled fit with `k` factors that owes nothing to the fast engine: its
# chains start from random loadings and scores, not from a fast fit.
cold_fit <- function(x, ..., k) {
  random_start <- function(host, model, settings, index) {
    p <- length(model$genes)
    zeros <- function(rows, cols) list(mean = matrix(0, rows, cols))
    scores <- withr::with_seed(index, stats::rnorm(length(model$cells) * k))
    chain_start(model, list(
      summaries = list(
        beta = zeros(p, ncol(model$x)), sigma = list(mean = rep(1, p)),
        gamma_T = zeros(ncol(model$w_t), ncol(model$x)),
        gamma_B = zeros(ncol(model$w_b), k)
      ),
      factors = list(
        loadings = list(
          mean = matrix(0, p, k), sd = matrix(0.1, p, k),
          inclusion = matrix(1, p, k)
        ),
        scores = list(mean = matrix(scores, ncol = k))
      )
    ))
  }
  local_change("own_start", function(old) random_start)
  local_change("fast_engine", function(old) function(...) stop("A fast fit."))
  short_fit(x, ..., control = cosin_control(k_init = k, adapt = FALSE))
}
