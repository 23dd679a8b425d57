# `find_programs()` beside `cosin()`, PCA and cNMF.
#
#   Rscript bench/programs.R [parts = all] [output = build/programs]
#
# `parts` is all, or some of types, halves, rare, depth, noise, effects, many,
# speed and million, joined by commas. Run it from the repository's root on an
# idle machine, with sccosin, irlba, BiocNeighbors, callr, rhdf5 and knitr
# installed. cNMF runs too if the Python in PYTHON (python3 unless set) has it.
#
# Fits and cNMF's results are kept under `output` and used again, whatever made
# them: delete them after a change to the package.

source("bench/study-tools.R")
use_one_blas_thread()
arguments <- study_arguments(list(parts = "all", output = "build/programs"))
source("bench/data.R")
source("bench/fast-data.R")
source("bench/programs-tools.R")
suppressMessages(library(sccosin))
studies <- list(
  interferon = read_interferon(), pbmc = read_blood(),
  baron = read_study("pancreas", "baron"), grun = read_study("pancreas", "grun")
)

fast_of <- function(x, ...) {
  cosin(x, ..., method = "fast", seed = 1, threads = 2, verbose = FALSE)
}
models <- list(`find_programs()` = programs_of, `cosin()` = fast_of)

study_fit <- function(name, model = "find_programs()") {
  kept(arguments$output, paste(name, model), models[[model]](studies[[name]]))
}

# Cells by programs, on our genes, or NULL where cNMF is not installed.
cnmf_usage <- function(name) {
  folder <- file.path(arguments$output, "cnmf", name)
  path <- file.path(folder, "usage.csv")
  python <- function(...) {
    status <- suppressWarnings(system2(Sys.getenv("PYTHON", "python3"),
      shQuote(c(...)),
      stdout = FALSE, stderr = FALSE
    ))
    status == 0
  }
  if (!file.exists(path) && python("-c", "import cnmf")) {
    dir.create(folder, showWarnings = FALSE, recursive = TRUE)
    counts <- counts_of(studies[[name]])
    Matrix::writeMM(counts, file.path(folder, "counts.mtx"))
    rows <- match(fitted_genes(study_fit(name)), rownames(counts)) - 1L
    cat(rows, file = file.path(folder, "genes.txt"), sep = "\n")
    seconds <- elapsed(done <- python("bench/programs-cnmf.py", folder))
    if (!done) stop("cNMF failed on ", name)
    say("cNMF took ", round(seconds), " s on the ", name, " data, on one core.")
  }
  if (file.exists(path)) as.matrix(utils::read.csv(path))
}

report_types <- function() {
  say("## Cell types")
  wanted <- c(interferon = 0.83, pbmc = 0.64, baron = 0.9, grun = 0.65)
  table <- do.call(rbind, lapply(names(studies), function(name) {
    labels <- studies[[name]]$cell_type
    set.seed(1)
    scores <- Filter(Negate(is.null), c(
      lapply(stats::setNames(nm = names(models)), function(model) {
        factor_scores(study_fit(name, model), scaled = TRUE)
      }),
      list(PCA = pca_scores(counts_of(studies[[name]]))),
      list(cNMF = cnmf_usage(name))
    ))
    data.frame(
      data = name, method = names(scores), factors = vapply(scores, ncol, 0),
      precision = colMeans(sapply(scores, type_precision, labels)),
      neighbours = vapply(scores, neighbour_accuracy, 0, labels)
    )
  }))
  show_table(table)
  of <- function(method, measure) {
    rows <- table$method == method
    stats::setNames(table[rows, measure], table$data[rows])
  }
  precision <- of("find_programs()", "precision")
  show_target(precision >= wanted, "precision reaches ", toString(wanted))
  if ("cNMF" %in% table$method) {
    show_target(
      precision >= of("cNMF", "precision") + 0.1, "the goal, cNMF plus 0.1"
    )
  }
  gain <- of("find_programs()", "neighbours") - of("PCA", "neighbours")
  show_target(gain >= -0.02, "neighbours are within 0.02 of PCA's")
  show_target(gain > 0, "the goal, neighbours above PCA's")
  say()
}

report_halves <- function() {
  say("## Programs that come back in two halves of the interferon donors")
  x <- studies$interferon
  genes <- fitted_genes(study_fit("interferon"))
  donors <- sort(unique(x$donor))
  splits <- list(alternate = donors[c(TRUE, FALSE)], first = donors[1:4])
  table <- expand.grid(
    split = names(splits), method = names(models), stringsAsFactors = FALSE
  )
  table <- cbind(table, t(mapply(function(split, method) {
    fits <- lapply(c(TRUE, FALSE), function(side) {
      half <- x[, (x$donor %in% splits[[split]]) == side]
      kept(
        arguments$output, paste("half", split, side, method),
        models[[method]](half, subset_row = genes)
      )
    })
    c(
      back = sum(comes_back(fits[[1]], fits[[2]])),
      reported = mean(vapply(fits, n_factors, 0))
    )
  }, table$split, table$method)))
  show_table(table)
  own <- table[table$method == "find_programs()", ]
  back <- stats::setNames(own$back, own$split)
  show_target(back >= 22 & back >= 2 / 3 * own$reported, "22, and two thirds")
  show_target(back >= 30 & back >= 0.85 * own$reported, "the goal, 30 and 85%")
  say()
}

# A type has its own program if three of the program's first five core genes are
# its markers. The seed changes nothing, so the cells' order is changed with it.
report_rare <- function() {
  say("## Rare types in the interferon study")
  markers <- list(
    platelets = c("PPBP", "PF4", "GNG11", "SDPR", "TUBB1", "NRGN"),
    plasma = c("IGJ", "MZB1", "DERL3", "TNFRSF17", "IGLL5", "SEC11C"),
    dividing = c("MKI67", "TOP2A", "UBE2C", "STMN1", "RRM2", "CENPF", "TYMS"),
    erythrocytes = c("HBB", "HBA1", "HBA2")
  )
  stability <- vapply(1:3, function(seed) {
    x <- studies$interferon
    fit <- if (seed == 1) study_fit("interferon")
    if (seed > 1) {
      x <- x[, withr::with_seed(seed, sample.int(ncol(x)))]
      name <- paste("seed", seed)
      fit <- kept(arguments$output, name, programs_of(x, seed = seed))
    }
    factors <- summary(fit)$factors
    top <- strsplit(factors$top_genes, ", ", fixed = TRUE)
    vapply(markers, function(genes) {
      own <- vapply(top, function(first) sum(first %in% genes) >= 3, NA)
      max(0, factors$stability[own])
    }, 0)
  }, numeric(length(markers)))
  show_table(data.frame(type = names(markers), seed = stability), 2)
  show_target(apply(stability >= 0.5, 1, all), "each has its own program")
  say()
}

report_depth <- function() {
  say("## The shift of a factor's mean, in sds, with cells at 30% depth")
  table <- expand.grid(
    data = names(studies), method = names(models), stringsAsFactors = FALSE
  )
  table <- cbind(table, t(mapply(function(name, method) {
    set.seed(1)
    fit <- study_fit(name, method)
    scores <- factor_scores(fit)
    thinned <- thin_counts(counts_of(studies[[name]]), 0.3)
    moved <- suppressWarnings(project_cells(fit, thinned)) - scores
    shift <- abs(colMeans(moved)) / apply(scores, 2, stats::sd)
    c(median = stats::median(shift), most = max(shift), over = sum(shift > 0.1))
  }, table$data, table$method)))
  show_table(table)
  own <- table[table$method == "find_programs()", ]
  show_target(stats::setNames(own$most <= 0.1, own$data), "none is over 0.1")
  say()
}

report_noise <- function() {
  say("## Noise")
  set.seed(1)
  noise <- lapply(studies, function(x) shuffle_each_gene(counts_of(x)))
  means <- exp(outer(stats::rnorm(2000, -1.5, 1.3), stats::rnorm(5000), `+`))
  noise$Poisson <- matrix(stats::rpois(length(means), means), nrow(means))
  found <- vapply(noise, function(x) {
    n_factors(suppressWarnings(programs_of(x)))
  }, 0)
  show_target(
    found == 0, "no program in shuffled counts, or in Poisson noise whose log ",
    "depth has sd 1"
  )
  say()
}

report_effects <- function() {
  say("## 100 genes thinned to a quarter in a random half of the cells")
  table <- do.call(rbind, lapply(c("pbmc", "baron"), function(name) {
    set.seed(1)
    counts <- counts_of(studies[[name]])[fitted_genes(study_fit(name)), ]
    high <- stats::runif(ncol(counts)) < 0.5
    planted <- seq_len(nrow(counts)) %in%
      sample(which(Matrix::rowMeans(counts) > 0.1), 100)
    counts <- thin_counts(counts, 1 / 4, planted, !high)
    fit <- programs_of(counts, ~high, col_data = data.frame(high))
    effects <- covariate_effects(fit)
    effects <- effects[effects$term == "highTRUE", ]
    own <- effects$gene %in% rownames(counts)[planted]
    data.frame(
      data = name, over_truth = mean(effects$estimate[own]) / log(4),
      covered = mean((effects$lower < log(4) & effects$upper > log(4))[own]),
      others_flagged = mean((effects$lower > 0 | effects$upper < 0)[!own])
    )
  }))
  show_table(table)
  show_target(all(abs(table$over_truth - 1) <= 0.15), "within 15% of log(4)")
  show_target(all(table$others_flagged <= 0.15), "15% of the others at most")
  say()
  report_false_effects()
}

report_false_effects <- function() {
  say("## Intervals that exclude zero between random donors' monocytes")
  x <- studies$interferon
  x <- x[, x$cell_type == "CD14+ Monocytes" & x$condition == "control"]
  donors <- unique(x$donor)
  levels <- c(0.9, 0.99)
  shares <- apply(utils::combn(donors[-1], 3), 2, function(others) {
    x$arm <- x$donor %in% c(donors[1], others)
    fit <- programs_of(x, ~ arm + (1 | donor), ntop = 1000)
    vapply(levels, function(level) {
      effects <- covariate_effects(fit, level)
      mean((effects$lower > 0 | effects$upper < 0)[effects$term == "armTRUE"])
    }, 0)
  })
  show_table(data.frame(
    level = levels, mean = rowMeans(shares), most = apply(shares, 1, max)
  ))
}

report_many <- function() {
  say("## 60 types of 15 markers each, raised 7-fold, in 3,000 cells")
  set.seed(1)
  type <- sample.int(60, 3000, TRUE)
  means <- exp(stats::rnorm(2000, -1.2)) %o% exp(stats::rnorm(3000, 0, 0.35))
  means <- means * 7^outer(ceiling(1:2000 / 15), type, `==`)
  counts <- matrix(stats::rnbinom(length(means), 5, mu = means), 2000)
  fits <- lapply(models, function(model) model(counts))
  table <- data.frame(
    method = names(fits), factors = vapply(fits, n_factors, 0),
    neighbours = vapply(fits, function(fit) {
      neighbour_accuracy(factor_scores(fit, scaled = TRUE), type)
    }, 0)
  )
  show_table(table)
  show_target(table$neighbours[1] >= 0.9, "neighbours reach 0.9")
  say()
}

report_speed <- function() {
  say("## Seconds on two threads, from the counts in memory")
  large <- read_counts(study_file(1e5, arguments$output))
  sizes <- list(
    interferon = counts_of(studies$interferon),
    simulated = methods::as(counts_of(large), "dgCMatrix")
  )
  fit <- NULL
  seconds <- t(mapply(function(counts, rounds) {
    times <- replicate(rounds, c(
      PCA = elapsed(withr::with_seed(1, pca_scores(counts))),
      `cosin()` = elapsed(fast_of(counts)),
      `find_programs()` = elapsed(fit <<- programs_of(counts))
    ))
    ratios <- times["find_programs()", ] / times["PCA", ]
    c(apply(times, 1, stats::median), over_pca = stats::median(ratios))
  }, sizes, c(3, 1)))
  show_table(cbind(data.frame(cells = sapply(sizes, ncol)), seconds), 1)
  show_target(seconds[, "over_pca"] <= 4, "at most 4 times PCA")
  show_target(seconds[, "over_pca"] <= 2, "the goal, 2 times")
  rare <- endsWith(colnames(large), "rare")
  precision <- max(apply(factor_scores(fit), 2, average_precision, rare))
  show_target(
    precision >= 0.9, "the type of 100 cells among 100,000 has a precision of ",
    round(precision, 2), ", among ", n_factors(fit), " programs"
  )
  say()
}

report_million <- function() {
  say("## A million simulated cells from HDF5")
  path <- study_file(1e6, arguments$output)
  table <- callr::r(fit_from_file, list(path, "find_programs"))
  show_table(table, 1)
  show_target(table$Seconds <= 600 && table$GB <= 8, "10 minutes and 8 GB")
  say()
}

report_parts(list(
  types = report_types, halves = report_halves, rare = report_rare,
  depth = report_depth, noise = report_noise, effects = report_effects,
  many = report_many, speed = report_speed, million = report_million
), arguments)
