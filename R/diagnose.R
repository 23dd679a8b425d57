#' Check that a fit has converged
#'
#' Gives R-hat and the bulk effective sample size (ESS) of what the model
#' identifies: the covariate effects (`beta`), the noise variances (`sigma2`),
#' the genes' covariance (`Omega`) and the log likelihood (`log_lik`). Scores
#' and loadings are left out, as they can rotate without changing the model.
#' Both measures are those of [posterior::rhat()] and [posterior::ess_bulk()].
#' For `Omega` they are taken on the entries among 40 evenly spread genes.
#' A slim fit gives what its draws gave. A fast fit and one from
#' [find_programs()] have no chains, and report their stopping rule instead.
#'
#' @param fit A fit from [cosin()] or [find_programs()].
#' @return A data frame of class `cosin_diagnosis`, which prints with advice.
#'   It has a row for each `quantity`, with its number of `entries`, the median
#'   and the highest R-hat (`rhat_median`, `rhat_max`), the share of entries
#'   with R-hat below 1.05 (`converged`), and the 5th percentile and median of
#'   the ESS (`ess_low`, `ess_median`). The attribute `advice` has the words,
#'   and says whether a default run stopped early or ran to its limit.
#'
#'   Without chains it has one row: the number of `passes` over the counts, the
#'   last `change`, its `tolerance`, and whether the fit `converged`.
#' @seealso [plot_trace()], [extend_fit()], [as_draws.cosin_fit()]
#' @examples
#' fit <- cosin(example_cells(100, 150), iter = 400, verbose = FALSE)
#' diagnose(fit)
#' @export
diagnose <- function(fit) {
  fit <- check_fit(fit)
  if (is_fast(fit)) {
    return(diagnose_passes(fit))
  }
  if (!has_draws(fit)) {
    return(fit$sampling$diagnosis)
  }
  table <- convergence_table(fit)
  new_diagnosis(
    table, c(stopping_line(fit), convergence_advice(table, fit$settings))
  )
}

convergence_table <- function(fit, threads = default_threads()) {
  measure <- function(draws) convergence(fit, draws, threads)
  measures <- list(
    beta = do.call(rbind, map_parameter(fit, "beta", measure)),
    sigma2 = do.call(rbind, map_parameter(fit, "sigma2", measure)),
    Omega = measure(covariance_draws(fit, spread(length(fit$model$genes), 40))),
    log_lik = measure(cbind(log_lik_draws(fit)))
  )
  measures <- Filter(Negate(is.null), measures)
  table <- do.call(rbind, Map(summarise_convergence, names(measures), measures))
  rownames(table) <- NULL
  table
}

new_diagnosis <- function(table, advice) {
  structure(table, advice = advice, class = c("cosin_diagnosis", "data.frame"))
}

diagnose_passes <- function(fit) {
  record <- fit$convergence
  new_diagnosis(
    data.frame(record[c("passes", "change", "tolerance", "converged")]),
    c(
      disagreement_line(fit) %||% "The stopping rule was met.",
      if (is_program_fit(fit)) {
        "The posterior is approximate: see ?\"cosin-programs\"."
      } else {
        "A fast fit approximates the posterior; extend_fit() samples it."
      }
    )
  )
}

#' @export
print.cosin_diagnosis <- function(x, ...) {
  print(as.data.frame(x), digits = 3, row.names = FALSE)
  writeLines(c("", strwrap(attr(x, "advice"), exdent = 2)))
  invisible(x)
}

rhat_limit <- 1.05

# The chains agree when this share of entries is below `rhat_limit`. Among
# thousands, a few are above it by chance.
agreement_wanted <- 0.9

# With a lower median, a quantity has few effective draws.
ess_wanted <- 100

convergence <- function(fit, draws, threads = default_threads()) {
  as.data.frame(
    on_threads(rust_convergence, draws, length(fit$chains), threads = threads)
  )
}

# At most `most` of 1 to `n`, evenly spread.
spread <- function(n, most) {
  unique(round(seq(1, n, length.out = min(n, most))))
}

# Draws of the upper triangle of Omega among `genes`.
covariance_draws <- function(fit, genes) {
  loadings <- parameter_draws(fit, "lambda", genes)
  noise <- parameter_draws(fit, "sigma2", genes)
  upper <- upper.tri(diag(length(genes)), diag = TRUE)
  t(vapply(seq_len(nrow(noise)), function(draw) {
    common <- tcrossprod(matrix(loadings[draw, ], length(genes)))
    (common + diag(noise[draw, ]))[upper]
  }, numeric(sum(upper))))
}

summarise_convergence <- function(quantity, measures) {
  rhat <- measures$rhat[!is.na(measures$rhat)]
  at <- function(x, p) stats::quantile(x, p, names = FALSE, na.rm = TRUE)
  data.frame(
    quantity = quantity,
    entries = nrow(measures),
    rhat_median = at(rhat, 0.5),
    rhat_max = at(rhat, 1),
    converged = if (length(rhat) > 0) mean(rhat < rhat_limit) else NA_real_,
    ess_low = at(measures$ess, 0.05),
    ess_median = at(measures$ess, 0.5)
  )
}

convergence_advice <- function(table, settings) {
  if (all(is.na(table$converged))) {
    return("There are too few draws to tell. Add sweeps with extend_fit().")
  }
  listed <- function(rows) paste(table$quantity[which(rows)], collapse = ", ")
  is_log_lik <- table$quantity == "log_lik"
  apart <- table$converged < agreement_wanted
  unsettled <- listed(apart & !is_log_lik)
  scarce <- listed(table$ess_median < ess_wanted & !apart)
  advice <- c(
    if (nzchar(unsettled)) {
      paste0(
        "The chains disagree on ", unsettled, ". Add sweeps with ",
        "extend_fit(), or fit again with a longer warmup if plot_trace() ",
        "shows a trend."
      )
    },
    if (isTRUE(apart[is_log_lik])) {
      paste(
        "The chains disagree on the log likelihood, as they do when they hold",
        "different faint factors. Rely on the stable ones, and raise warmup",
        "if plot_trace() shows a trend."
      )
    },
    if (nzchar(scarce)) {
      paste0(
        "There are few effective draws of ", scarce, ", so intervals are ",
        "rough. Add sweeps with extend_fit()."
      )
    }
  )
  c(
    advice %||% "The chains agree, and there are enough effective draws.",
    if (settings$chains == 1) {
      "With one chain, only its two halves were compared: use two or more."
    }
  )
}

# A quick look at a new fit, on a sample of its genes.
sample_agreement <- function(fit, threads) {
  genes <- spread(length(fit$model$genes), 300)
  terms <- utils::head(seq_len(ncol(fit$model$x)), 10)
  draws <- cbind(
    parameter_draws(fit, "beta", genes, terms),
    parameter_draws(fit, "sigma2", genes)
  )
  mean(convergence(fit, draws, threads)$rhat < rhat_limit, na.rm = TRUE)
}

# What to say of a fit that has not converged, or else NULL.
disagreement_line <- function(fit) {
  record <- fit[["convergence"]]
  if (isFALSE(record$converged)) {
    unconverged_line(record, is_program_fit(fit))
  } else if (isTRUE(fit$agreement < agreement_wanted)) {
    paste0(
      if (fit$settings$chains > 1) "The chains" else "The chain's halves",
      " disagree (R-hat above ", rhat_limit, " for ",
      round(100 * (1 - fit$agreement)), "% of beta and sigma2): ",
      "see diagnose(), and add sweeps with extend_fit()."
    )
  }
}

# A change is infinite until the factors have been found.
unconverged_line <- function(record, of_programs) {
  cause <- if (of_programs && !is.finite(record$change)) {
    "it was still searching for programs"
  } else {
    paste0(
      "its last change was ", signif(record$change, 2),
      ", and the tolerance is ", signif(record$tolerance, 2)
    )
  }
  paste0(
    if (of_programs) "The fit" else "The fast fit", " had not converged by ",
    "pass ", record$passes, ": ", cause, ". Allow more passes in ",
    "cosin_control()", if (!of_programs) ", or sample with extend_fit()", "."
  )
}
