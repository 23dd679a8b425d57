# The tests that `contrast` asks for. A test is a list:
#   term     the label of the term of the design that it belongs to
#   weights  the design's columns by the combinations of their coefficients that
#            are tested: one, or several for a joint test
#   joint    whether it has a p-value alone
#   levels   for a pair of levels, those two, and their `variable`
# A list of tests is named by what the table shows as their `term`.

# `contrast` as a list of character vectors, each of one or three strings.
check_contrast <- function(contrast) {
  if (is.null(contrast)) {
    return(NULL)
  }
  parts <- if (is.list(contrast)) contrast else list(contrast)
  valid <- function(part) {
    is.character(part) && length(part) %in% c(1, 3) && !anyNA(part)
  }
  if (length(parts) == 0 || !all(vapply(parts, valid, NA))) {
    abort_cosin(c(
      "{.arg contrast} must name a term, or a variable and two of its levels.",
      i = 'Write {.code c("condition", "b", "a")} for b against a,
           {.code "condition"} for one test of all levels, or a {.fn list} of
           those.'
    ))
  }
  unname(lapply(parts, as_text))
}

design_tests <- function(design, contrast) {
  if (is.null(contrast)) {
    columns <- which(design$reported)
    if (length(columns) == 0) {
      abort_cosin(c(
        "{.arg design} only groups the samples, and has nothing to compare.",
        i = "Add the condition, as in {.code ~ donor + condition}."
      ))
    }
    return(do.call(c, lapply(columns, column_test, design)))
  }
  tests <- do.call(c, lapply(contrast, function(part) {
    if (length(part) == 1) term_test(part, design) else pair_test(part, design)
  }))
  inform_simple_effects(tests, design)
  tests[!duplicated(names(tests))]
}

new_test <- function(name, term, weights, design) {
  rownames(weights) <- colnames(design$x)
  test <- list(term = term, weights = weights, joint = ncol(weights) > 1)
  stats::setNames(list(test), name)
}

# That the coefficients of some columns of one term are zero.
column_test <- function(columns, design) {
  term <- design$term[columns[1]]
  name <- if (length(columns) == 1) colnames(design$x)[columns] else term
  new_test(name, term, diag(ncol(design$x))[, columns, drop = FALSE], design)
}

term_test <- function(name, design) {
  parts <- if (name %in% names(design$sources)) {
    name
  } else {
    strsplit(name, ":", fixed = TRUE)[[1]]
  }
  variables <- lapply(parts, variable_named, design$sources)
  same <- apply(design$factors, 2, function(used) {
    all(lengths(variables) == 1) && setequal(names(which(used)), variables)
  })
  terms <- colnames(design$factors)
  term <- intersect(c(name, terms[same]), terms)[1]
  if (!is.na(term)) check_comparable(term, design)
  columns <- which(if (is.na(term)) {
    colnames(design$x) == name
  } else {
    design$term == term
  })
  if (length(columns) == 0) {
    abort_cosin(c(
      "{.arg contrast} names {first_few(name)}, which is no term of
       {.arg design}.",
      i = "Its terms are: {first_few(terms, 20)}.",
      i = 'For two levels, write {.code c("condition", "b", "a")}.'
    ))
  }
  column_test(columns, design)
}

check_comparable <- function(term, design) {
  if (identical(term, design$pairing) || !term %in% design$term) {
    abort_cosin(c(
      "{.arg contrast} names {first_few(term)}, which only groups the samples.",
      i = "To test it, write it in {.arg design} as a plain term."
    ))
  }
}

# One level against another, where the other categories have their first level
# and the numbers their mean.
pair_test <- function(contrast, design) {
  variable <- contrast_variable(contrast, design)
  values <- lapply(design$rules, function(rule) {
    if (!is.null(rule$levels)) {
      rep(rule$levels[1], 2)
    } else {
      rbind(rule$centre, rule$centre)
    }
  })
  values[[variable]] <- contrast[2:3]
  rows <- design$code(values, 2)
  weights <- cbind(rows[1, ] - rows[2, ])
  if (all(weights == 0)) {
    abort_cosin(c(
      "{.arg design} has no effect of {first_few(variable)} on its own.",
      i = "Add it as a term, or join it to others with {.code *}."
    ))
  }
  name <- paste0(contrast[1], ": ", contrast[2], " vs ", contrast[3])
  test <- new_test(name, design$term[weights != 0][1], weights, design)
  test[[1]][c("variable", "levels")] <- list(variable, contrast[2:3])
  test
}

contrast_variable <- function(contrast, design) {
  variable <- variable_named(contrast[1], design$sources)
  if (is.null(variable)) {
    abort_cosin(c(
      "{.arg contrast} starts with {first_few(contrast[1])}, which is no
       variable of {.arg design}.",
      i = "Its variables are: {first_few(names(design$sources), 20)}."
    ))
  }
  value <- design$values[[variable]]
  if (!is_categorical(value)) {
    abort_cosin(c(
      "{.arg contrast} asks for levels of {first_few(variable)}, which is a
       number and has one slope.",
      i = "To compare its values, write {.code {as_factor_code(contrast[1])}} in
           {.arg design}."
    ))
  }
  levels <- as_text(levels(factor(value)))
  unknown <- setdiff(contrast[2:3], levels)
  if (length(unknown) > 0 || contrast[2] == contrast[3]) {
    abort_cosin(c(
      "{.arg contrast} needs two different levels of {first_few(variable)}, not
       {first_few(contrast[2:3])}.",
      i = "The samples have {first_few(levels, 20)}."
    ))
  }
  if (length(design$rules[[variable]]) == 0) check_comparable(variable, design)
  variable
}

as_factor_code <- function(column) {
  deparse1(call("factor", as.name(column)))
}

# Beside an interaction, a term's own effect is not its average effect.
inform_simple_effects <- function(tests, design) {
  factors <- design$factors
  tested <- lapply(tests, function(test) test$variable %||% test$term)
  for (term in unique(tested)) {
    # In `~ arm + arm:time`, time is no term of its own.
    own <- rownames(factors) == term
    if (!any(own)) own <- factors[, term]
    wider <- colSums(factors[own, , drop = FALSE]) == sum(own)
    others <- names(which(rowSums(factors[, wider, drop = FALSE]) > 0 & !own))
    if (length(others) > 0) {
      inform_cosin(c(
        "{first_few(term)} interacts with {first_few(others)}, and is tested at
         the first level, or the mean, of that.",
        i = "Choose another first level with {.fn relevel}. To test whether the
             effect differs, name the interaction in {.arg contrast}."
      ))
    }
  }
}

# Whether the columns of a category's `rule` set each level against the first.
is_against_first <- function(rule) {
  expected <- diag(length(rule$levels))[, -1, drop = FALSE]
  identical(unname(rule$contrasts), expected)
}

# The one column of an ordered factor of two levels has 0.71 of their
# difference. Whoever gave a factor its contrasts knows what they mean.
warn_other_coding <- function(tests, design) {
  columns <- Filter(function(test) !test$joint && is.null(test$levels), tests)
  used <- rowSums(design$factors[, test_terms(columns), drop = FALSE]) > 0
  other <- Filter(function(name) {
    rule <- design$rules[[name]]
    !is.null(rule$levels) && !is_against_first(rule) &&
      is.null(attr(design$values[[name]], "contrasts"))
  }, names(which(used)))
  if (length(other) > 0) {
    warn_cosin(c(
      "The estimates for {first_few(other)} are not differences between levels,
       as R codes an ordered factor by polynomials, and others by
       {.code options(contrasts)}.",
      i = "Make it an unordered factor, or name two levels in {.arg contrast}."
    ))
  }
}
