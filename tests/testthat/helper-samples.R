# `small_fit()` with other cells: those of the data frame `cells`, with the
# matrix `scores`. Its design has an intercept and the columns `x`, which have
# no effects. Its factors have no genes.
scored_fit <- function(cells, scores, x = NULL, groups = NULL) {
  fit <- small_fit()
  fit$chains <- fit$summaries$signal <- fit$model$log_depth <- NULL
  fit$model$cells <- paste0("c", seq_len(nrow(cells)))
  fit$model$col_data <- cells
  fit$model$x <- cbind(`(Intercept)` = rep(1, nrow(cells)), x)
  fit$model$groups <- groups
  none <- function(n) list(mean = matrix(0, length(fit$model$genes), n))
  fit$summaries$beta <- none(ncol(fit$model$x))
  fit$summaries$random <- lapply(lapply(groups, nlevels), none)
  fit$factors$loadings[] <- none(ncol(scores))
  fit$factors$reliability <- rep(1, ncol(scores))
  fit$factors$scores <- list(
    mean = scores, sd = 0 * scores, correlation = diag(ncol(scores))
  )
  fit$factors$stability <- rep(1, ncol(scores))
  fit
}

# The cells of `samples`, a data frame with a column `n` of their numbers.
cells_of <- function(samples) {
  cells <- samples[rep(seq_len(nrow(samples)), samples$n), , drop = FALSE]
  cells$type <- rep_len(c("T", "B"), nrow(cells))
  rownames(cells) <- NULL
  cells
}

# Six donors in two conditions. The donors are in two arms, and have an age.
study_samples <- function(n = 40) {
  data.frame(
    donor = paste0("D", 1:6), condition = rep(c("rest", "stim"), each = 6),
    arm = rep(c("a", "b"), each = 3), age = c(31, 58, 44, 67, 25, 52), n = n
  )
}

# COSIN1 rises by 1 with the condition in T cells, COSIN2 by 0.1 a year, and
# COSIN3 differs only between donors.
study_fit <- function(cells = cells_of(study_samples()), ...) {
  withr::local_seed(1)
  noise <- function(sd, levels = seq_len(nrow(cells))) {
    codes <- level_codes(levels)
    matrix(stats::rnorm(3 * max(codes), sd = sd), ncol = 3)[codes, ]
  }
  signal <- cbind(
    cells$condition == "stim" & cells$type == "T", cells$age / 10, 0
  )
  scored_fit(cells, signal + noise(0.3, cells$donor) + noise(0.01) +
               noise(0.1, paste(cells$donor, cells$condition)), ...)
}

paired <- c("donor", "condition")

# Nine donors in three doses, each at three times.
course_samples <- function(n = 20) {
  data.frame(
    donor = paste0("D", 1:9), dose = c("none", "low", "high"),
    time = rep(c("t0", "t1", "t2"), each = 9), n = n
  )
}

visits <- c("donor", "time")

# Counts of 200 genes in the `cells`. Samples differ by a tenth in each gene.
# `effect` adds to the log means of the first ten genes, and `size` scales all.
study_counts <- function(cells, effect = 0, size = 1) {
  withr::local_seed(1)
  sample <- level_codes(paste(cells$donor, cells$condition, cells$time))
  means <- stats::rnorm(200, 0.5, 0.5) +
    matrix(stats::rnorm(200 * max(sample), sd = 0.1), 200)[, sample] +
    outer(1:200 <= 10, rep_len(effect, nrow(cells)))
  counts <- stats::rpois(length(means), t(t(exp(means)) * size))
  matrix(counts, 200, dimnames = list(paste0("G", 1:200), NULL))
}

# The three comparisons of the `cells`, as functions of the other arguments.
comparisons_of <- function(cells, fit = study_fit(cells)) {
  counts <- study_counts(cells)
  cells$third <- withr::with_seed(1, sample(letters[1:3], nrow(cells), TRUE))
  list(
    factors = function(...) compare_factors(fit, ...),
    genes = function(...) compare_genes(counts, ..., col_data = cells),
    abundance = function(...) compare_abundance(cells, ..., by = "third")
  )
}

ignoring_repeats <- function(code) {
  suppressWarnings(code, classes = "sccosin_repeated_subjects")
}
