# The parts of samples.R that use the interferon study.

report_splits <- function(arguments) {
  x <- one_group(read_interferon(), "CD14+ Monocytes", "control")
  splits <- donor_splits(x$donor)
  levels <- c(0.9, 0.99)
  run <- function(split) {
    x$arm <- arms(x$donor, splits[, split])
    fit <- fit_study(x, ~ arm + (1 | donor), arguments, seed = split)
    ours <- cosin_effects(fit, "armb", levels)
    theirs <- limma_effects(
      SingleCellExperiment::counts(x), x$donor, ~arm, cells_of(x), ours$genes,
      levels
    )
    cbind(colMeans(flagged(ours)), colMeans(flagged(theirs)))
  }
  shares <- simplify2array(
    run_part("split", seq_len(min(35, arguments$splits)), run, arguments)
  )
  text <- apply(shares, 2:1, function(values) {
    paste0(
      percent(mean(values), 1), " (", percent(min(values), 1), " to ",
      percent(max(values), 1), ")"
    )
  })
  say("## Genes, in random splits of the donors")
  say(
    "Genes flagged in ", ncol(x), " untreated CD14+ monocytes: the mean and ",
    "the range of ", dim(shares)[3], " splits."
  )
  show_table(data.frame(
    Method = c("sccosin", "limma-voom"), `At 90%` = text[, 1],
    `At 99%` = text[, 2], check.names = FALSE
  ))
  show_target(mean(shares[1, 1, ]) <= 0.13, "at most 13% of genes at 90%")
  show_target(mean(shares[2, 1, ]) <= 0.02, "at most 2% of genes at 99%")
  say()
}

report_programs <- function(arguments) {
  study <- read_interferon()
  cases <- data.frame(
    type = c("CD14+ Monocytes", "CD4+ T cells", "B"),
    condition = c("control", "stimulated", "control")
  )
  run <- function(i) {
    x <- one_group(study, cases$type[i], cases$condition[i])
    split_programs(x, donor_splits(study$donor), arguments)
  }
  found <- do.call(rbind, run_part("programs", 1:3, run, arguments))
  say("## Programs, in random splits of the donors")
  say("Of all 35 splits, those in which a factor has an FDR below 5%.")
  show_table(cbind(cases, found))
  show_target(
    stats::setNames(found$compare_factors <= 3, cases$type),
    "a factor is flagged in at most a tenth of the splits"
  )
  say()
}

split_programs <- function(x, splits, arguments) {
  fit <- fit_study(x, ~1, arguments)
  scores <- sccosin::factor_scores(fit)
  means <- rowsum(scores, x$donor) / as.vector(table(x$donor))
  any_by_limma <- function(values, arm) {
    test <- limma::eBayes(limma::lmFit(t(values), cbind(1, arm == "b")))
    any(stats::p.adjust(test$p.value[, 2], "BH") < 0.05)
  }
  found <- apply(splits, 2, function(second) {
    cells <- data.frame(arm = arms(x$donor, second))
    table <- sccosin::compare_factors(fit, ~arm, "donor", col_data = cells)
    donors <- arms(rownames(means), second)
    c(
      compare_factors = any(table$fdr < 0.05),
      `limma on donors' means` = any_by_limma(means, donors),
      `limma on cells` = any_by_limma(scores, cells$arm)
    )
  })
  data.frame(factors = ncol(scores), t(rowSums(found)), check.names = FALSE)
}

report_paired <- function(arguments) {
  x <- read_interferon()
  fit <- run_part("whole", 1, function(i) {
    fit_study(x, ~1, arguments)
  }, arguments)[[1]]
  # The program is picked by its genes, without a look at the conditions.
  sets <- sccosin::read_gmt(shared_file("data", "hallmark.gmt"))
  loadings <- sccosin::factor_loadings(fit)
  inside <- rownames(loadings) %in% sets$HALLMARK_INTERFERON_ALPHA_RESPONSE
  agreement <- stats::cor(loadings, inside)[, 1]
  program <- names(which.max(abs(agreement)))

  table <- suppressMessages(sccosin::compare_factors(
    fit, ~ donor + condition, c("donor", "condition"), "cell_type"
  ))
  common <- names(which(table(x$cell_type) >= 0.01 * ncol(x)))
  table <- table[table$factor == program & table$group %in% common, ]
  table$limma <- vapply(table$group, function(type) {
    own <- x[, x$cell_type == type]
    effects <- limma_effects(
      SingleCellExperiment::counts(own), paste(own$donor, own$condition),
      ~ donor + condition, cells_of(own), rownames(loadings), 0.99
    )
    percent(mean(effects$lower[inside] > 0))
  }, "")
  say("## The paired comparison of the real conditions")
  say(
    program, " has the loadings nearest to the hallmark set of the interferon ",
    "alpha response. Its top genes are ", toString(utils::head(
      rownames(loadings)[order(-loadings[, program] * agreement[[program]])], 8
    )), ". The last column has the share of that set's ", sum(inside),
    " fitted genes that limma-voom finds raised, at 99%."
  )
  found <- table$fdr < 0.05 & table$estimate * agreement[[program]] > 0
  table$fdr <- format(table$fdr, digits = 1)
  show_table(table[c(2, 4:6, 8:10)], 2)
  show_target(
    stats::setNames(common %in% table$group[found], common),
    "the interferon genes rise in each type that has 1% of the cells"
  )
  say()
}

report_donors <- function(arguments) {
  cells <- read_interferon()[, seq_len(10000)]
  arguments$sweeps <- min(arguments$sweeps, 200)
  seconds <- vapply(c(2, 1000), function(donors) {
    x <- cells
    x$donor <- factor(seq_len(ncol(x)) %% donors)
    time <- system.time(fit_study(x, ~ (1 | donor), arguments, ntop = 1000))
    time[["user.self"]] + time[["sys.self"]]
  }, 0)
  say("## The cost of donors")
  say(sprintf(
    "10,000 cells by 1,000 genes take %.1f s of processor time as 2 donors, and
    %.1f s as 1,000: %.2f times as long.",
    seconds[1], seconds[2], seconds[2] / seconds[1]
  ))
  show_target(seconds[2] <= 2 * seconds[1], "at most twice the time")
  say()
}

# Harmony may live in another installation of R, whose Rscript is then given in
# HARMONY_RSCRIPT. NULL if it cannot be run.
run_harmony <- function(scores, batch) {
  file <- withr::local_tempfile()
  saveRDS(list(scores = scores, batch = batch), file)
  code <- "file <- commandArgs(TRUE); input <- readRDS(file); set.seed(1);
    saveRDS(harmony::RunHarmony(input$scores, input$batch, verbose = FALSE),
    file)"
  rscript <- Sys.getenv("HARMONY_RSCRIPT", file.path(R.home("bin"), "Rscript"))
  status <- system2(rscript, shQuote(c("-e", gsub("\\s+", " ", code), file)),
    stdout = FALSE
  )
  if (status == 0) readRDS(file) else message("Harmony could not be run.")
}

# The share of a cell's 20 nearest neighbours that are from another batch, over
# that share in its own type; and the share of them that have its type.
mixing <- function(scores, batch, type) {
  near <- BiocNeighbors::findKNN(scores, 20)$index
  same <- function(labels) rowMeans(matrix(labels[near] == labels, nrow(near)))
  size <- function(...) stats::ave(seq_along(batch), ..., FUN = length)
  expected <- 1 - size(type, batch) / size(type)
  c(
    Mixing = mean(1 - same(batch)) / mean(expected),
    `Same type` = mean(same(type))
  )
}

report_mixing <- function(arguments) {
  x <- read_interferon()
  designs <- list(whole = ~1, adjusted = ~condition)
  rows <- lapply(names(designs), function(name) {
    fit <- run_part(name, 1, function(i) {
      fit_study(x, designs[[name]], arguments)
    }, arguments)[[1]]
    scores <- sccosin::factor_scores(fit, scaled = TRUE)
    both <- list(no = scores, yes = run_harmony(scores, x$condition))
    both <- Filter(length, both)
    data.frame(
      Design = deparse1(designs[[name]]), Harmony = names(both),
      t(sapply(both, mixing, x$condition, x$cell_type)), check.names = FALSE
    )
  })
  say("## Mixing of the two conditions, taken as batches")
  show_table(do.call(rbind, rows), 2)
}
