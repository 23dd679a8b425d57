# Whether the factors of `cosin()` are the gene programs that are there, and are
# named only on evidence; and what guidance by pathways adds.
#
#   Rscript bench/factors.R [method = fast] [output = build/factors]
#                           [replicates = 5] [parts = all]
#                           [guided = 200,1000,all]
#
# `method` is fast or mcmc. `parts` is all, or some of simulated, noise, names
# and guidance, joined by commas. `guided` has the numbers of cells for the
# last. Run it from the repository's root, with sccosin and knitr installed.
#
# Fits are saved under `output` and used again, whatever made them: delete them
# after a change to the package.

source("bench/study-tools.R")
arguments <- study_arguments(list(
  method = "fast", output = "build/factors", replicates = 5, parts = "all",
  guided = "200,1000,all"
))
source("bench/data.R")
source("bench/programs-tools.R")
suppressMessages(library(sccosin))
hallmark <- read_gmt(shared_file("data", "hallmark.gmt"))
studies <- list(interferon = read_interferon(), pbmc = read_blood())
replicates <- seq_len(arguments$replicates)

saved_fit <- function(name, x, ..., method = arguments$method) {
  path <- file.path(arguments$output, method, paste0(name, ".rds"))
  if (!file.exists(path)) {
    fit <- cosin(x, ..., method = method, seed = 1, verbose = FALSE)
    dir.create(dirname(path), showWarnings = FALSE, recursive = TRUE)
    saveRDS(slim_fit(fit), path)
  }
  readRDS(path)
}

study_fit <- function(name) {
  saved_fit(name, studies[[name]], pathways = hallmark)
}

simulated_measures <- function(replicate) {
  set.seed(replicate)
  x <- simulate_programs()
  truth <- S4Vectors::metadata(x)
  fit <- saved_fit(paste0("simulated-", replicate), x)
  scores <- factor_scores(fit)
  jaccard <- vapply(colnames(truth$activity), function(program) {
    own <- which.max(abs(stats::cor(scores, truth$activity[, program])))
    core <- factor_genes(fit, colnames(scores)[own])$gene
    planted <- truth$genes[[program]]
    length(intersect(core, planted)) / length(union(core, planted))
  }, 0)
  data.frame(
    replicate,
    factors = n_factors(fit), extra = n_factors(fit) - truth$n_factors,
    rare_precision = max(apply(
      scores, 2, average_precision, x$cell_type == "rare"
    )),
    jaccard = rbind(jaccard)
  )
}

# The number of factors in each of the paper's scenarios, which have three.
scenario_factors <- function(replicate) {
  scenarios <- utils::read.csv("bench/simulation-published.csv")
  scenarios <- unique(scenarios[c("n", "p", "sigma")])
  set.seed(replicate)
  mapply(function(n, p, sigma) {
    x <- simulate_scenario(n, p, sigma)
    name <- paste("scenario", n, p, sigma, replicate, sep = "-")
    n_factors(saved_fit(name, x, pathways = S4Vectors::metadata(x)$pathways))
  }, scenarios$n, scenarios$p, scenarios$sigma)
}

report_simulated <- function() {
  say("## Simulated counts")
  table <- do.call(rbind, lapply(replicates, simulated_measures))
  show_table(table)
  each <- function(met) stats::setNames(met, paste("replicate", replicates))
  show_target(
    each(table$rare_precision >= 0.9),
    "a type of 0.5% of the cells has a factor with precision 0.9"
  )
  show_target(
    each(pmin(table$jaccard.small, table$jaccard.large) >= 0.8),
    "both programs' core genes have a Jaccard index of 0.8"
  )
  show_target(each(table$extra <= 1), "at most one factor too many is reported")
  found <- unlist(lapply(replicates, scenario_factors))
  show_target(
    all(found == 3), "the paper's scenarios give three factors in ",
    sum(found == 3), " of ", length(found), " data sets (bench/simulation.R ",
    "has their errors)"
  )
  say("")
}

report_noise <- function() {
  say("## Each gene shuffled over the cells")
  for (name in names(studies)) {
    set.seed(1)
    counts <- shuffle_each_gene(counts_of(studies[[name]]))
    fit <- saved_fit(paste0(name, "-shuffled"), counts)
    highest <- max(0, summary(fit, min_stability = 0)$factors$stability)
    show_target(
      n_factors(fit) == 0, "the ", name, " data give no factor: the highest ",
      "stability is ", round(highest, 2)
    )
  }
  say("")
}

named_factors <- function(fit, sets = NULL) {
  tests <- suppressMessages(factor_enrichment(fit, sets))
  length(unique(tests$factor[tests$fdr < 0.05]))
}

report_names <- function() {
  say("## Names")
  go <- read_gmt(shared_file("data", "go-bp.gmt.gz"))
  collections <- list(hallmark = hallmark, GO = go)
  cases <- expand.grid(
    sets = names(collections), data = names(studies), stringsAsFactors = FALSE
  )
  set.seed(1)
  table <- cbind(cases, t(mapply(function(collection, name) {
    fit <- study_fit(name)
    sets <- collections[[collection]]
    null <- function(matched) {
      mean(vapply(replicates, function(replicate) {
        named_factors(fit, meaningless_sets(sets, studies[[name]], matched))
      }, 0))
    }
    seconds <- elapsed(true <- named_factors(fit, sets))
    c(
      factors = n_factors(fit), true = true, shuffled = null(FALSE),
      matched = null(TRUE), seconds = seconds
    )
  }, cases$sets, cases$data)))
  say("Factors named; for meaningless sets, the mean over the replicates:")
  show_table(table, 2)
  show_target(
    all(pmax(table$shuffled, table$matched) <= 0.1 * table$factors),
    "meaningless sets name at most 10% of the factors"
  )
  named <- summary(study_fit("interferon"))$factors$top_pathway
  show_target(
    any(grepl("INTERFERON", named)),
    "the hallmark sets name the interferon response"
  )
  say("")
}

# A fit of the `genes` of the interferon study in `cells` random cells.
guided_fit <- function(cells, sets, replicate, genes,
                       method = arguments$method) {
  x <- studies$interferon
  if (cells == ncol(x) && sets == "true") {
    return(study_fit("interferon"))
  }
  set.seed(replicate)
  chosen <- sort(sample.int(ncol(x), cells))
  pathways <- switch(sets,
    true = hallmark, shuffled = meaningless_sets(hallmark, x, matched = TRUE)
  )
  # Small samples are many, and get a shorter run than the default.
  saved_fit(paste("guided", cells, sets, replicate, sep = "-"), x[, chosen],
    pathways = pathways, subset_row = genes, method = method,
    iter = if (cells < 500) 4000, warmup = if (cells < 500) 1000
  )
}

guidance_measures <- function(cells, sets, replicate, reference) {
  fit <- guided_fit(cells, sets, replicate, rownames(reference))
  loadings <- factor_loadings(fit, min_stability = 0)
  likeness <- abs(stats::cor(reference[rownames(loadings), ], loadings))
  gamma <- pathway_effects(fit)
  c(
    correlation = mean(apply(likeness, 1, max, na.rm = TRUE)),
    factors = n_factors(fit), named = named_factors(fit),
    inclusion = stats::median(colMeans(factor_loadings(fit, "inclusion"))),
    gamma_above_0 = sum(gamma$lower > 0)
  )
}

report_guidance <- function() {
  say("## Guidance by pathways")
  all <- ncol(studies$interferon)
  whole <- guided_fit(all, "none", 1, genes = NULL, method = "fast")
  reference <- factor_loadings(whole)[, 1:10]
  sizes <- strsplit(arguments$guided, ",", fixed = TRUE)[[1]]
  runs <- expand.grid(
    replicate = replicates, sets = c("none", "shuffled", "true"),
    cells = as.numeric(sub("all", all, sizes)), stringsAsFactors = FALSE
  )
  runs <- runs[runs$cells < all | runs$replicate == 1, ]
  found <- as.data.frame(t(mapply(
    guidance_measures, runs$cells, runs$sets, runs$replicate,
    MoreArgs = list(reference)
  )))
  sample <- paste(runs$cells, runs$replicate)
  unguided <- runs$sets == "none"
  found$gain <- found$correlation -
    found$correlation[unguided][match(sample, sample[unguided])]
  by <- runs[c("sets", "cells")]
  table <- stats::aggregate(found, by, mean)
  table$gain_se <- stats::aggregate(found$gain, by, function(gain) {
    stats::sd(gain) / sqrt(length(gain))
  })$x
  say(
    "Means over samples of the interferon cells. `correlation` is that of the ",
    "ten largest factors of a fast fit of the whole study without sets, with ",
    "their best matches; `gain` is over the same cells without sets."
  )
  show_table(table)
  null <- table[table$sets == "shuffled", ]
  show_target(
    stats::setNames(null$named <= 0.1 * null$factors, null$cells),
    "meaningless sets that guided the fit name at most 10% of the factors"
  )
}

reports <- list(
  simulated = report_simulated, noise = report_noise, names = report_names,
  guidance = report_guidance
)
report_parts(reports, arguments)
