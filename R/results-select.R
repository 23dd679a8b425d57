# Choosing genes, cells and factors of a fit.

select_genes <- function(fit, genes) {
  select_items(genes, fit$model$genes, "gene", "genes", fit$model$symbols)
}

select_cells <- function(fit, cells) {
  select_items(cells, fit$model$cells, "cell", "cells")
}

# Among all factors, stable or not, so that 3 always means COSIN3.
select_factors <- function(fit, factors, arg = "factors") {
  chosen <- select_items(factors, factor_names(fit), "factor", arg)
  dropped <- chosen %in% dropped_factors(fit)
  by_exclusion <- is.null(factors) || (is.numeric(factors) && all(factors < 0))
  if (any(dropped) && !by_exclusion) {
    abort_cosin(c(
      "{.arg {arg}} asks for {first_few(unique(names(chosen)[dropped]))}, which
       {.fn edit_factors} has dropped.",
      i = "Use the fit as it was before that edit."
    ))
  }
  chosen[!dropped]
}

# The positions among `names` of names, indices or logicals, in the order given
# and with their names. NULL is all. `labels` are tried where a name is unknown.
select_items <- function(chosen, names, noun, arg, labels = NULL) {
  if (is.atomic(chosen) && anyNA(chosen)) {
    abort_cosin(c(
      "{.arg {arg}} must not hold NA.",
      i = "Drop them, with {.fn which} for logicals or else {.fn na.omit}."
    ))
  }
  index <- if (is.null(chosen)) {
    seq_along(names)
  } else if (is.character(chosen) || is.factor(chosen)) {
    select_by_name(as.character(chosen), names, noun, arg, labels)
  } else if (is.numeric(chosen)) {
    select_by_number(as.vector(chosen), length(names), noun, arg)
  } else if (is.logical(chosen)) {
    if (length(chosen) != length(names)) {
      abort_cosin(c(
        "A logical {.arg {arg}} needs a value for each of the fit's
         {count_of(length(names), noun)}, not {big_number(length(chosen))}.",
        i = "A fit may hold only a part of its input: choose by name."
      ))
    }
    which(as.vector(chosen))
  } else {
    abort_argument(chosen, arg, paste(noun, "names, numbers or logicals"))
  }
  stats::setNames(index, names[index])
}

select_by_name <- function(chosen, names, noun, arg, labels) {
  index <- match(chosen, names)
  index[is.na(index)] <- match(chosen[is.na(index)], labels)
  unknown <- unique(chosen[is.na(index)])
  if (length(unknown) > 0) {
    abort_cosin(c(
      "{.arg {arg}} names {count_of(length(unknown), noun)} that the fit lacks:
       {first_few(unknown)}.",
      i = "Its {noun}s are {first_few(names, 3)}.",
      i = if (noun == "gene") {
        "Genes can be left out by {.arg ntop} or {.arg subset_row}, or for
         having no counts: {.code names(sigma(fit))} lists the fitted ones."
      }
    ))
  }
  index
}

select_by_number <- function(chosen, n, noun, arg) {
  bad <- is_bad_index(chosen, n)
  if (any(bad)) {
    abort_cosin(c(
      "{.arg {arg}} must hold {noun} numbers, not {first_few(chosen[bad])}.",
      i = "The fit has {count_of(n, noun)}, numbered from 1."
    ))
  }
  seq_len(n)[chosen]
}

# A table with a column `gene`, and last their `symbol` if the genes are ids.
with_symbols <- function(table, fit) {
  model <- fit$model
  if (any(model$symbols != model$genes)) {
    table$symbol <- model$symbols[match(table$gene, model$genes)]
  }
  table
}
