#' Rename factors, or leave some out
#'
#' Gives factors the names that you will publish, and drops those that you do
#' not want, such as a program of doublets. Every table, plot and report of the
#' returned fit follows. Nothing is fitted again.
#'
#' A dropped factor is in no table or plot, whatever `min_stability` is, and so
#' counts in no false discovery rate. Drop factors for what they are, before you
#' test them: dropping those that a test did not find makes its rate too small.
#' The model still adjusts for a dropped factor, so the other factors' scores
#' and all predictions stay as they were, and [variance_explained()] counts it
#' among the other factors. Factors keep their numbers.
#'
#' Tables that were made before the edit have the old names. [extend_fit()]
#' finds and names its factors anew.
#'
#' @inheritParams factor_scores
#' @param names New names, named by the present ones, as in `c(P4 = "NK")`.
#' @param drop Factors to leave out: numbers, or present or new names.
#' @return The fit.
#' @examples
#' fit <- find_programs(example_cells(), verbose = FALSE)
#' fit <- edit_factors(fit, names = c(P1 = "B cell"), drop = "P2")
#' head(factor_scores(fit))
#' @export
edit_factors <- function(fit, names = NULL, drop = NULL) {
  fit <- check_fit(fit)
  old <- factor_names(fit)
  new <- if (length(names) > 0) renamed_factors(fit, names) else old
  if (length(drop) > 0) {
    dropped <- select_items(drop, old, "factor", "drop", labels = new)
    if (is.character(drop) || is.factor(drop)) check_one_meaning(drop, old, new)
    fit$factors$dropped <- sort(union(dropped_factors(fit), unname(dropped)))
  }
  if (!identical(new, old)) fit$factors$name <- new
  fit
}

dropped_factors <- function(fit) {
  fit$factors[["dropped"]] %||% integer()
}

# The names of all factors, after the user's `names`.
renamed_factors <- function(fit, names) {
  if (is.list(names) && all(vapply(names, rlang::is_string, NA))) {
    names <- unlist(names)
  }
  if (is.factor(names)) names <- stats::setNames(paste(names), names(names))
  if (!is.character(names) || !rlang::is_named(names)) {
    abort_cosin(c(
      "{.arg names} must be text that is named by the factors, not
       {describe_value(names)}.",
      i = 'For example, {.code names = c({factor_names(fit)[1]} = "NK")}.'
    ))
  }
  blank <- is.na(names) | !nzchar(trimws(names))
  if (any(blank)) {
    abort_cosin(c(
      "{.arg names} gives no name to {first_few(names(names)[blank])}.",
      i = "To leave a factor out, use {.arg drop}."
    ))
  }
  at <- select_factors(fit, names(names), "names")
  new <- replace(factor_names(fit), at, as_text(unname(names)))
  if (anyDuplicated(at) > 0) {
    abort_cosin(c(
      "{.arg names} renames {first_few(unique(names(at)[duplicated(at)]))} more
       than once.",
      i = "Give each factor one name."
    ))
  }
  if (anyDuplicated(new) > 0) {
    abort_cosin(c(
      "More than one factor would be named
       {first_few(unique(new[duplicated(new)]))}.",
      i = "Give each a name of its own. A dropped factor keeps its name."
    ))
  }
  new
}

# A name that passes from one factor to another cannot say which to drop.
check_one_meaning <- function(drop, old, new) {
  unclear <- drop[which(match(drop, old) != match(drop, new))]
  if (length(unclear) > 0) {
    abort_cosin(c(
      "{first_few(unclear)} in {.arg drop} is one factor before the renaming,
       and another after it.",
      i = "Drop it by its number."
    ))
  }
}
