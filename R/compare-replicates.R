# Telling samples and batches by the names of their columns. Their structure
# alone does not tell: clusters are nested in cell types as donors are in arms.

subject_words <- c(
  "donor", "patient", "subject", "individual", "ind", "participant", "person",
  "mouse", "mice", "rat", "animal", "embryo"
)
sample_words <- c(
  subject_words, "sample", "biosample", "specimen", "replicate", "rep", "pair",
  "orig_?ident"
)
batch_words <- c(
  "batch", "run", "lane", "plate", "chip", "flow_?cell", "pool", "library"
)

measure_words <- c(
  "age", "time", "timepoint", "hour", "day", "week", "month", "year", "visit",
  "dose", "stage", "grade", "score", "weight", "per", "n"
)

is_subject_name <- function(names) ends_in_word(names, subject_words)

is_sample_name <- function(names) ends_in_word(names, sample_words)

is_batch_name <- function(names) ends_in_word(names, batch_words)

# "age_of_donor" and "cells_per_sample" hold numbers that are no labels.
is_measure_name <- function(names) {
  pattern <- paste0("(^|_)(", paste(measure_words, collapse = "|"), ")s?(_|$)")
  grepl(pattern, name_words(names))
}

# "donor", "Donor.ID" and "bestDonor" end in "donor"; "donor_age" does not.
ends_in_word <- function(names, words) {
  pattern <- paste0(
    "(^|_)(", paste(words, collapse = "|"),
    ")s?_?(id|name|no|num|number|code|label)?_?$"
  )
  grepl(pattern, name_words(names))
}

name_words <- function(names) {
  names <- gsub("([a-z])([A-Z])", "\\1_\\2", as_text(names), perl = TRUE)
  lower_case(gsub("[^A-Za-z]+", "_", names, perl = TRUE))
}

# Says if a fit's design has terms that vary only between samples, and no random
# intercept that makes the samples their replicates.
inform_cells_as_replicates <- function(model) {
  fixed <- all.vars(attr(model$recipe$design$terms, "variables"))
  names <- Filter(is_sample_name, setdiff(names(model$col_data), fixed))
  samples <- lapply(model$col_data[names], level_codes)
  for (name in names[order(vapply(samples, max, 0))]) {
    terms <- unreplicated_terms(model, samples[[name]])
    if (length(terms) > 0) {
      inform_cosin(c(
        "!" = "The intervals of {first_few(terms)} treat cells as replicates,
               and so are too narrow: such a term varies only between the levels
               of {first_few(name)}.",
        i = "To test its effects on genes, use {.fn compare_genes}, or add
             {.code (1 | {deparse1(as.name(name), backtick = TRUE)})} to
             {.arg design}. A term that is only adjusted for needs no change."
      ), class = "sccosin_cells_as_replicates")
      return(invisible())
    }
  }
  inform_paired_terms(model)
}

# A donor's intercept takes out its level, but not how its response differs from
# the other donors'. No column need name the samples of such a paired design.
inform_paired_terms <- function(model) {
  if (length(model$groups) == 0) {
    return(invisible())
  }
  within <- vapply(seq_len(ncol(model$x)), function(j) {
    column <- model$x[, j]
    all(column %in% 0:1) &&
      !any(vapply(model$groups, constant_within, NA, values = column))
  }, NA)
  if (any(within)) {
    inform_cosin(c(
      "!" = "The intervals of {first_few(colnames(model$x)[within])} treat cells
             as replicates: such a term varies within the levels of every random
             term.",
      i = "To test a condition that each donor has in turn, nest it, as in
           {.code (1 | donor/condition)}. A term that is only adjusted for needs
           no change."
    ), class = "sccosin_cells_as_replicates")
  }
}

unreplicated_terms <- function(model, sample) {
  first <- match(sample, sample)
  between <- Filter(function(j) {
    column <- model$x[, j]
    all(column == column[first]) && any(column != column[1])
  }, seq_len(ncol(model$x)))
  # With a term for each sample, or a sample for each cell, nothing replicates.
  if (max(sample) <= length(between) + 1 || max(sample) == length(sample)) {
    return(character())
  }
  coarser <- Filter(function(term) constant_within(term, sample), model$groups)
  covered <- vapply(between, function(j) {
    any(vapply(coarser, constant_within, NA, values = model$x[, j]))
  }, NA)
  colnames(model$x)[between[!covered]]
}
