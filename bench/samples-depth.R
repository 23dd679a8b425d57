# The part of samples.R in which the arms differ in sequencing depth alone.

# `x` with each count of the `cells` thinned binomially, to a `share` of it.
thin_cells <- function(x, cells, share) {
  counts <- SingleCellExperiment::counts(x)
  at <- which(rep(cells, diff(counts@p)))
  counts@x[at] <- stats::rbinom(length(at), counts@x[at], share)
  SingleCellExperiment::counts(x) <- Matrix::drop0(counts)
  x
}

report_depth <- function(arguments) {
  study <- read_interferon()
  common <- names(sort(-table(study$cell_type)))[1:3]
  study <- study[, study$cell_type %in% common & study$condition == "control"]
  splits <- donor_splits(study$donor)
  cases <- expand.grid(split = 1:4, share = c(1, 0.8, 0.5))
  run <- function(i) {
    study$arm <- arms(study$donor, splits[, cases$split[i]])
    x <- withr::with_seed(
      i, thin_cells(study, study$arm == "b", cases$share[i])
    )
    fit <- fit_study(x, ~1, arguments, seed = i)
    warned <- FALSE
    table <- withCallingHandlers(
      sccosin::compare_factors(fit, ~arm, "donor", by = "cell_type"),
      sccosin_warning = function(warning) {
        warned <<- warned || grepl("Downsample", conditionMessage(warning))
        invokeRestart("muffleWarning")
      }
    )
    c(
      Tests = nrow(table), `FDR < 5%` = sum(table$fdr < 0.05),
      `p < 0.05` = sum(table$p_value < 0.05), `Splits with a warning` = warned
    )
  }
  found <- run_part("depth", seq_len(nrow(cases)), run, arguments)
  totals <- rowsum(do.call(rbind, found), percent(cases$share), reorder = FALSE)
  say("## Programs, where one arm's counts are thinned")
  show_table(data.frame(Depth = rownames(totals), totals, check.names = FALSE))
}
