# The sections of a report that are about the fit as a whole.

fit_section <- function(report) {
  fit <- report$fit
  listed <- function(names) {
    names <- setdiff(as_text(names), "(Intercept)")
    names[names == "log_depth"] <- "sequencing depth (log_depth)"
    more <- if (length(names) > 10) paste(" and", length(names) - 10, "more")
    if (length(names) > 0) paste0(toString(utils::head(names, 10)), more)
  }
  programs <- nrow(report$summary$factors)
  unstable <- n_factors(fit, 0) - programs
  adjusted <- colnames(stats::coef(fit))
  if (is_program_fit(fit)) adjusted <- c("sequencing depth", adjusted)
  facts <- c(
    Verdicts = verdict_facts(fit, report$min_stability),
    Data = fitted_data(fit),
    Projected = projection_facts(fit),
    `Adjusted for` = listed(adjusted) %||% "nothing",
    `Random intercepts` = listed(random_term_names(fit)),
    `Gene meta-covariates` = listed(metacovariate_effects(fit)$metacovariate),
    `Guided by` = if (length(feature_names(fit)) > 0) {
      count_of(length(feature_names(fit)), "pathway")
    },
    Signatures = listed(report$signatures$factor),
    Method = method_names[[fit$settings$method]],
    Found = paste0(
      count_of(programs, "program"),
      if (unstable > 0) {
        paste0(", and ", count_of(unstable, "unstable factor"), " (not shown)")
      }
    ),
    `Left out` = listed(factor_names(fit)[dropped_factors(fit)]),
    Compared = listed(unique(c(
      report$comparison$label, report$gene_tests$label, report$abundance$label
    )))
  )
  tagList(
    paragraph(program_definition(fit)),
    facts_table(names(facts), facts),
    trust_banner(report)
  )
}

method_names <- c(
  mcmc = "MCMC sampling", fast = "fast approximation",
  programs = "negative binomial model of non-negative programs"
)

program_definition <- function(fit) {
  if (is_program_fit(fit)) {
    "A program is a group of genes that rise together in some of the cells,
     beyond what was adjusted for. Programs are the stable factors of the model,
     numbered from the largest. A cell's score is near zero if it does not use
     the program, and about 1 in a typical cell that does. A gene's loading is
     its natural log fold change for one unit of score, and the core genes are
     those with large and clear loadings."
  } else {
    "A program is a group of genes that rise and fall together from cell to
     cell, beyond what was adjusted for. Programs are the stable factors of the
     model, COSIN, numbered from the largest. A gene's loading says how strongly
     it takes part in a program, and the core genes are those with large and
     clear loadings. A cell's score says how active the program is in it."
  }
}

# As in "2,000 of 14,053 genes in 13,541 cells".
fitted_data <- function(fit, cells = NULL) {
  fitted <- length(gene_labels(fit))
  given <- max(fitted, length(fit$model$recipe$shares))
  paste0(
    if (fitted < given) paste(big_number(fitted), "of "),
    count_of(given, "gene"), " in ",
    count_of(cells %||% length(fit_cells(fit)), "cell")
  )
}

has_converged <- function(diagnosis) {
  agreed <- diagnosis$converged >= agreement_wanted
  any(!is.na(agreed)) && all(agreed, na.rm = TRUE)
}

# How far a reader can trust the results. The analyst's remedies are under the
# model checks.
trust_banner <- function(report) {
  settled <- has_converged(report$diagnosis)
  rough <- any(report$diagnosis[["ess_median"]] < 100, na.rm = TRUE)
  tags$p(
    class = if (settled) "status good" else "status bad",
    tags$strong(if (settled) "Converged." else "Not fully converged."),
    paste(collapse = " ", c(
      if (settled) {
        "The computation settled, so the programs and their scores can be taken
         as a description of these cells."
      } else {
        "Treat these results as provisional: a longer run could change the
         programs, the weak ones above all, and every number that rests on them.
         Ask for one before you publish."
      },
      if (settled && rough) "The ends of the intervals are rough.",
      if (settled && is_fast(report$fit)) "Intervals are approximate.",
      if (nrow(report$summary$factors) > 0) other_samples_sentence(report)
    ))
  )
}

other_samples_sentence <- function(report) {
  if (is.null(report$fit[["replication"]]$sample)) {
    return("Whether other samples would show the same programs was not tested.")
  }
  verdicts <- report$summary$factors$verdict
  back <- sum(verdicts == "replicated")
  paste0(
    "Of ", count_of(length(verdicts), "program"), ", ", back, " came back in ",
    describe_halves(report$fit),
    if (back < length(verdicts)) ": the others need more evidence", "."
  )
}

variance_section <- function(report) {
  shares <- variance_explained(report$fit, report$min_stability)
  shares <- shares[order(-shares$share), ]
  kinds <- c(
    covariate = "Covariates", random = "Random intercepts", factor = "Programs",
    other = "Other factors", noise = "Noise"
  )
  totals <- tapply(shares$share, factor(shares$kind, names(kinds)), sum)
  present <- which(totals > 0)
  segment <- function(kind, share) {
    tags$span(class = kind, style = sprintf("width: %.2f%%", 100 * share))
  }
  key <- function(kind, share) {
    tags$li(tags$i(class = kind), paste(kinds[[kind]], share_text(share)))
  }
  tagList(
    paragraph(
      "How the variance of the log expression, over cells and summed over the
       fitted genes, divides among its sources. Noise is what each gene does on
       its own, sampling included, and in single-cell data it is usually the
       largest part. A program of a few cells can matter and still have a small
       share."
    ),
    tags$div(class = "stack", each(segment, names(present), totals[present])),
    tags$ul(class = "keys", each(key, names(present), totals[present])),
    html_table("variance", list(
      Source = table_column(shares$source),
      Kind = table_column(kinds[shares$kind]),
      Share = table_column(shares$share, "share")
    ))
  )
}

checks_section <- function(report) {
  fit <- report$fit
  table <- as.data.frame(report$diagnosis)
  cells <- lapply(table, function(column) {
    if (is.logical(column)) column <- ifelse(column, "yes", "no")
    if (is.double(column)) sprintf("%.5g", signif(column, 3)) else column
  })
  row <- function(...) lapply(as.character(list(...)), tags$td)
  trace <- plot_trace(fit)
  tagList(
    tags$h3("Convergence"),
    paragraph(if (is_fast(fit)) {
      "The fit stops when a pass over the counts hardly changes the log
       likelihood."
    } else {
      paste(
        "R-hat is near 1 where the chains agree, and Converged is the share of
         entries for which it is below", paste0(rhat_limit, "."), "ESS is the
         effective number of draws. beta stands for the covariates' effects,
         sigma2 for the genes' noise, Omega for their covariance, and log_lik
         for the log likelihood. The lines should overlap, without a trend."
      )
    }),
    note("For the analyst:", attr(report$diagnosis, "advice")),
    tags$div(class = "scroll", plain_table(
      diagnosis_headings[names(table)], do.call(each, c(row, unname(cells))),
      "numbers"
    )),
    html_figure(trace, "The log likelihood over the course of the fit",
      width = if (nlevels(trace$data$panel) > 1) 7 else 4.5,
      height = 1.3 + 1.2 * ceiling(nlevels(trace$data$panel) / 2)
    ),
    if (!is.null(report$x) && has_all_counts(fit)) {
      tagList(
        tags$h3("Observed and simulated counts"),
        paragraph(
          "Counts were simulated from the fit. Where the model suits the data,
           the points follow the diagonal."
        ),
        html_figure(plot_predictive(fit, report$x, nsim = 5),
          "Statistics of the observed counts against those of simulated ones",
          width = 6, height = 6
        )
      )
    }
  )
}

diagnosis_headings <- c(
  quantity = "Quantity", entries = "Entries", rhat_median = "Median R-hat",
  rhat_max = "Highest R-hat", converged = "Converged",
  ess_low = "ESS, 5th percentile", ess_median = "Median ESS", passes = "Passes",
  change = "Last change", tolerance = "Tolerance"
)
