# The design of a comparison, with a row for each sample.

sample_side <- function() {
  utils::modifyList(cell_side, list(supplied = NULL, example = "~ condition"))
}

# Returns a list:
#   x          samples by columns, without the intercept and the pairs
#   term       the label of the term that each column belongs to
#   reported   whether a column is of interest, or only adjusted for
#   values     each variable's value in each sample, and its `rules`
#   factors    which variables make up each term, as in `terms()`
#   columns    the names of the cells' columns that the formula uses
#   sources    the names of those that each variable uses
#   code       a function that gives the rows of `x` for other `values`
#   pairing    the label of the variable that pairs the samples, or NULL
#   pairs      the number of each sample's pair; all 1 without pairing
# `asked` names the variables that the user wants tested, whatever they seem.
sample_design <- function(design, cells, study, asked = character()) {
  side <- sample_side()
  formula <- intercepts_as_terms(design, study$columns)
  terms <- design_terms(formula$fixed, cells, side)
  attr(terms, "intercept") <- 1L
  if (length(attr(terms, "term.labels")) == 0) {
    abort_cosin(c(
      "{.arg design} has nothing to compare.",
      i = "Name the condition, as in {.code ~ condition}."
    ))
  }
  columns <- all.vars(attr(terms, "variables"))
  samples <- sample_columns(cells[columns], study)
  calls <- term_variables(terms)
  names(calls) <- vapply(calls, variable_label, "")
  side$noun <- "sample"
  values <- evaluate_variables(
    calls, samples, formula_env(terms), study$names, side
  )
  marked <- intersect(formula$marked, names(values))
  values[marked] <- lapply(values[marked], factor)
  factors <- attr(terms, "factors") > 0
  rownames(factors) <- names(values)
  colnames(factors) <- apply(factors, 2, function(used) {
    paste(names(values)[used], collapse = ":")
  })
  sources <- lapply(calls, all.vars)
  asked <- unlist(lapply(asked, variable_named, sources))
  values <- read_numbered_groups(values, calls, study, marked)
  blocks <- blocking_variables(values, factors, marked, asked)
  # Such as `(1 | id)`, where `id` is another name for the sample.
  redundant <- Filter(function(name) !anyDuplicated(values[[name]]), marked)
  pairing <- utils::head(setdiff(blocks, redundant), 1)

  rules <- Map(sample_rule, values, names(values), list(side))
  rules[c(pairing, redundant)] <- list(list())
  code <- function(values, n) {
    code_design(list(terms = terms, rules = rules), values, NULL, n, side)
  }
  x <- code(values, nrow(samples))
  terms_with <- function(names) {
    which(colSums(factors[names, , drop = FALSE]) > 0)
  }
  kept <- !attr(x, "assign") %in% c(0, terms_with(c(pairing, redundant)))
  term <- attr(x, "assign")[kept]
  list(
    x = x[, kept, drop = FALSE], term = colnames(factors)[term],
    reported = !term %in% terms_with(blocks), values = values, rules = rules,
    factors = factors, columns = columns, sources = sources,
    code = function(values, n) code(values, n)[, kept, drop = FALSE],
    pairing = if (length(pairing) > 0) pairing,
    pairs = level_codes(c(values[pairing], list(rep(1, nrow(samples))))[[1]])
  )
}

# The variable with the label `name`, or else the only one that is made of that
# column alone: "time" names `factor(time)`. NULL if there is none.
variable_named <- function(name, sources) {
  if (name %in% names(sources)) {
    return(name)
  }
  found <- names(sources)[vapply(sources, identical, NA, name)]
  if (length(found) == 1) found
}

# Rewrites `(1 | donor)` as `donor`. Returns the `fixed` formula, and the names
# that were so `marked`. An intercept for each sample is already in the model.
intercepts_as_terms <- function(design, sample) {
  if (!rlang::is_formula(design, lhs = FALSE)) {
    return(list(fixed = design))
  }
  parts <- split_random(design[[2]])
  random <- Filter(function(term) !setequal(names(term), sample), parts$random)
  if (any(lengths(random) > 1)) {
    abort_cosin(c(
      "A comparison cannot take the nested term
       {first_few(names(random)[lengths(random) > 1])}.",
      i = "The variance between samples is always allowed for. To pair them,
           write {.code ~ donor + condition}."
    ))
  }
  design[[2]] <- Reduce(
    function(sum, term) call("+", sum, term[[1]]), random, parts$fixed %||% 1
  )
  list(fixed = design, marked = names(random))
}

# The one value that each column has in each sample.
sample_columns <- function(cells, study) {
  for (name in names(cells)) {
    changes <- apply(as.matrix(cells[[name]]), 2, differs_within, study$of_cell)
    mixed <- study$names[unique(study$of_cell[rowSums(changes) > 0])]
    if (length(mixed) > 0) {
      abort_cosin(c(
        "{first_few(name)} in {.arg design} changes within
         {count_of(length(mixed), 'sample')}: {first_few(mixed)}.",
        i = if (anyNA(cells[[name]])) "It is NA for some cells: fill those in.",
        i = if (is_categorical(cells[[name]])) {
          "If each of its values is a sample of its own, as in a paired design,
           write {.code sample = {deparse1(c(study$columns, name))}}. If it is a
           type of cell, pass it as {.arg by}."
        } else {
          "Give each sample one value, such as the mean of its cells, in
           {.arg col_data}. If its values are samples of their own, as doses or
           times can be, add it to {.arg sample}."
        }
      ))
    }
  }
  plain_frame(lapply(cells, take_rows, study$first), length(study$first))
}

# Numbers are centred but keep their units.
sample_rule <- function(value, label, side) {
  rule <- learn_rule(value, label, side)
  if (!is.null(rule$scale)) rule$scale[is.finite(rule$scale)] <- 1
  rule
}

# The variables that only group the samples, those of most levels first.
blocking_variables <- function(values, factors, marked, asked) {
  alone <- vapply(names(values), function(name) {
    sum(factors[, factors[name, ]]) == 1
  }, NA)
  categories <- values[vapply(values, is_categorical, NA)]
  candidates <- intersect(names(categories), names(values)[alone])
  candidates <- setdiff(candidates, setdiff(asked, marked))
  sizes <- vapply(categories, function(value) length(unique(value)), 1)
  crossed <- function(name) {
    smaller <- categories[sizes > 1 & 2 * sizes < sizes[[name]]]
    any(vapply(smaller, function(other) {
      !anyDuplicated(cbind(level_codes(other), level_codes(values[[name]])))
    }, NA))
  }
  blocks <- intersect(candidates, c(marked, Filter(is_sample_name, candidates)))
  if (length(blocks) == 0) blocks <- Filter(crossed, candidates)
  if (length(blocks) == length(values)) blocks <- intersect(blocks, marked)
  blocks[order(-sizes[blocks])]
}
