#' Summarise a fit
#'
#' `print()` says what was fitted and found, and `summary()` describes each
#' stable factor and each covariate. Both say so if the chains disagree.
#'
#' @section Notes:
#' A note says what else than a program of interest may explain a factor. It is
#' a reason to look, and no verdict: naive T cells do have more ribosomes.
#' * `"mitochondrial"`, `"ribosomal"` or `"sex"`: such genes have 40% of the
#'   weight of the factor's first ten core genes. They are known by their human
#'   or mouse symbols, so a fit that has only ids gets none of these notes.
#' * `"depth"`: a curve in the cells' log depth explains half of the variance of
#'   its scores.
#'
#' @inheritParams factor_scores
#' @inheritParams covariate_effects
#' @param object A fit from [cosin()] or [find_programs()].
#' @param x Such a fit, or its summary.
#' @return `summary()` gives a list of class `summary.cosin_fit`, with the lines
#'   of its `overview`, the `level`, any line on the chains' `disagreement`, the
#'   `top_directions` of each factor's top genes, and two data frames.
#'
#'   `factors` has a row for each stable `factor`:
#'   * `size`, the root mean square of its scaled scores. Programs are numbered
#'     by their variance over cells and genes, which can give another order;
#'   * `genes`, the number of its core genes: see [factor_genes()];
#'   * `stability`: see [factor_scores()];
#'   * `top_genes`, the first five of the core. In print, a minus sign marks
#'     those that fall as the score rises, which `top_directions` records;
#'   * `top_pathway`, the fit's pathway with the lowest p-value in
#'     [factor_enrichment()], or `NA` unless its false discovery rate is below
#'     5%. One whose genes go up comes before any whose genes go down. After
#'     [find_programs()], it must also cover the program's leading genes;
#'   * `reliability`, how well each cell's score is known, from 0 to 1;
#'   * `share`, of the variance: see [variance_explained()];
#'   * `pathway_direction` and `pathway_fdr`, of the top pathway;
#'   * `note`, or `NA`: see below;
#'   * after [replicate_factors()], `replication`, `verdict` and, for a factor
#'     of one sample, that `sample`. In print, the replicated come first;
#'   * in a fit from [project_cells()], `missing_genes`, the number of core
#'     genes that the new cells lack;
#'   * `top_directions`, `"up"` or `"down"` for each of the `top_genes`, so that
#'     a saved table keeps them.
#'
#'   `covariates` has a row for each `term`, with the `min`, `q25`, `median`,
#'   `q75` and `max` over genes of its mean effect, and the number of `genes`
#'   whose interval excludes zero.
#'
#'   After [find_programs()] with `signatures`, the data frame `signatures` has
#'   a row for each one's `factor`: whether it is `supported`, its `stability`,
#'   the number of fitted genes that are `listed`, how many of those the data
#'   `kept` (they surely rise with the score), and how many other genes they
#'   `added` to its core. `kept_genes`, `left_out_genes` and `added_genes` have
#'   their symbols. For an unsupported one, `same_as` names the factor that it
#'   describes, if another signature took that.
#' @examples
#' sce <- example_cells(80, 100)
#' sets <- S4Vectors::metadata(sce)$pathways
#' fit <- cosin(sce, ~batch, pathways = sets, iter = 200, verbose = FALSE)
#' fit
#' summary(fit)
#' summary(fit)$factors$top_genes
#' @export
summary.cosin_fit <- function(object, level = 0.9, min_stability = 0.5, ...) {
  fit <- check_fit(object)
  check_no_dots(...)
  structure(
    list(
      overview = fit_overview(fit, min_stability),
      factors = factor_table(fit, min_stability),
      covariates = covariate_table(fit, level),
      level = level,
      disagreement = disagreement_line(fit),
      top_directions = top_directions(fit, min_stability),
      signatures = signature_table(fit)
    ),
    class = "summary.cosin_fit"
  )
}

#' @rdname summary.cosin_fit
#' @export
print.cosin_fit <- function(x, ...) {
  fit <- check_fit(x)
  write_wrapped(c(
    fit_overview(fit, 0.5), "", disagreement_line(fit),
    "See summary(), factor_scores(), factor_loadings() and diagnose()."
  ))
  invisible(x)
}

fit_overview <- function(fit, min_stability) {
  model <- fit$model
  c(
    paste(
      if (is_program_fit(fit)) "Gene programs of" else "A COSIN fit of",
      count_of(length(model$genes), "gene"), "by",
      count_of(length(model$cells), "cell")
    ),
    sprintf("Projected: %s", projection_facts(fit)),
    sprintf("Verdicts: %s", verdict_facts(fit, min_stability)),
    factors_line(fit, min_stability),
    paste("Covariates:", first_few(colnames(model$x), 10)),
    if (length(model$groups) > 0) {
      levels <- vapply(lapply(model$groups, nlevels), count_of, "", "level")
      paste0(
        "Random intercepts: ",
        toString(paste0(names(levels), " (", levels, ")"))
      )
    },
    if (any(colnames(model$w_t) != "(Intercept)")) {
      paste("Meta-covariates:", first_few(colnames(model$w_t), 10))
    },
    paste("Pathways:", first_few(colnames(model$w_b)[-1], 3)),
    if (is_fast(fit)) passes_line(fit) else draws_lines(fit)
  )
}

factors_line <- function(fit, min_stability) {
  dropped <- length(dropped_factors(fit))
  paste0(
    "Factors: ", n_factors(fit, min_stability), " stable",
    if (dropped > 0) paste(" and", dropped, "dropped"), ", ",
    if (is_fast(fit)) {
      paste("of", length(factor_names(fit)), "fitted")
    } else {
      active <- unique(range(n_active_draws(fit)))
      paste("with", paste(active, collapse = " to "), "active in a draw")
    }
  )
}

# NULL unless the fit is a projection.
projection_facts <- function(fit) {
  if (is_projected(fit)) {
    absent <- length(fit$model$genes) - length(fit$projection$genes)
    paste0(
      "on a fit of ", count_of(fit$projection$cells, "other cell"),
      if (absent > 0) paste(", without", big_number(absent), "of its genes")
    )
  }
}

passes_line <- function(fit) {
  convergence <- fit$convergence
  paste0(
    "Method: ", if (is_program_fit(fit)) "the program model" else "fast", ", ",
    if (!convergence$converged) "not ", "converged after ",
    big_number(convergence$passes), " pass", if (convergence$passes != 1) "es"
  )
}

draws_lines <- function(fit) {
  settings <- fit$settings
  c(
    paste0(
      "Draws: ", big_number(length(log_lik_draws(fit))), ", from ",
      count_of(settings$chains, "chain"), " of ",
      count_of(settings$iter, "sweep"), " (", big_number(settings$warmup),
      " of warm-up)", if (!has_draws(fit)) "; only their summaries are kept"
    ),
    stopping_line(fit),
    if (has_draws(fit) && length(fit$tracked) < length(fit$model$cells)) {
      paste("Score draws: kept for", count_of(length(fit$tracked), "cell"))
    }
  )
}

n_top_genes <- 5

top_directions <- function(fit, min_stability) {
  lapply(stable_factors(fit, min_stability), function(h) {
    top <- utils::head(core_genes(fit, h), n_top_genes)
    direction_of(fit$factors$loadings$mean[top, h])
  })
}

factor_table <- function(fit, min_stability) {
  factors <- stable_factors(fit, min_stability)
  core <- lapply(factors, core_genes, fit = fit)
  scores <- factor_scores(fit, scaled = TRUE, min_stability = min_stability)
  variance <- variance_explained(fit, min_stability)
  pathways <- naming_pathways(fit, min_stability)
  top <- match(names(factors), pathways$factor)
  table <- data.frame(
    factor = as.character(names(factors)),
    size = column_norms(scores) / sqrt(nrow(scores)),
    genes = lengths(core),
    stability = fit$factors$stability[factors],
    top_genes = vapply(core, function(genes) {
      paste(fit$model$symbols[utils::head(genes, n_top_genes)], collapse = ", ")
    }, ""),
    top_pathway = pathways$pathway[top],
    reliability = fit$factors$reliability[factors],
    share = variance$share[variance$kind == "factor"],
    pathway_direction = pathways$direction[top],
    pathway_fdr = pathways$fdr[top],
    note = factor_notes(fit, factors, core),
    row.names = NULL
  )
  record <- fit[["replication"]]
  table$replication <- record$similarity[factors]
  table$verdict <- record$verdict[factors]
  table$sample <- record$own_sample[factors]
  if (is_projected(fit)) {
    table$missing_genes <- absent_core_genes(core, fit$projection$genes)
  }
  directions <- top_directions(fit, min_stability)
  table$top_directions <- unname(vapply(directions, toString, ""))
  table
}

covariate_table <- function(fit, level) {
  effects <- covariate_effects(fit, level)
  terms <- unique(effects$term)
  by_term <- function(x) matrix(x, length(fit$model$genes), length(terms))
  spread <- t(column_quantiles(by_term(effects$estimate), 0:4 / 4))
  colnames(spread) <- c("min", "q25", "median", "q75", "max")
  clear <- by_term(excludes_zero(effects$lower, effects$upper))
  data.frame(term = terms, spread, genes = as.integer(colSums(clear)))
}
