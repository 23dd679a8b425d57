# A user's own gene lists, each of which gets a factor of its name.

# The signatures as a sparse 0/1 matrix over all genes of `counts`, or NULL.
signature_sets <- function(signatures, counts) {
  if (length(signatures) == 0) {
    return(NULL)
  }
  sets <- as_argument("signatures", "pathways", {
    gene_features(signatures, counts, membership = TRUE)$matrix
  })
  if (!is.null(sets)) {
    check_limit(
      ncol(sets), "signatures", "signatures",
      "Pass a large collection as `pathways`."
    )
    colnames(sets) <- make.unique(colnames(sets))
    Matrix::drop0(sets)
  }
}

# Runs code whose conditions speak of the argument `usual`, and has them speak
# of `arg`.
as_argument <- function(arg, usual, code) {
  reword <- function(condition) {
    for (part in intersect(c("message", "body"), names(condition))) {
      condition[[part]][] <- gsub(
        paste0("`", usual, "`"), paste0("`", arg, "`"), condition[[part]],
        fixed = TRUE
      )
    }
    condition
  }
  raise_again <- function(raise) {
    function(condition) {
      raise(reword(condition))
      rlang::cnd_muffle(condition)
    }
  }
  withCallingHandlers(code,
    sccosin_error = raise_again(stop),
    sccosin_warning = raise_again(warning),
    sccosin_message = raise_again(message)
  )
}

# Those over the fitted `rows`. A signature needs a fitted gene.
fitted_signatures <- function(sets, rows, genes) {
  if (is.null(sets)) {
    return(NULL)
  }
  sets <- sets[rows, , drop = FALSE]
  rownames(sets) <- genes
  empty <- Matrix::colSums(sets) == 0
  if (any(empty)) {
    warn_cosin(c(
      "Dropped {count_of(sum(empty), 'signature')} with no fitted gene:
       {first_few(colnames(sets)[empty])}.",
      i = "Their genes are not in {.arg x}, have no counts, or are left out by
           {.arg subset_row} or {.arg exclude_row}."
    ))
  }
  short <- !empty & Matrix::colSums(sets) < least_naming_genes
  if (any(short)) {
    warn_cosin(c(
      "No data can support a signature with fewer than {least_naming_genes}
       fitted genes: {first_few(colnames(sets)[short])}.",
      i = "List more genes, or look for them in {.fn factor_genes}."
    ))
  }
  if (!all(empty)) sets[, !empty, drop = FALSE]
}

n_signatures <- function(model) {
  length(colnames(model[["signatures"]]))
}

# The rows of the signatures' enrichment in the stable factors where a signature
# describes a program, the best first. A user's list need not be as specific as
# a name: it has a fifth of the leading genes' weight, or half of it is core. A
# few genes cannot reach a low rate, but they can all be in the core.
signature_matches <- function(fit) {
  found <- enrichment_table(fit, stable_factors(fit, 0.5), fit$model$signatures)
  in_core <- found$n_core / found$n_genes
  clear <- found$fdr < signature_rate &
    (found$coverage >= 1 / 5 | in_core >= 1 / 2)
  whole <- in_core == 1 & found$coverage >= 1 / 20
  describes <- found$n_core >= least_naming_genes & (clear | whole)
  found <- found[describes, ]
  found[order(found$p_value), ]
}

signature_rate <- 0.001

# Gives each signature the program that it describes best, unless another
# describes that better. One with none gets a factor of zeros.
assign_signatures <- function(fit) {
  signatures <- colnames(fit$model$signatures)
  programs <- rep(NA_integer_, length(signatures))
  matches <- signature_matches(fit)
  for (row in seq_len(nrow(matches))) {
    signature <- match(matches$pathway[row], signatures)
    program <- match(matches$factor[row], factor_names(fit))
    if (is.na(programs[signature]) && !program %in% programs) {
      programs[signature] <- program
    }
  }
  others <- setdiff(seq_along(factor_names(fit)), programs)
  fit <- arrange_programs(fit, c(others, programs))
  names <- make.unique(c(signatures, sprintf("P%d", seq_along(others))))
  fit$factors$name <- c(names[-seq_along(signatures)], signatures)
  fit$factors$signature[length(others) + seq_along(signatures)] <-
    seq_along(signatures)
  fit
}

# A fit with these programs in this order. NA makes one that no cell uses.
arrange_programs <- function(fit, programs) {
  absent <- is.na(programs)
  arrange <- function(x, empty = 0) {
    if (is.matrix(x)) {
      x <- x[, programs, drop = FALSE]
      x[, absent] <- empty
      x
    } else {
      replace(x[programs], absent, empty)
    }
  }
  factors <- fit$factors
  numbers <- c("stability", "reproducibility", "reliability")
  factors[numbers] <- lapply(factors[numbers], arrange)
  labels <- c("name", "signature", "proposed_by")
  factors[labels] <- lapply(factors[labels], arrange, NA)
  factors$loadings <- lapply(factors$loadings, arrange)
  factors$scores <- lapply(factors$scores, arrange)
  factors$prior <- Map(arrange, factors$prior, c(share = 1e-9, rate = 1))
  fit$factors <- factors
  fit$summaries$gamma_B <- Map(
    arrange, fit$summaries$gamma_B, c(0, sqrt(fit$settings$prior$sigma2_gamma))
  )
  fit
}

# A row for each signature of a fit, or NULL: see `?summary.cosin_fit`.
signature_table <- function(fit) {
  factors <- which(!is.na(fit$factors[["signature"]]))
  factors <- factors[factors %in% stable_factors(fit, 0)]
  if (length(factors) == 0) {
    return(NULL)
  }
  supported <- fit$factors$stability[factors] >= 0.5
  genes <- Map(function(h, supported) {
    listed <- which(fit$model$signatures[, fit$factors$signature[h]] != 0)
    core <- if (supported) core_genes(fit, h)
    clear <- if (supported) clear_genes(fit, h)
    kept <- intersect(clear, listed)
    list(
      listed = listed, kept = kept, left_out = setdiff(listed, kept),
      added = setdiff(core, listed)
    )
  }, factors, supported)
  matches <- signature_matches(fit)
  names <- colnames(fit$model$signatures)[fit$factors$signature[factors]]
  twins <- matches$factor[match(names, matches$pathway)]
  count <- function(part) vapply(genes, function(x) length(x[[part]]), 0L)
  symbols <- function(part) {
    vapply(genes, function(x) toString(fit$model$symbols[x[[part]]]), "")
  }
  data.frame(
    factor = factor_names(fit)[factors], supported = supported,
    stability = fit$factors$stability[factors], listed = count("listed"),
    kept = count("kept"), added = count("added"),
    kept_genes = symbols("kept"), left_out_genes = symbols("left_out"),
    added_genes = symbols("added"), same_as = replace(twins, supported, NA)
  )
}

inform_unsupported <- function(fit) {
  lines <- unsupported_lines(signature_table(fit))
  for (line in lines) inform_cosin(c("!" = "{line}"))
}

unsupported_lines <- function(table) {
  twins <- !is.na(table$same_as)
  unsupported <- table$factor[table$supported %in% FALSE & !twins]
  c(
    if (length(unsupported) > 0) {
      paste0(
        "The data do not support ", count_of(length(unsupported), "signature"),
        ", whose genes lead no program: ", first_few(unsupported, 10), "."
      )
    },
    if (any(twins)) {
      paste0(
        "The data do not support a program of its own for a signature that ",
        "describes another's: ",
        toString(paste0(table$factor, " (see ", table$same_as, ")")[twins]), "."
      )
    }
  )
}

signature_lines <- function(table) {
  shown <- table[table$supported, ]
  unsupported <- unsupported_lines(table)
  genes <- function(kind) {
    part <- shown[c("factor", kind, paste0(kind, "_genes"))]
    if (kind == "kept") part$kept <- paste(shown$kept, "of", shown$listed)
    fitted_lines(part, left = "factor")
  }
  c(
    if (nrow(shown) > 0) {
      c(
        "", "Signatures: the listed genes that the data kept", genes("kept"),
        "", "Signatures: the core genes that the data added", genes("added")
      )
    },
    if (length(unsupported) > 0) {
      c("", strwrap(unsupported, getOption("width"), exdent = 2))
    }
  )
}
