# Makes the test fixtures of the current format of fits and checkpoints.
#
#     Rscript tools/fixtures.R [--replace]
#
# Run it from the repository's root, with sccosin installed, once for each new
# format version. Fixtures stand for what users have saved, so `--replace` is
# only for a format that has not been released. Earlier formats are never
# touched. tests/testthat/test-fixtures.R opens them all.

library(sccosin)

# Other instructions give other draws, which can lose the second factor.
options(sccosin.instructions = "avx2")

root <- file.path("tests", "testthat")
folder <- file.path(
  root, "fixtures", paste0("format-", sccosin:::format_version)
)
if (!dir.exists(root)) {
  stop("Run this from the repository's root.", call. = FALSE)
}
if (file.exists(folder) && !identical(commandArgs(TRUE), "--replace")) {
  stop(
    folder, " exists, and was left alone. If the layout has changed, raise ",
    "`format_version` in R/fit-format.R. For a format that has not been ",
    "released, pass --replace.",
    call. = FALSE
  )
}
for (topic in c("fits", "fixtures", "program-model")) {
  source(file.path(root, paste0("helper-", topic, ".R")))
}

# Two blocks of cells, with every kind of covariate, missing and censored
# counts, and too small a budget for all cells to keep their score draws.
make_inputs <- function(genes = 16, cells = 70) {
  withr::local_seed(1)
  type <- rep_len(c(-1, 1), cells)
  signal <- outer(rep(c(0.7, -0.7), each = genes / 2), type) +
    outer(stats::rnorm(genes, 0, 0.6), stats::rnorm(cells))
  x <- floor(exp(signal + stats::rnorm(genes * cells, 1.5, 0.4)))
  x[sample(length(x), 5)] <- NA
  dimnames(x) <- list(paste0("G", seq_len(genes)), paste0("c", seq_len(cells)))
  list(
    x = x, design = ~ batch + quality, gene_design = ~gc,
    pathways = list(first = rownames(x)[seq_len(genes / 2)]),
    col_data = data.frame(
      batch = rep(c("a", "b"), each = cells / 2), quality = stats::runif(cells)
    ),
    row_data = data.frame(gc = stats::runif(genes)),
    control = list(k_max = 4, y_max = 30, draws_memory = 3.2e4),
    iter = 220, warmup = 200, thin = 2, chains = 2, seed = 1
  )
}

# Without the environments of their formulas.
bare <- function(inputs) {
  formulas <- c("design", "gene_design")
  inputs[formulas] <- lapply(inputs[formulas], `environment<-`, baseenv())
  c(inputs)
}

inputs <- bare(make_inputs())
draft <- tempfile()
checkpoint <- file.path(draft, "run")

# Runs `code`, and interrupts its run as soon as `work(run)` has returned.
interrupt_after <- function(work, code) {
  package <- asNamespace("sccosin")
  original <- package$sample_until_done
  utils::assignInNamespace("sample_until_done", function(run, ...) {
    work(run)
    rlang::interrupt()
  }, package)
  on.exit(utils::assignInNamespace("sample_until_done", original, package))
  tryCatch(code, interrupt = invisible)
}

run_until <- function(sweep) {
  interrupt_after(
    function(run) run$advance(60, until = sweep),
    fixture_run(inputs, checkpoint = checkpoint)
  )
}

# Takes single steps until the saved state is one that has been `reached()`.
step_until <- function(reached) {
  function(run) {
    repeat {
      run$advance(0)
      stopifnot(!run$finished())
      if (reached(run$rest(1)$state)) break
    }
  }
}

run_until(204)
run_until(211)
fit <- fixture_run(inputs)
stopifnot(n_factors(fit) >= 2, length(fit$tracked) < ncol(inputs$x))
reference <- list(
  summaries = fixture_summaries(fit),
  checkpoint = list(sweeps = 211, draws = fixture_draws(fit)[1:5, , ])
)

# With a random term: a fast fit and its checkpoint, stopped within its second
# search, and a sampled fit with and without its draws.
interrupt_after(
  step_until(function(state) {
    length(state$search_basis) > 0 && state$searches == 2
  }),
  fixture_fast(inputs, checkpoint = file.path(draft, "fast"))
)
others <- list(
  fast = fixture_fast(inputs), sampled = fixture_run(with_donors(inputs))
)
others$slim <- slim_fit(others$sampled)
others <- lapply(others, function(fit) {
  list(fit = fit, summaries = fixture_summaries(fit))
})
saveRDS(others, file.path(draft, "donors.rds"), compress = "xz")

# A fit of programs, with signatures. Its checkpoint has programs, and actions
# still planned.
study <- bare(draw_program_study(48, 120))
interrupt_after(
  step_until(function(state) {
    length(state$log_likelihoods) >= 3 && length(state$agenda) > 0
  }),
  fit_study(study, checkpoint = file.path(draft, "prog"))
)
programs <- fit_study(study)
stopifnot(n_factors(programs) >= 2)
saveRDS(
  list(inputs = study, fit = programs, summaries = fixture_summaries(programs)),
  file.path(draft, "programs.rds"),
  compress = "xz"
)

saveRDS(inputs, file.path(draft, "inputs.rds"), compress = "xz")
saveRDS(fit, file.path(draft, "fit.rds"), compress = "xz")
saveRDS(reference, file.path(draft, "reference.rds"), compress = "xz")

# A portable tarball holds paths of less than 100 bytes.
files <- file.path("sccosin", folder, list.files(draft, recursive = TRUE))
stopifnot(nchar(files, "bytes") < 100)
unlink(folder, recursive = TRUE)
dir.create(folder, recursive = TRUE)
contents <- list.files(draft, full.names = TRUE)
stopifnot(file.copy(contents, folder, recursive = TRUE))
message("Wrote ", folder, ". Commit it.")
