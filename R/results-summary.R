#' Summarise a fit
#'
#' `print()` says what was fitted and found, and `summary()` describes each
#' stable factor and each covariate. Both say so if the chains disagree.
#'
#' @inheritParams factor_scores
#' @inheritParams covariate_effects
#' @param object A fit from [cosin()].
#' @param x A fit from [cosin()], or its summary.
#' @return `summary()` gives a list of class `summary.cosin_fit`, with the lines
#'   of its `overview`, the `level`, any line on the chains' `disagreement`, and
#'   two data frames.
#'
#'   `factors` has a row for each stable `factor`:
#'   * `size`, the root mean square of its scaled scores;
#'   * `genes`, the number that are more likely in it than not;
#'   * `stability`: see [factor_scores()];
#'   * `top_genes`, up to five with the largest absolute loadings;
#'   * `top_pathway`, the one with the highest lower bound of its enrichment in
#'     [pathway_effects()], or `NA` if none is above zero. Among many pathways
#'     one often is by chance, so take it as a hint.
#'
#'   `covariates` has a row for each `term`, with the `min`, `q25`, `median`,
#'   `q75` and `max` over genes of its mean effect, and the number of `genes`
#'   whose interval excludes zero.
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
      factors = factor_table(fit, level, min_stability),
      covariates = covariate_table(fit, level),
      level = level,
      disagreement = disagreement_line(fit)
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

#' @rdname summary.cosin_fit
#' @export
print.summary.cosin_fit <- function(x, ...) {
  write_wrapped(x$overview)
  if (nrow(x$factors) > 0) {
    writeLines(c("", "Factors", factor_lines(x$factors)))
  }
  if (nrow(x$covariates) > 0) {
    write_wrapped(c("", paste0(
      "Covariate effects over genes, and genes whose ", 100 * x$level,
      "% interval excludes zero"
    )))
    table <- x$covariates
    table[2:6] <- lapply(table[2:6], function(x) sprintf("%.3f", x))
    writeLines(table_lines(table, left = "term"))
  }
  if (!is.null(x$disagreement)) write_wrapped(c("", x$disagreement))
  invisible(x)
}

write_wrapped <- function(lines) {
  writeLines(strwrap(lines, getOption("width"), exdent = 2))
}

fit_overview <- function(fit, min_stability) {
  model <- fit$model
  settings <- fit$settings
  active <- unique(range(n_active_draws(fit)))
  c(
    paste(
      "A COSIN fit of", count_of(length(model$genes), "gene"), "by",
      count_of(length(model$cells), "cell")
    ),
    paste0(
      "Factors: ", n_factors(fit, min_stability), " stable, with ",
      paste(active, collapse = " to "), " active in a draw"
    ),
    paste("Covariates:", first_few(colnames(model$x), 10)),
    paste("Meta-covariates:", first_few(colnames(model$w_t), 10)),
    paste("Pathways:", first_few(colnames(model$w_b)[-1], 3)),
    paste0(
      "Draws: ", big_number(n_draws(fit)), ", from ",
      count_of(length(fit$chains), "chain"), " of ",
      count_of(settings$iter, "sweep"), " (", big_number(settings$warmup),
      " of warm-up)"
    ),
    if (length(fit$tracked) < length(model$cells)) {
      paste("Score draws: kept for", count_of(length(fit$tracked), "cell"))
    }
  )
}

factor_table <- function(fit, level, min_stability) {
  factors <- stable_factors(fit, min_stability)
  loadings <- abs(factor_loadings(fit, "mean", min_stability))
  scores <- factor_scores(fit, scaled = TRUE, min_stability = min_stability)
  inclusion <- factor_loadings(fit, "inclusion", min_stability)
  pathways <- pathway_effects(fit, level, min_stability)
  pathways <- pathways[which(pathways$enrichment_lower > 0), ]
  pathways <- pathways[order(-pathways$enrichment_lower), ]
  top_genes <- vapply(seq_along(factors), function(h) {
    top <- order(-loadings[, h])[seq_len(min(5, sum(loadings[, h] > 0)))]
    paste(fit$model$symbols[top], collapse = ", ")
  }, "")
  data.frame(
    factor = as.character(names(factors)),
    size = column_norms(scores) / sqrt(nrow(scores)),
    genes = as.integer(colSums(inclusion > 0.5)),
    stability = fit$factors$stability[factors],
    top_genes = top_genes,
    top_pathway = pathways$pathway[match(names(factors), pathways$factor)],
    row.names = NULL
  )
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

# One line for each factor, with the two columns of text cut to the console.
factor_lines <- function(factors) {
  factors$size <- sprintf("%.2f", factors$size)
  factors$stability <- sprintf("%.2f", factors$stability)
  room <- max(getOption("width") - 32, 24)
  if (all(is.na(factors$top_pathway))) {
    factors$top_pathway <- NULL
  } else {
    pathways <- replace(factors$top_pathway, is.na(factors$top_pathway), "")
    factors$top_pathway <- cut_text(pathways, room %/% 2)
    room <- room - max(nchar(factors$top_pathway, "width"), 11) - 1
  }
  factors$top_genes <- cut_text(factors$top_genes, room)
  table_lines(factors, left = c("factor", "top_genes", "top_pathway"))
}

cut_text <- function(text, width) {
  long <- nchar(text, "width") > width
  kept <- sub(", [^,]*$|,$", "", strtrim(text[long], width - 3))
  replace(text, long, paste0(kept, "..."))
}

table_lines <- function(table, left) {
  columns <- lapply(names(table), function(name) {
    side <- if (name %in% left) "left" else "right"
    format(c(name, table[[name]]), justify = side)
  })
  trimws(do.call(paste, columns), "right")
}
