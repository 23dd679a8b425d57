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
  if (!all(empty)) sets[, !empty, drop = FALSE]
}

n_signatures <- function(model) {
  length(colnames(model[["signatures"]]))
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
  count <- function(part) vapply(genes, function(x) length(x[[part]]), 0L)
  symbols <- function(part) {
    vapply(genes, function(x) toString(fit$model$symbols[x[[part]]]), "")
  }
  data.frame(
    factor = factor_names(fit)[factors], supported = supported,
    stability = fit$factors$stability[factors], listed = count("listed"),
    kept = count("kept"), added = count("added"),
    kept_genes = symbols("kept"), left_out_genes = symbols("left_out"),
    added_genes = symbols("added")
  )
}

inform_unsupported <- function(fit) {
  table <- signature_table(fit)
  unsupported <- table$factor[table$supported %in% FALSE]
  if (length(unsupported) > 0) {
    inform_cosin(c(
      "!" = "The data do not support {count_of(length(unsupported),
             'signature')}: {first_few(unsupported)}.",
      i = "Beyond the other factors, their genes do not vary together. Another
           signature may describe the same program."
    ))
  }
}

signature_lines <- function(table) {
  shown <- table[table$supported, ]
  unsupported <- table$factor[!table$supported]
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
      c("", strwrap(
        paste("The data do not support:", toString(unsupported)),
        getOption("width"),
        exdent = 2
      ))
    }
  )
}
