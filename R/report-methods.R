# The methods of a report: a paragraph for a paper, the settings, and sources.

methods_section <- function(report) {
  settings <- used_settings(report$fit)
  values <- vapply(settings, function(value) {
    if (is.null(value)) "learned" else toString(as_text(value))
  }, "")
  paper <- format(utils::citation("sccosin"), style = "text")
  tagList(
    paragraph(
      model_sentences(report$fit), engine_sentence(report$fit),
      sampler_sentence(report), start_sentence(report$fit),
      projection_sentence(report$fit)
    ),
    paragraph(analysis_sentences(report)),
    comparison_methods(report),
    tags$h3("Citation"),
    paragraph(gsub("<(URL: )?|>|_", "", paper)),
    tags$details(
      tags$summary("Settings and priors"), facts_table(names(values), values)
    ),
    note(paste0(
      "Written on ", format(Sys.Date()), " by sccosin ",
      utils::packageVersion("sccosin"), ", under R ", getRversion(), "."
    ))
  )
}

# The arguments, control and prior that shaped the fit.
used_settings <- function(fit) {
  settings <- fit$settings
  own <- if (is_fast(fit)) {
    c("tolerance", "max_passes")
  } else {
    c("iter", "warmup", "thin", "chains", "draws_memory")
  }
  shared <- c("method", "seed", "k_init", "k_max", "adapt", "y_max")
  used <- c(settings[c(shared, own)], settings$prior)
  if (is_program_fit(fit)) {
    used[c("y_max", "alpha", "a_sigma", "b_sigma")] <- NULL
  }
  used
}

model_sentences <- function(fit) {
  listed <- function(names, noun) {
    names <- setdiff(as_text(names), "(Intercept)")
    if (length(names) > 0) {
      paste0(noun, if (length(names) > 1) "s", " ", first_few(names, 20))
    }
  }
  adjusted <- c(
    listed(colnames(stats::coef(fit)), "the cell covariate"),
    listed(random_term_names(fit), "a random intercept for the grouping")
  )
  meta <- listed(
    metacovariate_effects(fit)$metacovariate, "the gene meta-covariate"
  )
  pathways <- length(feature_names(fit))
  c(
    paste0(
      "Raw counts of ", fitted_data(fit, fit[["projection"]]$cells),
      " were analysed with ", model_name(fit), ", in the R package sccosin ",
      fit$version, "."
    ),
    gene_choice_sentence(fit),
    if (is_program_fit(fit)) {
      "Each cell's size was estimated with its scores, and each gene had its own
       dispersion. Scores and loadings had point-exponential priors."
    },
    if (length(adjusted) > 0) {
      paste0("The model had ", paste(adjusted, collapse = ", and "), ".")
    },
    if ("log_depth" %in% colnames(stats::coef(fit))) {
      "The covariate \"log_depth\" is each cell's log sequencing depth."
    },
    if (length(meta) > 0) {
      paste0("The prior of the covariates' effects depended on ", meta, ".")
    },
    if (pathways > 0) {
      paste0(
        "The spike-and-slab prior of the loadings was informed by ",
        count_of(pathways, "pathway"), "."
      )
    },
    if (n_signatures(fit$model) > 0) {
      paste0(
        "The search was guided by, and programs were matched to, ",
        listed(colnames(fit$model$signatures), "the gene signature"), "."
      )
    }
  )
}

# A fit does not record whether `subset_row` chose its genes.
gene_choice_sentence <- function(fit) {
  recipe <- fit$model$recipe
  if (length(fit$model$genes) >= sum(recipe$shares > 0)) {
    return("All genes with counts were fitted.")
  }
  rules <- c(
    residuals = "variance of Pearson residuals (Lause et al. 2021)",
    deviance = "deviance"
  )
  paste0(
    "Unless given as a list, the fitted genes were those of the highest ",
    rules[[recipe$gene_choice$select_by %||% "deviance"]],
    if (n_signatures(fit$model) > 0) ", and those of the signatures", "."
  )
}

model_name <- function(fit) {
  if (is_program_fit(fit)) {
    "a negative binomial factor model with sparse, non-negative scores and
     loadings, which builds on COSIN (Canale et al. 2023) and learns its number
     of factors"
  } else {
    paste(
      "COSIN (Canale et al. 2023), a Bayesian factor model of counts that",
      "learns its number of factors"
    )
  }
}

approximations <- c(
  fast = "expectation-maximisation with a Laplace approximation (Laplace EM)",
  programs = "empirical Bayes with mean-field updates"
)

engine_sentence <- function(fit) {
  settings <- fit$settings
  how <- if (is_fast(fit)) {
    paste0(
      "approximated by ", approximations[[settings$method]], ", which ",
      if (diagnose(fit)$converged) "converged" else "had not converged",
      " at pass ", diagnose(fit)$passes, " over the counts"
    )
  } else {
    paste0(
      "sampled by Markov chain Monte Carlo, in ",
      count_of(settings$chains, "chain"), " of ",
      count_of(settings$iter, "sweep"), ", of which ",
      big_number(settings$warmup), " were warm-up, keeping ",
      count_of(draws_to_keep(settings), "draw"), " in all"
    )
  }
  # The program model draws nothing at random.
  seed <- if (!is_program_fit(fit)) {
    paste0(" (seed ", as_text(settings$seed), ")")
  }
  paste0("The posterior was ", how, seed, ".")
}

# Whether the chains converged. A fast fit's `engine_sentence()` says so itself.
sampler_sentence <- function(report) {
  table <- report$diagnosis
  apart <- table$quantity[which(table$converged < agreement_wanted)]
  if (is_fast(report$fit)) {
    NULL
  } else if (has_converged(table)) {
    paste(
      "The sampler converged: R-hat was below", rhat_limit, "for at least",
      as_percent(agreement_wanted), "of the entries of each quantity checked."
    )
  } else if (length(apart) == 0) {
    "There were too few draws to tell whether the sampler had converged."
  } else {
    paste0(
      "The sampler had not converged: R-hat was below ", rhat_limit,
      " for under ", as_percent(agreement_wanted), " of the entries of ",
      toString(apart), "."
    )
  }
}

# How the chains started, where that was from an earlier estimate.
start_sentence <- function(fit) {
  # This marks a run begun in format 1, even one resumed or extended since.
  begun_in_format_1 <- fit$model$recipe$gene_choice$all_rows %||% TRUE
  if (is_fast(fit)) {
    NULL
  } else if (!is.null(fit$settings$restarts)) {
    "All chains started from the estimates of one earlier fit of the model."
  } else if (!begun_in_format_1) {
    "Each chain started from its own fast approximation to the posterior, found
     by Laplace expectation-maximisation."
  }
}

analysis_sentences <- function(report) {
  c(
    paste0(
      "Factors with a stability of at least ", report$min_stability,
      " were reported as programs (", nrow(report$summary$factors), " of ",
      n_factors(report$fit, 0), ")."
    ),
    if (is_program_fit(report$fit)) {
      "Stability measures how well two halves of a factor's leading genes agree
       on its cells."
    },
    dropped_sentence(report$fit), replication_sentence(report$fit),
    if (nrow(report$genes) > 0) {
      paste(
        "A program's core genes are those whose loadings are both large and
         further from zero than chance would give, up to the", most_core_genes,
        "strongest."
      )
    },
    if (nrow(report$sets) > 0) {
      paste(
        "Over-representation among the core genes was tested for",
        count_of(length(unique(report$sets$pathway)), "gene set"),
        "by an exact Cochran-Mantel-Haenszel test, stratified by expression,
         with the false discovery rates of Benjamini and Hochberg."
      )
    }
  )
}

# A paragraph on each kind of test between conditions.
comparison_methods <- function(report) {
  sentences <- list(
    if (!is.null(report$comparison)) {
      c(
        "Programs were compared between conditions by a weighted linear model of
         each sample's mean score, with the variance between samples integrated
         out.", design_sentences(report$comparison),
        "False discovery rates (Benjamini and Hochberg) were taken over all
         tested programs and groups of cells together, for each term."
      )
    },
    if (!is.null(report$gene_tests)) {
      c(
        "Genes were compared by edgeR's quasi-likelihood F-test of each sample's
         summed counts, after filterByExpr and TMM normalisation.",
        design_sentences(report$gene_tests),
        "False discovery rates were taken over the genes of each group of cells
         and term, and adjusted for the selection of groups (Benjamini and
         Bogomolov 2014)."
      )
    },
    if (!is.null(report$abundance)) {
      c(
        "Abundances were compared by a linear model of the log ratio of each
         group's number of cells to the typical group's, after LinDA (Zhou et
         al. 2022).", design_sentences(report$abundance),
        "False discovery rates (Benjamini and Hochberg) were taken over the
         groups, for each term."
      )
    }
  )
  lapply(Filter(length, sentences), paragraph)
}

# What a table of `tests` tells of its samples and design: see `study_record()`.
design_sentences <- function(tests) {
  record <- attr(tests, "study")
  tested <- paste0("The tests were of ", first_few(unique(tests$label), 20))
  # `rbind()` keeps the record of its first table alone.
  if (is.null(record) || !all(tests$term %in% record$tests)) {
    most <- count_of(max(tests$n_samples), "sample")
    return(paste0(
      tested, ", in up to ", most, ". Their design is not recorded here."
    ))
  }
  subjects <- utils::head(record$subjects, 1)
  c(
    paste0(
      "The replicates were ", count_of(record$n_samples, "sample"),
      if (length(record$sample) > 0) {
        paste0(" (by ", paste(as_text(record$sample), collapse = " and "), ")")
      },
      if (length(subjects) > 0) {
        paste0(" from ", count_of(subjects, "individual"))
      }, "."
    ),
    paste0(
      "The design was ~ ",
      paste(as_text(c(record$pairing, record$terms)), collapse = " + "),
      if (is.null(record$pairing)) {
        ", without pairing."
      } else {
        paste0(
          ", with the samples paired within the ", record$n_pairs,
          " levels of ", as_text(record$pairing), "."
        )
      }
    ),
    paste0(tested, ".")
  )
}
