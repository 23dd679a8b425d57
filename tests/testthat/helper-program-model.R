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

model_study <- once(function() draw_program_study(90, 400))

model_fit <- once(function() fit_study(model_study()))

# The log mean counts of a fit of `model_study()`, less the cells' log sizes.
model_signal <- function(fit) {
  cells <- model_study()$col_data
  loadings <- factor_loadings(fit, min_stability = 0)
  tcrossprod(stats::coef(fit), stats::model.matrix(~batch, cells)) +
    fit$summaries$random$donor$mean[, factor(cells$donor)] +
    tcrossprod(loadings, factor_scores(fit, min_stability = 0))
}

# Poisson counts of varying depth, with no program or with one, and their fit.
plain_study <- function(programs) {
  withr::local_seed(2)
  rises <- programs * 2 * outer(1:60 <= 12, 1:200 <= 50)
  means <- outer(exp(stats::rnorm(60, 1)), exp(stats::rnorm(200, 0, 0.5)))
  x <- matrix(stats::rpois(length(means), means * exp(rises)), 60)
  dimnames(x) <- list(paste0("G", 1:60), paste0("c", 1:200))
  sets <- list(first = rownames(x)[1:12])
  list(x = x, fit = fit_study(list(x = x, pathways = sets)))
}
