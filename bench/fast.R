# The fast engine beside its peers and beside the sampler.
#
#   Rscript bench/fast.R [parts] [output = build/fast]
#
# The parts, all by default, are study, large, million, agreement and coverage,
# joined by commas. Run it from the repository's root on an idle machine, with
# sccosin, knitr, irlba, callr and rhdf5 installed. sgdGMF is timed where it is
# installed. The script prints Markdown, and writes results.md. Simulated files
# and sampled fits are kept in `output` and used again: delete the fits when the
# sampler changes.

source("bench/study-tools.R")
use_one_blas_thread()
arguments <- study_arguments(list(
  parts = "study,large,million,agreement,coverage", output = "build/fast"
))
parts <- strsplit(arguments$parts, ",")[[1]]
source("bench/data.R")
source("bench/fast-data.R")
for (package in c("sccosin", "SingleCellExperiment", "irlba")) {
  suppressMessages(loadNamespace(package))
}
start_report(arguments$output)

fast <- function(...) {
  sccosin::cosin(..., method = "fast", seed = 1, threads = 2, verbose = FALSE)
}

# Runs each function in turn, `rounds` times over. Returns their last `values`,
# and their `seconds` as rounds by functions.
race <- function(runners, rounds) {
  values <- list()
  seconds <- t(replicate(rounds, vapply(names(runners), function(name) {
    set.seed(1)
    elapsed(values[[name]] <<- runners[[name]]())
  }, 0)))
  list(values = values, seconds = seconds)
}

# The median over rounds of a fast fit's time over PCA's.
over_pca <- function(raced) {
  stats::median(raced$seconds[, "sccosin"] / raced$seconds[, "PCA"])
}

# A Poisson model of the fit's genes with 20 factors, by stochastic gradients.
sgd_scores <- function(counts, genes) {
  y <- t(as.matrix(counts[genes, ]))
  depth <- log1p(Matrix::colSums(counts))
  fit <- sgdGMF::sgdgmf.fit(y,
    X = cbind(1, depth - mean(depth)), ncomp = 20, family = stats::poisson(),
    method = "sgd", sampling = "block"
  )
  fit$U %*% diag(sqrt(colSums(fit$V^2)))
}

if ("study" %in% parts) {
  x <- read_interferon()
  counts <- SummarizedExperiment::assay(x)
  raced <- race(list(
    PCA = function() pca_scores(counts),
    sccosin = function() fast(x, pathways = shared_file("data", "hallmark.gmt"))
  ), 3)
  fit <- raced$values$sccosin
  seconds <- apply(raced$seconds, 2, stats::median)
  scores <- list(raced$values$PCA, sccosin::factor_scores(fit, scaled = TRUE))
  if (requireNamespace("sgdGMF", quietly = TRUE)) {
    genes <- names(stats::sigma(fit))
    seconds["sgdGMF"] <- elapsed(scores[[3]] <- sgd_scores(counts, genes))
  }
  precision <- vapply(scores, function(found) {
    mean(type_precision(found, x$cell_type))
  }, 0)
  say("## The interferon study")
  show_table(data.frame(
    Method = names(seconds), Seconds = round(seconds, 1), Precision = precision,
    Neighbours = vapply(scores, neighbour_accuracy, 0, x$cell_type)
  ))
  megabytes <- length(serialize(fit, NULL)) / 1e6
  ratio <- over_pca(raced)
  show_target(ratio <= 5, sprintf("%.1f times PCA (target 5, goal 2)", ratio))
  show_target(megabytes < 50, sprintf("the fit takes %.0f MB (50)", megabytes))
  show_target(precision[2] >= 0.78, "precision is at least 0.78")
  say()
}

rare_precision <- function(scores) {
  # A barcode ends in its cell's type.
  type_precision(scores, sub(".*-", "", rownames(scores)))[["rare"]]
}

if ("large" %in% parts) {
  x <- sccosin::read_counts(study_file(1e5, arguments$output))
  counts <- methods::as(SummarizedExperiment::assay(x), "dgCMatrix")
  raced <- race(list(
    PCA = function() pca_scores(counts), sccosin = function() fast(counts)
  ), 1)
  rownames(raced$values$PCA) <- colnames(counts)
  sampled <- fast(counts[, seq(1, 1e5, 20)])
  precision <- c(
    rare_precision(raced$values$PCA),
    rare_precision(sccosin::factor_scores(raced$values$sccosin)),
    rare_precision(sccosin::project_cells(sampled, counts))
  )
  say("## 100,000 simulated cells, with 20 factors")
  show_table(data.frame(
    Method = c("PCA", "sccosin", "sccosin on 5,000 cells, and projection"),
    Seconds = round(c(raced$seconds, NA), 1),
    Factors = c(30, vapply(
      list(raced$values$sccosin, sampled), sccosin::n_factors, 0
    )),
    `Precision of the type of 100 cells` = precision, check.names = FALSE
  ))
  ratio <- over_pca(raced)
  show_target(ratio <= 3, sprintf("%.1f times PCA (target 3)", ratio))
  show_target(precision[2] >= 0.9, "the rare type has precision 0.9")
  say()
}

if ("million" %in% parts) {
  table <- do.call(rbind, lapply(c(1e5, 1e6), function(cells) {
    path <- study_file(cells, arguments$output)
    callr::r(fit_from_file, list(path, "cosin", method = "fast"))
  }))
  say("## From HDF5, with 2,000 genes")
  show_table(table, 1)
  growth <- table$Seconds[2] / table$Seconds[1]
  show_target(table$Seconds[2] <= 600, "a million take 10 minutes at most")
  show_target(table$GB[2] <= 8, "and 8 GB at most")
  show_target(
    growth <= 11, sprintf("ten times the cells take %.1f times as long", growth)
  )
  say()
}

# A default fit of the sampler, without its draws.
sampled_fit <- function(call, name, seed) {
  path <- file.path(arguments$output, sprintf("sampled-%s-%d.rds", name, seed))
  if (!file.exists(path)) {
    call <- c(call, seed = seed, verbose = FALSE)
    saveRDS(sccosin::slim_fit(do.call(sccosin::cosin, call)), path)
  }
  readRDS(path)
}

# How well `fit` gives the ten largest factors of `reference`.
agreement <- function(fit, reference) {
  part <- function(of, fit) of(fit, min_stability = 0)
  loadings <- lapply(list(reference, fit), part, of = sccosin::factor_loadings)
  scores <- lapply(list(reference, fit), part, of = sccosin::factor_scores)
  best <- apply(abs(stats::cor(loadings[[1]][, 1:10], loadings[[2]])), 1, max)
  wanted <- scale(scores[[1]][, 1:10])
  left <- stats::lm.fit(cbind(1, scores[[2]]), wanted)$residuals
  widths <- lapply(list(fit, reference), function(x) x$summaries$beta$sd)
  c(
    `Loadings at 0.9` = sum(best >= 0.9),
    `Median R2` = 1 - stats::median(colSums(left^2) / colSums(wanted^2)),
    `Ratio of sigma` = stats::median(
      stats::sigma(fit) / stats::sigma(reference)
    ),
    `Ratio of the sd of beta` = stats::median(widths[[1]] / widths[[2]])
  )
}

if ("agreement" %in% parts) {
  lung <- read_lung()
  hallmark <- shared_file("data", "hallmark.gmt")
  calls <- list(
    lung = list(
      lung, lung_design, ~ log(length) + gc, S4Vectors::metadata(lung)$pathways
    ),
    pbmc = list(read_blood(), pathways = hallmark),
    interferon = list(read_interferon(), pathways = hallmark)
  )
  found <- Map(function(call, name) {
    # Seed 1 would start from the very fast fit that it is to judge.
    sampled <- sampled_fit(call, name, 2)
    own <- agreement(do.call(fast, call), sampled)
    rbind(fast = own, `another seed` = if (own[1] < 8) {
      agreement(sampled_fit(call, name, 3), sampled)
    })
  }, calls, names(calls))
  say("## Against the sampler's ten largest factors")
  table <- do.call(rbind, found)
  show_table(data.frame(
    Data = rep(names(found), vapply(found, nrow, 0)), Fit = rownames(table),
    table, check.names = FALSE
  ))
  show_target(
    vapply(found, function(x) x[1, 1] >= min(8, x[-1, 1]), NA),
    "8 of 10 loadings correlate at 0.9, or as many as with another seed"
  )
  show_target(
    vapply(found, function(x) x[1, 2] >= 0.95, NA),
    "the fast scores explain the sampled ones with a median R2 of 0.95"
  )
  say()
}

if ("coverage" %in% parts) {
  call <- c("bench/coverage.R", 50, file.path(arguments$output, "coverage"))
  rscript <- file.path(R.home("bin"), "Rscript")
  writeLines(system2(rscript, shQuote(c(call, "fast")), stdout = TRUE))
}
sink()
