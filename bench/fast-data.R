# The simulated studies of fast.R and programs.R.

source("bench/sparse-slots.R")

# Negative binomial counts of 2,000 genes, about a tenth of them above zero,
# with 20 factors: twelve common types of falling size, eight programs that
# cross them, and a type of one cell in a thousand, marked by 20 faint genes.
# Returns the slots of the sparse matrix, and each cell's type.
simulate_study <- function(n_cells, n_genes = 2000) {
  withr::local_seed(1)
  level <- stats::rnorm(n_genes, log(0.05), 1.2)
  effects <- replicate(19, {
    genes <- sample.int(n_genes, sample(30:150, 1))
    replace(numeric(n_genes), genes, stats::runif(length(genes), 0.7, 2))
  })
  markers <- sample.int(n_genes, 20)
  level[markers] <- log(stats::runif(20, 0.02, 0.06))
  rare <- replace(numeric(n_genes), markers, stats::runif(20, 3.5, 4.5))
  coefficients <- cbind(level, 1, effects, rare)

  type <- sample.int(12, n_cells, TRUE, 1 / seq_len(12))
  type[sample.int(n_cells, n_cells / 1000)] <- 0
  chunks <- split(type, ceiling(seq_len(n_cells) / 2000))
  parts <- lapply(chunks, function(own) {
    n <- length(own)
    scores <- cbind(
      1, stats::rnorm(n, sd = 0.35), outer(own, 2:12, `==`),
      matrix(stats::rnorm(8 * n, sd = 0.4), n), own == 0
    )
    means <- exp(tcrossprod(coefficients, scores))
    # By inversion at zero, so that only the counts above it need more work.
    u <- stats::runif(length(means))
    at <- which(u > (5 / (5 + means))^5)
    counts <- as.integer(stats::qnbinom(u[at], size = 5, mu = means[at]))
    chunk_slots(at, counts, n_genes, n)
  })
  c(join_slots(parts), list(
    n_genes = n_genes, type = ifelse(type == 0, "rare", paste0("type", type))
  ))
}

# Writes a study as a compressed 10x HDF5 file, unless that is there already,
# and returns its path. A barcode ends in its cell's type.
study_file <- function(n_cells, folder) {
  path <- file.path(folder, sprintf("study-%.0f.h5", n_cells))
  if (file.exists(path)) {
    return(path)
  }
  study <- simulate_study(n_cells)
  genes <- paste0("gene", seq_len(study$n_genes))
  parts <- list(
    data = study$x, indices = study$i, indptr = study$p,
    shape = as.integer(c(study$n_genes, n_cells)), genes = genes,
    gene_names = genes, barcodes = paste0(seq_len(n_cells), "-", study$type)
  )
  draft <- tempfile(tmpdir = folder)
  rhdf5::h5createFile(draft)
  rhdf5::h5createGroup(draft, "study")
  for (name in names(parts)) {
    values <- parts[[name]]
    rhdf5::h5createDataset(draft, paste0("study/", name), length(values),
      storage.mode = typeof(values), chunk = min(length(values), 8e4),
      level = 1, size = if (is.character(values)) 20
    )
    rhdf5::h5write(values, draft, paste0("study/", name))
  }
  file.rename(draft, path)
  path
}

# Calls the function of sccosin named `fitter` on a file. It is for a process of
# its own, whose peak memory is then that of the fit.
fit_from_file <- function(path, fitter, ...) {
  source("bench/large-measures.R")
  fitter <- getExportedValue("sccosin", fitter)
  seconds <- system.time(
    fit <- fitter(path, ..., seed = 1, threads = 2, verbose = FALSE)
  )
  data.frame(
    Cells = nrow(fit$model$x), Seconds = seconds[["elapsed"]],
    GB = get("peak_memory")() / 1e9, Passes = fit$convergence$passes,
    Factors = sccosin::n_factors(fit)
  )
}
