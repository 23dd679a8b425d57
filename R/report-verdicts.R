# What a report says of how far each program can be believed: its verdict and
# note, and whether the cells were projected or factors dropped.

# For each row of a `factor_table()`, as in "one sample (D1)".
verdict_text <- function(programs) {
  owner <- programs$sample
  paste0(programs$verdict, ifelse(is.na(owner), "", paste0(" (", owner, ")")))
}

# What follows a program's label where its verdict is not "replicated", or NULL.
doubt <- function(fit, name) {
  verdict <- factor_verdicts(fit)[factor_names(fit) == name]
  if (isTRUE(verdict != "replicated")) paste0(" (", verdict, ")")
}

verdict_definition <- function(fit) {
  c(
    paste0("The model was fitted again to ", describe_halves(fit), "."),
    "A program is \u201creplicated\u201d if both halves have it: its
     replication, from 0 to 1, then reaches", paste0(least_replication, "."),
    if (is.null(fit$replication$sample)) {
      "Both halves have the same samples, so this does not say what other
       samples would show."
    } else {
      "It is of \u201cone sample\u201d if that has nearly all its activity."
    },
    "\u201cToo rare\u201d means that a half has too few of its cells to tell. A
     program that is \u201cnot replicated\u201d needs other evidence."
  )
}

# The sentences on a card that ask for a second look at its `program`.
cautions <- function(program) {
  c(
    if (!is.na(program$note)) paste0(note_wording[[program$note]], "."),
    if (isTRUE(program[["missing_genes"]] > 0)) {
      paste("These cells lack", program$missing_genes, "of the core genes.")
    }
  )
}

replication_sentence <- function(fit) {
  if (!is.null(factor_verdicts(fit))) {
    paste0(
      "The model was fitted independently to ", describe_halves(fit), ". A ",
      "program was called replicated if each half had a factor whose weighted ",
      "loadings had a cosine similarity of at least ", least_replication,
      " with its own, and those two factors one of at least ",
      least_replication^2, "."
    )
  }
}

dropped_sentence <- function(fit) {
  dropped <- length(dropped_factors(fit))
  if (dropped > 0) {
    paste(
      "Beside these,", count_of(dropped, "factor"),
      if (dropped == 1) "was" else "were",
      "left out by choice, and counted in no false discovery rate."
    )
  }
}

projection_sentence <- function(fit) {
  if (is_projected(fit)) {
    paste0(
      "The ", count_of(length(fit_cells(fit)), "cell"), " of this report were ",
      "then projected on that fit through ",
      count_of(length(fit$projection$genes), "shared gene"), ", with its ",
      "loadings and covariate effects held fixed."
    )
  }
}
