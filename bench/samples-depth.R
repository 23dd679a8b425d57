# The parts of samples.R in which the arms differ in depth or ambient RNA alone.

# Fits the autism donors in two random arms, after `change(x)`. Returns the
# numbers of the programs' tests and findings, and whether depth was warned of.
changed_arm <- function(split, change, arguments, design = ~1, ...) {
  x <- read_autism()
  x$arm <- arms(x$donor, random_splits(x$donor, split)[, split])
  x <- withr::with_seed(split, change(x))
  fit <- fit_study(x, design, arguments, seed = split, ...)
  if ("arm" %in% all.vars(design)) {
    found <- noting_depth(sccosin::covariate_effects(fit, 0.99))
    clear <- flagged(found$table[found$table$term == "armb", ])
  } else {
    found <- noting_depth(
      sccosin::compare_factors(fit, ~arm, "donor", by = "cell_type")
    )
    clear <- found$table$fdr < 0.05
  }
  # One gene in a hundred is expected at the 99% level.
  expected <- if ("arm" %in% all.vars(design)) length(clear) / 100 else 0
  c(
    Tests = length(clear), Findings = sum(clear), Warned = found$warned,
    `Unwarned excess` = !found$warned && sum(clear) > expected
  )
}

report_depth <- function(arguments) {
  cases <- list(
    `Programs, 83%` = list(share = 0.83),
    `Programs, 60%, depth = FALSE` = list(share = 0.6, depth = FALSE),
    `Genes, 80%` = list(share = 0.8, design = ~ arm + (1 | donor))
  )
  jobs <- expand.grid(split = 1:4, case = seq_along(cases))
  found <- run_part("depth", seq_len(nrow(jobs)), function(i) {
    case <- cases[[jobs$case[i]]]
    thin <- function(x) thin_cells(x, x$arm == "b", case$share)
    do.call(changed_arm, c(list(jobs$split[i], thin, arguments), case[-1]))
  }, arguments)
  totals <- rowsum(do.call(rbind, found), jobs$case)
  say("## One arm of the autism donors at lower depth, in four splits")
  show_table(data.frame(Case = names(cases), totals, check.names = FALSE))
  show_target(
    stats::setNames(totals[, "Unwarned excess"] == 0, names(cases)),
    "no finding, or a warning about depth"
  )
  say()
}

# How far thinning moves the scores and the genes' effects of the interferon
# study, for each unit of log depth.
report_slopes <- function(arguments) {
  x <- read_interferon()
  thinned <- function(x, cells) withr::with_seed(1, thin_cells(x, cells, 0.7))
  fit <- run_part("whole", 1, function(i) {
    fit_study(x, ~1, arguments)
  }, arguments)[[1]]
  shifts <- sccosin::project_cells(fit, thinned(x, !logical(ncol(x)))) -
    sccosin::project_cells(fit, x)
  shifts <- rowsum(shifts, x$cell_type) / as.vector(table(x$cell_type))

  x <- one_group(x, "CD14+ Monocytes", "control")
  x$arm <- rep_len(c("a", "b"), ncol(x))
  effects <- stats::coef(fit_study(thinned(x, x$arm == "b"), ~arm, arguments))
  slopes <- list(Scores = shifts, `Genes' effects` = effects[, "armb"])
  sizes <- t(vapply(slopes, function(slope) {
    stats::quantile(abs(slope / log(0.7)), c(0.5, 0.9, 1))
  }, numeric(3)))
  say("## Shifts for a unit of log depth, from counts thinned to 70%")
  show_table(data.frame(Of = names(slopes), sizes, check.names = FALSE), 2)
}

# A tenth of the counts of the `cells` is replaced by those of random cells.
add_ambient <- function(x, cells) {
  counts <- SingleCellExperiment::counts(x)
  added <- stats::rbinom(ncol(x), Matrix::colSums(counts) * cells, 0.1)
  genes <- sample.int(nrow(x), sum(added), TRUE, Matrix::rowSums(counts))
  x <- thin_cells(x, cells, 0.9)
  SingleCellExperiment::counts(x) <- SingleCellExperiment::counts(x) +
    Matrix::sparseMatrix(genes, rep(seq_along(added), added),
      x = 1, dims = dim(x)
    )
  x
}

report_ambient <- function(arguments) {
  x <- read_interferon()
  x <- x[, x$condition == "control"]
  x$arm <- rep_len(c("a", "b"), ncol(x))
  x <- withr::with_seed(1, add_ambient(x, x$arm == "b"))
  compare <- function(comparison, of) {
    found <- noting_depth(
      comparison(of, ~ donor + arm, c("donor", "arm"), "cell_type")
    )
    c(Tests = nrow(found$table), Findings = sum(found$table$fdr < 0.05))
  }
  say("## A tenth of ambient RNA, in half of each donor's untreated cells")
  show_table(data.frame(Of = c("Programs", "Genes"), rbind(
    compare(sccosin::compare_factors, fit_study(x, ~1, arguments)),
    compare(sccosin::compare_genes, x)
  )))
}
