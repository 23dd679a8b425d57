# The targets of the three comparisons, beside edgeR run by hand.
#
#   Rscript bench/samples-targets.R [splits = 40] [parts = all]
#     [output = build/samples-targets]
#
# `parts` picks among interferon, null, programs, diagnosis, thinned and
# million. Run it from the repository's root, with sccosin, HDF5Array, callr and
# knitr installed. It prints Markdown and writes results.md. An interrupted run
# carries on where it stopped.

source("bench/study-tools.R")
use_one_blas_thread()
arguments <- study_arguments(list(
  splits = 40, parts = "all", output = "build/samples-targets"
))
arguments$method <- "fast"
options(sccosin.threads = 1)
for (package in c("sccosin", "SingleCellExperiment", "edgeR", "knitr")) {
  suppressMessages(loadNamespace(package))
}
source("bench/data.R")
source("bench/samples-tools.R")

# The slope of the `estimate` of our genes on that of edgeR's.
slope_on_edger <- function(ours, theirs) {
  both <- merge(ours, theirs, by.x = "gene", by.y = "item")
  stats::coef(stats::lm(estimate.x ~ estimate.y, both))[[2]]
}

report_interferon <- function(arguments) {
  x <- read_interferon()
  design <- ~ donor + condition
  sample <- c("donor", "condition")
  both <- run_part("interferon", 1:2, function(i) {
    if (i == 2) {
      return(edger_genes(x, design, sample))
    }
    sccosin::compare_genes(x, design, sample, "cell_type")
  }, arguments)
  by_type <- lapply(both, function(table) split(table, table$group))
  findings <- function(table) sum(table$fdr < 0.05)
  table <- data.frame(
    Type = names(by_type[[1]]), Genes = sapply(by_type[[1]], nrow),
    Findings = sapply(by_type[[1]], findings),
    edgeR = sapply(by_type[[2]], findings),
    Slope = mapply(slope_on_edger, by_type[[1]], by_type[[2]])
  )
  say("## Genes of the interferon study")
  show_table(table)
  by_name <- function(met) stats::setNames(met, table$Type)
  show_target(by_name(abs(table$Slope - 1) <= 0.1), "a slope of 0.9 to 1.1")
  show_target(
    by_name(table$Findings >= 0.9 * table$edgeR), "90% of edgeR's findings"
  )
  fit <- fit_study(
    x[, x$cell_type == "B"], ~ condition + (1 | donor / condition), arguments
  )
  effects <- noting_depth(sccosin::covariate_effects(fit))$table
  effects <- effects[effects$term == "conditionstimulated", ]
  say()
  say(sprintf(
    "In B cells, the effects of `cosin()` have a slope of %.2f on edgeR's.",
    slope_on_edger(effects, by_type[[2]]$B)
  ))
}

autism_fits <- function(x, name, arguments) {
  fitters <- list(
    `cosin()` = function() fit_study(x, ~1, arguments),
    `find_programs()` = function() {
      sccosin::find_programs(x, seed = 1, verbose = FALSE)
    }
  )
  fits <- run_part(name, seq_along(fitters), function(i) {
    fitters[[i]]()
  }, arguments)
  stats::setNames(fits, paste("compare_factors() of", names(fitters)))
}

# One column for each donor's whole, or thinned, cells of a type. Its genes give
# the same tests as those cells do.
sum_cells <- function(x) {
  unit <- factor(paste(x$donor, x$cell_type, x$thinned))
  sums <- SingleCellExperiment::counts(x) %*%
    Matrix::t(Matrix::fac2sparse(unit))
  cells <- cells_of(x)[match(levels(unit), unit), ]
  SingleCellExperiment::SingleCellExperiment(
    list(counts = as.matrix(sums)),
    colData = data.frame(cells, row.names = levels(unit))
  )
}

# Our comparisons of the genes of `x` and the mix of its `cells`, which have the
# column `arm`: each one's `table`, and whether it `warned` of depth.
count_comparisons <- function(x, cells) {
  compare <- function(comparison, of) {
    noting_depth(comparison(of, ~arm, "donor", "cell_type"))
  }
  list(
    `compare_genes()` = compare(sccosin::compare_genes, x),
    `compare_abundance()` = compare(sccosin::compare_abundance, cells)
  )
}

edger_comparisons <- function(x, cells) {
  list(
    `edgeR on genes` = noting_depth(edger_genes(x, ~arm, "donor")),
    `edgeR on numbers of cells` = noting_depth(edger_abundance(cells, ~arm))
  )
}

# The same of the programs of the `fits` of `x`, in the cells that are `used`.
program_comparisons <- function(x, fits, used = TRUE) {
  cells <- cells_of(x)[c("arm", "cell_type")]
  cells$cell_type[!used] <- NA
  lapply(fits, function(fit) {
    noting_depth(
      sccosin::compare_factors(fit, ~arm, "donor", "cell_type", cells)
    )
  })
}

tally <- function(comparisons) {
  t(vapply(comparisons, function(found) {
    findings <- sum(found$table$fdr < 0.05)
    c(
      tests = nrow(found$table), small = sum(found$table$p_value < 0.05),
      findings = findings, any = findings > 0, warned = found$warned,
      unwarned = findings > 0 && !found$warned
    )
  }, numeric(6)))
}

# So that one fit serves all splits at half depth, it holds each cell twice:
# whole and thinned. A split takes one copy of each, by its arm.
autism_cells <- function(half) {
  x <- read_autism()
  x <- x[, rep(seq_len(ncol(x)), 1 + half)]
  x$thinned <- duplicated(colnames(x))
  colnames(x) <- make.unique(colnames(x))
  withr::with_seed(1, thin_cells(x, x$thinned, 0.5))
}

# The sum over the splits of the `tally()` of `compare(x, used, second)`.
over_splits <- function(name, x, compare, arguments) {
  half <- any(x$thinned)
  splits <- random_splits(x$donor, arguments$splits)
  Reduce(`+`, run_part(paste0(name, half), seq_len(ncol(splits)), function(i) {
    x$arm <- arms(x$donor, splits[, i])
    tally(compare(x, x$thinned == (half & x$arm == "b"), splits[, i]))
  }, arguments))
}

null_splits <- function(half, programs, arguments) {
  x <- autism_cells(half)
  if (programs) {
    fits <- autism_fits(x, paste0("autism", half), arguments)
    return(over_splits("programs", x, function(x, used, second) {
      program_comparisons(x, fits, used)
    }, arguments))
  }
  cells <- cells_of(x)[!x$thinned, ]
  methods <- list(ours = count_comparisons, edger = edger_comparisons)
  do.call(rbind, lapply(names(methods), function(name) {
    over_splits(name, sum_cells(x), function(x, used, second) {
      methods[[name]](x[, used], cbind(cells, arm = arms(cells$donor, second)))
    }, arguments)
  }))
}

report_null <- function(arguments, programs = FALSE) {
  for (half in c(FALSE, TRUE)) {
    totals <- as.data.frame(null_splits(half, programs, arguments))
    small <- stats::setNames(totals$small / totals$tests, rownames(totals))
    say(
      "## ", arguments$splits, " random splits of the autism donors",
      if (half) ", with one arm at half depth"
    )
    show_table(data.frame(
      Test = rownames(totals), `Splits with a finding` = totals$any,
      `With a warning of depth` = totals$warned,
      `With a finding and no warning` = totals$unwarned,
      `Tests with p < 0.05` = percent(small, 1), check.names = FALSE
    ))
    ours <- totals[startsWith(rownames(totals), "compare"), ]
    show_target(
      stats::setNames(ours$any <= arguments$splits / 10, rownames(ours)),
      "a finding in at most a tenth of the splits"
    )
    if (programs && half) {
      at <- grep("find_programs", rownames(totals))
      show_target(
        small[[at]] <= 0.08 && totals$warned[at] == 0,
        "find_programs() has p < 0.05 in at most 8% of tests, and no warning"
      )
    }
    say()
  }
}

report_diagnosis <- function(arguments) {
  x <- autism_cells(half = FALSE)
  fits <- autism_fits(x, "autismFALSE", arguments)
  x$arm <- x$diagnosis
  totals <- tally(c(
    program_comparisons(x, fits), count_comparisons(x, cells_of(x)),
    edger_comparisons(x, cells_of(x))
  ))
  say("## The real diagnosis")
  show_table(data.frame(
    Test = rownames(totals), Tests = totals[, "tests"],
    `FDR < 5%` = totals[, "findings"], `p < 0.05` = totals[, "small"],
    `Warning of depth` = totals[, "warned"] > 0, check.names = FALSE
  ))
}

# The cells of 24 donors, whose log ratios have the means and the covariance of
# the interferon study's eight, and whose numbers of cells are those of its
# samples.
draw_donors <- function(cells) {
  logs <- log(unclass(table(cells$donor, cells$cell_type)))
  deviations <- scale(logs - rowMeans(logs), scale = FALSE) / sqrt(7)
  sizes <- sample(table(paste(cells$donor, cells$condition)), 24, TRUE)
  do.call(rbind, lapply(1:24, function(donor) {
    shares <- exp(colMeans(logs) + drop(stats::rnorm(8) %*% deviations))
    cell_type <- sample(colnames(logs), sizes[[donor]], TRUE, shares)
    data.frame(donor, cell_type)
  }))
}

# Thins one type, taken in turn, to a third in twelve random donors.
thinned_type <- function(cells, trial) {
  cells$arm <- arms(cells$donor, sample(unique(cells$donor), 12))
  types <- sort(unique(cells$cell_type))
  type <- types[1 + trial %% length(types)]
  lost <- cells$cell_type == type & cells$arm == "b" &
    stats::runif(nrow(cells)) > 1 / 3
  cells <- cells[!lost, ]
  tables <- list(
    `compare_abundance()` = sccosin::compare_abundance(
      cells, ~arm, "donor", "cell_type"
    ),
    edgeR = edger_abundance(cells, ~arm)
  )
  t(vapply(tables, function(table) {
    found <- table$group[table$fdr < 0.05]
    c(`Type found` = type %in% found, `Another found` = any(found != type))
  }, logical(2)))
}

report_thinned <- function(arguments) {
  blood <- cells_of(read_interferon())
  brain <- cells_of(read_autism())
  studies <- list(
    `24 donors drawn like the interferon study's` = function() {
      draw_donors(blood)
    },
    `The 23 autism donors` = function() brain
  )
  for (name in names(studies)) {
    totals <- Reduce(`+`, lapply(seq_len(arguments$splits), function(i) {
      withr::with_seed(i, thinned_type(studies[[name]](), i))
    }))
    say("## ", name, ", with a type thinned: ", arguments$splits, " trials")
    show_table(data.frame(Test = rownames(totals), totals, check.names = FALSE))
    shares <- totals[1, ] / arguments$splits
    show_target(shares[[1]] >= 0.9, "the type is found in nine trials of ten")
    show_target(shares[[2]] <= 0.1, "another is found in at most a tenth")
    say()
  }
}

# The interferon study's file is read 74 times over, as six sets of its donors.
million_cells <- function(path, cells) {
  measures <- new.env()
  sys.source("bench/large-measures.R", measures)
  copies <- rep(seq_len(nrow(cells)), 74)
  x <- SingleCellExperiment::counts(sccosin::read_counts(path, on_disk = TRUE))
  x <- x[, copies]
  colnames(x) <- NULL
  cells <- lapply(cells, `[`, copies)
  cells$donor <- paste(cells$donor, cumsum(copies == 1) %% 6)
  time <- system.time(table <- sccosin::compare_genes(
    x, ~condition, c("donor", "condition"), "cell_type",
    col_data = as.data.frame(cells)
  ))
  c(ncol(x), nrow(table), sum(time[1:2]), measures$peak_memory() / 1e9)
}

report_million <- function(arguments) {
  x <- read_interferon()
  path <- withr::local_tempfile(fileext = ".h5")
  counts <- SingleCellExperiment::counts(x)
  rhdf5::h5createFile(path)
  rhdf5::h5write(level = 0, file = path, name = "genome", list(
    data = as.integer(counts@x), indices = counts@i, indptr = counts@p,
    shape = dim(counts), barcodes = colnames(counts), genes = rownames(counts),
    gene_names = rownames(counts)
  ))
  used <- callr::r(million_cells, list(path, cells_of(x)))
  say("## A million cells on disk")
  say(do.call(sprintf, c(
    "%.0f cells in 96 samples gave %.0f tests in %.0f s of processor time, with
    a peak of %.2f GB.", as.list(used)
  )))
  show_target(used[4] < 2, "under 2 GB")
  say()
}

parts <- list(
  interferon = report_interferon, null = report_null,
  programs = function(arguments) report_null(arguments, programs = TRUE),
  diagnosis = report_diagnosis, thinned = report_thinned,
  million = report_million
)
run_reports(parts, arguments, "# The comparisons' targets")
