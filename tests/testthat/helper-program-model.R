# Counts drawn from the program model, and small fits of them.

# The arguments of `find_programs()`, with the truth as an attribute. Each of
# three programs raises a sixth of the genes. The third has a signature, and so
# have genes of no program. Every other gene of the second half has a batch
# effect, and all have donor effects.
draw_program_study <- function(genes, cells) {
  withr::local_seed(1)
  names <- list(paste0("G", seq_len(genes)), paste0("c", seq_len(cells)))
  sixth <- ceiling(6 * seq_len(genes) / genes)
  loadings <- outer(sixth, 1:3, "==") * stats::runif(genes, 1, 2)
  scores <- stats::rbinom(3 * cells, 1, 0.3) * stats::rgamma(3 * cells, 6, 6)
  dim(scores) <- c(cells, 3)
  col_data <- data.frame(
    batch = rep(c("a", "b"), each = cells / 2),
    donor = rep_len(letters[1:5], cells)
  )
  donors <- matrix(stats::rnorm(5 * genes, 0, 0.2), genes)
  batch <- 0.7 * (sixth > 3 & seq_len(genes) %% 2 == 0)
  log_mean <- stats::rnorm(genes, 0.3, 1) + tcrossprod(loadings, scores) +
    outer(batch, col_data$batch == "b") + donors[, rep_len(1:5, cells)] +
    rep(stats::rnorm(cells, 0, 0.5), each = genes)
  dispersion <- stats::runif(genes, 0.05, 0.5)
  x <- stats::rnbinom(genes * cells, mu = exp(log_mean), size = 1 / dispersion)
  x <- matrix(x, genes, dimnames = names)
  hidden <- sample(length(x), length(x) / 50)
  sets <- split(names[[1]], sixth)
  structure(
    list(
      x = replace(x, hidden, NA), design = ~ batch + (1 | donor),
      gene_design = ~gc, col_data = col_data,
      row_data = data.frame(gc = stats::runif(genes)),
      pathways = list(first = sets[[1]], fifth = sets[[5]]),
      signatures = list(`T cell <1>` = sets[[3]], `no/thing` = sets[[6]])
    ),
    truth = list(
      counts = x, hidden = hidden, mean = exp(log_mean), loadings = loadings,
      scores = scores, dispersion = dispersion
    )
  )
}

fit_study <- function(study, ...) {
  settings <- list(..., seed = 1, threads = 1, verbose = FALSE)
  do.call(find_programs, c(study, settings))
}
