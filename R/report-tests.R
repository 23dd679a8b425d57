# The tables of tests that a report is given: their checks, and what is said of
# each in the same words.

comparison_rate <- 0.05

# The columns that name a test, and the function that makes the table, by the
# argument of `write_report()`.
test_labels <- list(
  comparison = c("factor", "group", "term"), genes = c("gene", "group", "term"),
  abundance = c("group", "term")
)
test_makers <- c(
  comparison = "compare_factors", genes = "compare_genes",
  abundance = "compare_abundance"
)

# The argument that takes the table `x`, or NULL if it is no table of tests.
kind_of_tests <- function(x) {
  numbers <- c("estimate", "lower", "upper", "p_value", "fdr", "n_samples")
  if (!is.data.frame(x) || !all(c(numbers, "group", "term") %in% names(x))) {
    return(NULL)
  }
  has_labels <- vapply(test_labels, function(own) all(own %in% names(x)), NA)
  kind <- names(which(has_labels))[1]
  # A joint test has no estimate.
  complete <- c(test_labels[[kind]], "p_value", "fdr", "n_samples")
  if (all(vapply(x[numbers], is.numeric, NA)) && !anyNA(x[complete])) kind
}

check_tests <- function(table, arg) {
  kind <- kind_of_tests(table)
  if (is.null(table) || identical(kind, arg)) {
    return(invisible())
  }
  if (is.null(kind)) {
    wanted <- paste0("a table from ", test_makers[[arg]], "()")
    abort_argument(table, arg, wanted, TRUE)
  }
  abort_cosin(c(
    "{.arg {arg}} was given a table from {.fn {test_makers[[kind]]}}.",
    i = "Pass it as {.arg {kind}}."
  ))
}

# A table without a record, as one read from a file, cannot be checked.
check_same_fit <- function(comparison, fit) {
  recorded <- attr(comparison, "study")$scores
  factors <- unique(as.character(comparison$factor))
  if (is.null(recorded) && length(factors) > 0) {
    inform_cosin(c(
      "{.arg comparison} has no record of its fit and design, so the report
       cannot check the first or state the second.",
      i = "Pass the table as {.fn compare_factors} returned it."
    ))
  }
  factors <- intersect(factors, names(recorded))
  own <- score_checksums(fit, factors)
  differs <- abs(recorded[factors] - own) > 1e-8 * (1 + abs(own))
  if (any(differs)) {
    abort_cosin(c(
      "{.arg comparison} comes from another fit: the scores of
       {first_few(factors[differs])} differ.",
      i = "Run {.fn compare_factors} on this fit, after any {.fn edit_factors}."
    ))
  }
}

# The table with `label_terms()`, and with `whole`: whether its term has all its
# tests, as its p-values then give its false discovery rates. NULL without rows.
prepare_tests <- function(table, cells, adjust = pooled_fdr) {
  if (NROW(table) == 0) {
    return(NULL)
  }
  table$group <- as_text(table$group)
  table$whole <- TRUE
  for (own in split(seq_len(nrow(table)), as_text(table$term))) {
    rates <- adjust(table$p_value[own], table$group[own])
    table$whole[own] <- all(abs(rates - table$fdr[own]) <= 1e-6 * rates)
  }
  label_terms(table, cells)
}

# How many of one term's `tests` show a difference.
tally_sentence <- function(tests) {
  clear <- sum(tests$fdr < comparison_rate)
  show <- if (clear == 1) "shows a difference." else "show a difference."
  if (all(tests$whole)) {
    return(paste(big_number(clear), "of", count_of(nrow(tests), "test"), show))
  }
  paste(
    "This is a selection: the report was not given all the tests that were
     made. Among those given,", big_number(clear), show
  )
}

# The `table_column()`s that all tables of tests end with. A lone term
# is named in the heading above.
test_columns <- function(tests, effect) {
  lone <- all(tests$label == tests$label[1])
  columns <- list(
    table_column(tests$estimate),
    Lower = table_column(tests$lower), Upper = table_column(tests$upper),
    `P-value` = table_column(tests$p_value, "probability"),
    FDR = table_column(tests$fdr, "probability"),
    Samples = table_column(tests$n_samples, "count"),
    Term = table_column(tests$label, if (lone) "hidden" else "label")
  )
  names(columns)[1] <- effect
  columns
}

interval_sentence <- function(tests) {
  level <- attr(tests, "level")
  if (!is.null(level)) {
    paste("Lower and Upper are the ends of the", as_percent(level), "interval.")
  }
}

# Calls `show(tests, label)` for the first few terms.
each_term <- function(tests, show, most = 4) {
  by_term <- split(tests, in_order(tests$label))
  shown <- utils::head(by_term, most)
  tagList(
    each(show, shown, names(shown)),
    note(shown_of(length(shown), length(by_term), "term"))
  )
}
