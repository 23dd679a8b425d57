#' Fit COSIN to raw counts
#'
#' Fits a Bayesian factor model of raw counts that adjusts for cell covariates,
#' lets pathways guide which genes load on which factor, and learns the number
#' of factors. `vignette("model", "sccosin")` gives the model and the sampler.
#'
#' @param x Raw counts, with genes in rows and cells in columns; `NA` is
#'   missing. A `SingleCellExperiment`, `SummarizedExperiment` or Seurat object,
#'   a matrix of base R or Matrix, a `DelayedMatrix`, a data frame, or a path
#'   that [read_counts()] takes. Rows that are not genes, such as antibodies or
#'   a counting tool's tallies, are left out with a message.
#' @param design Cell covariates: a one-sided formula over `colData(x)` or
#'   `col_data`. `~ 0` has no intercept. Numeric covariates are standardised,
#'   and effects are reported on that scale. Random intercepts are written as in
#'   lme4: `~ condition + (1 | donor)` makes donors the replicates of the
#'   condition's effect. There may be several, and `(1 | donor/sample)` nests
#'   them; random slopes are not supported.
#' @param gene_design Technical meta-covariates, which predict each gene's
#'   covariate effects: a formula over `rowData(x)` or `row_data`.
#' @param pathways Biological meta-covariates, which predict the genes of each
#'   factor: whatever [pathway_matrix()] takes, or a numeric matrix of genes by
#'   features, used as it is.
#' @param ... Must be empty: the arguments that follow need their full names.
#' @param col_data,row_data Data frames of the cells and of the genes, matched
#'   through their row names or any column that holds the names, or else by
#'   position.
#' @param depth Whether to add the covariate `log_depth`, `log1p` of each cell's
#'   total count over all genes, unless `design` has a term of that name. The
#'   total is an imperfect measure of a cell's size, and a factor on nearly all
#'   genes, mostly of one sign, is usually its correction and not biology. For
#'   size factors of your own, use `design = ~ log(sizeFactor), depth = FALSE`.
#' @param assay.type The assay that holds the counts, or the layer of a Seurat
#'   object or an `.h5ad` file.
#' @param subset_row The genes to fit, as names, symbols, indices or logicals.
#' @param ntop Without `subset_row`, the number of genes to fit: the most
#'   variable, by the rule `select_by`.
#' @param prior From [cosin_prior()].
#' @param control From [cosin_control()].
#' @param iter,warmup Sweeps for each chain, and the first ones among them in
#'   which it settles and adapts its number of factors. A chain starts from a
#'   fast fit of its own, so by default 200 sweeps of warm-up precede 1,000.
#'   Fewer than 1,000 cells get 1,000 of warm-up and, unless `thin` is given,
#'   then run until the chains agree: see "The default length". With only
#'   `iter`, half of it is warm-up; with only `warmup`, `iter` is 2,000.
#' @param thin Keep every `thin`-th sweep after warm-up. `NULL` keeps about 250
#'   draws a chain.
#' @param chains The number of chains.
#' @param seed A whole number. `NULL` takes one from R's generator, so that
#'   [set.seed()] works. On one machine a seed gives the same draws with any
#'   `threads`, `BPPARAM` or `cluster`, and across a checkpoint.
#' @param threads The number of threads. Chains that run at once under `BPPARAM`
#'   share them, with at least one each. Each worker of a `cluster` uses this
#'   many.
#' @param BPPARAM A BiocParallel back end over which to run the chains. There is
#'   then no progress bar.
#' @param cluster A cluster from [parallel::makeCluster()], over whose workers
#'   to spread the cells. They need the same version of sccosin.
#' @param checkpoint A folder in which to save progress, every
#'   `checkpoint_seconds` of [cosin_control()] and on Ctrl-C. The same call, run
#'   again, carries on from it. Only `threads`, `BPPARAM`, `cluster`, `verbose`
#'   and `checkpoint_seconds` may differ, and `seed = NULL` takes the stored
#'   seed. A fast fit that stopped at `max_passes` carries on with more, to
#'   nearly the fit that it would have given with them from the start.
#' @param verbose Whether to show messages and a progress bar. Warnings are
#'   always given.
#' @param select_by How `ntop` ranks genes. `"residuals"` is the variance of
#'   Pearson residuals under a negative binomial with size 100, clipped at the
#'   square root of the number of cells, less three standard errors. It keeps
#'   the markers of rare cells.
#'   `"deviance"` is the binomial deviance, which favours highly expressed
#'   genes. If not given, a `checkpoint` keeps the rule that it started with.
#' @param method `"mcmc"` samples the posterior. `"fast"` approximates it in a
#'   few passes over the counts, and suits whole studies: see [cosin-fast]. It
#'   has no use for `iter`, `warmup`, `thin`, `chains` and `BPPARAM`.
#' @param exclude_row Genes to leave out before `ntop` chooses, such as the
#'   mitochondrial or ribosomal ones, given as for `subset_row`. They still
#'   count in a cell's depth.
#'
#' @return A `cosin_fit`: a plain list without the counts, which [saveRDS()]
#'   keeps whole and every later version of sccosin opens. Read it through its
#'   accessors, starting with [summary()][summary.cosin_fit] and
#'   [factor_scores()].
#'
#' @section The default length:
#' Without `iter`, `warmup` and `thin`, a study of fewer than 1,000 cells stops
#' once its chains agree and have enough effective draws: [diagnose()] has no
#' complaint, and 95% of the covariate effects and of the noise variances have
#' an effective sample size of 200. The limit is a few minutes' worth of sweeps
#' after warm-up, from 2,000 to 24,000: with 2,000 genes, 6,000 for 500 cells
#' and 12,000 for 250. The rule is tried at up to four fixed sweeps, such as a
#' quarter and a half of the limit, and never before 1,000. A single chain runs
#' to the limit. The fit says which happened, and has 250 draws a chain either
#' way.
#'
#' @section Limits:
#' 20 million cells; 1 million genes, of which 50,000 fitted; 4 billion counts
#' above zero among those; 200 covariate terms; 20,000 levels of random terms;
#' 100 meta-covariate terms; 5,000 pathways; 100,000 kept draws. Past a limit,
#' or past the machine's memory, the call stops at once. See
#' [cosin-large-data].
#'
#' @references Canale, Galtarossa, Risso, Schiavon and Toto. Structured
#'   factorization for single-cell gene expression data.
#' @seealso [runCOSIN()], [diagnose()], [extend_fit()]
#' @examples
#' sce <- example_cells(n_cells = 100, n_genes = 150)
#' fit <- cosin(sce,
#'   design = ~batch, gene_design = ~ log(length) + gc,
#'   pathways = S4Vectors::metadata(sce)$pathways, iter = 600
#' )
#' fit
#' @export
# nolint start: object_name_linter.
cosin <- function(x, design = ~1, gene_design = ~1, pathways = NULL, ...,
                  col_data = NULL, row_data = NULL, depth = TRUE,
                  assay.type = "counts", subset_row = NULL, ntop = 2000,
                  prior = cosin_prior(), control = cosin_control(),
                  iter = NULL, warmup = NULL, thin = NULL, chains = 2,
                  seed = NULL, threads = getOption("sccosin.threads", 2),
                  BPPARAM = NULL, cluster = NULL, checkpoint = NULL,
                  verbose = TRUE, select_by = c("residuals", "deviance"),
                  method = c("mcmc", "fast"), exclude_row = NULL) {
  # nolint end
  check_no_dots(...)
  if (missing(x)) {
    abort_cosin("{.arg x} is missing: pass the raw counts, genes by cells.")
  }
  method <- check_choice(method)
  for_chains <- c(
    iter = !is.null(iter), warmup = !is.null(warmup), thin = !is.null(thin),
    chains = !missing(chains), BPPARAM = !is.null(BPPARAM)
  )
  resources <- run_resources(threads, BPPARAM, cluster, checkpoint, verbose)
  sweeps <- given_length(iter, warmup, checkpoint)
  settings_for <- function(cells, genes) {
    chosen <- sweeps %||% default_length(cells, genes, thin)
    run_settings(
      prior, control, chosen$iter, chosen$warmup, thin, chains, seed, method
    )
  }
  # Refuses a bad setting before the counts are read, as for the shortest run.
  settings_for(limits$cells, 1)
  choice <- stored_gene_choice(checkpoint) %||% gene_choice()
  if (!missing(select_by)) choice$select_by <- check_choice(select_by)
  with_messages(verbose, {
    counts <- as_counts(x, assay.type, col_data, row_data)
    model <- specify_model(
      counts, design, gene_design, pathways, depth, subset_row, ntop, choice,
      exclude_row
    )
    inform_cells_as_replicates(model)
    settings <- settings_for(length(model$cells), length(model$genes))
    settings <- complete_settings(settings, model, resources)
    report_fit(if (method == "fast") {
      inform_unused(for_chains)
      resources$back_end <- NULL
      run <- run_chains(model, settings, resources, list(NULL))[[1]]
      fast_fit(model, settings, run)
    } else if (is.null(c(iter, warmup, thin)) && may_stop_early(checkpoint)) {
      settings$max_iter <- settings$iter
      sample_in_stages(model, settings, resources)
    } else {
      chains <- run_chains(model, settings, resources)
      sampled_fit(model, settings, chains, threads)
    })
  })
}

inform_unused <- function(given) {
  if (any(given)) {
    inform_cosin(
      "A fast fit has no chains, and does not use {.arg {names(which(given))}}."
    )
  }
}

with_messages <- function(verbose, code) {
  withCallingHandlers(code, sccosin_message = function(message) {
    if (!verbose) rlang::cnd_muffle(message)
  })
}
