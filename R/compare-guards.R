# Which terms of a comparison cannot be tested, and why.

# Whether all samples together can give each of the study's tests.
testable <- function(study, layout) {
  problems <- Map(function(test, name) {
    if (is.null(restrict_test(test, layout))) {
      obstacle_problem(study, name, layout)
    } else if (isTRUE(study$removed[[name]]$share > 0.95)) {
      removed_problem(test$term, name, study$removed[[name]]$by)
    }
  }, study$tests, names(study$tests))
  lost <- lengths(problems) > 0
  report_problems(problems[lost], test_terms(study$tests)[lost], all(lost))
  for (name in names(study$tests)[!lost]) warn_partial_test(study, name, layout)
  !lost
}

test_terms <- function(tests) {
  vapply(tests, `[[`, "", "term")
}

obstacle_problem <- function(study, name, layout) {
  test <- study$tests[[name]]
  obstacles <- test_obstacles(test$weights, layout)
  involved <- function(x) rowSums(abs(x) > 1e-6) > 0
  if (any(involved(obstacles$aliases))) {
    aliases <- layout$aliases[, involved(obstacles$aliases), drop = FALSE]
    confounded_problem(study$design, test, name, abs(aliases) > 1e-6)
  } else {
    unreplicated_problem(study, name, involved(obstacles$lone))
  }
}

warn_partial_test <- function(study, name, layout) {
  whole <- ncol(study$tests[[name]]$weights)
  kept <- ncol(restrict_test(study$tests[[name]], layout)$weights)
  if (kept < whole) {
    warn_cosin(c(
      "The joint test of {first_few(name)} has only {kept} of its {whole}
       degrees of freedom.",
      i = "Its other differences are confounded with another term, or rest on a
           single sample. Test pairs of levels to see which."
    ))
  }
}

# With one column for arm and time together, no patient links the arms, so the
# second arm's levels cannot be set against the first level.
refuse_arms_over_time <- function(design, layout) {
  single <- colnames(design$factors)[colSums(design$factors) == 1]
  for (alias in asplit(abs(layout$aliases) > 1e-6, 2)) {
    term <- unique(design$term[alias])
    apart <- sum(alias) > 1 && length(term) == 1 && term %in% single &&
      is_categorical(design$values[[term]]) && all(design$reported[alias])
    if (apart) {
      levels <- design$rules[[term]]$levels[-1][alias[design$term == term]]
      abort_unlinked_levels(design$pairing, term, levels[1:2])
    }
  }
}

abort_unlinked_levels <- function(pairing, term, levels) {
  abort_cosin(c(
    "No {first_few(pairing)} links the first level of {first_few(term)} to
     {first_few(levels)}, as when two arms are followed over time.",
    i = "Give the arm and the time a column each, and write
         {.code ~ {pairing} + arm * time}.",
    i = "Or compare levels within an arm, as with
         {.code contrast = {deparse1(c(term, rev(levels)))}}."
  ))
}

# A cause and its remedies, as plain text in which nothing is left to evaluate.
problem <- function(cause, ..., .envir = parent.frame()) {
  vapply(c(cause, ...), function(line) {
    cli::format_inline(gsub("\\s+", " ", line), .envir = .envir)
  }, "", USE.NAMES = FALSE)
}

# One report for each term. A batch is in a design to be adjusted for, so the
# loss of its own test is worth only a message.
report_problems <- function(problems, terms, fatal) {
  batch <- is_batch_name(terms)
  for (i in intersect(order(batch, -seq_along(terms)), match(terms, terms))) {
    lines <- problems[[i]]
    template <- sprintf("{lines[[%d]]}", seq_along(lines))
    names(template) <- c("", rep("i", length(lines) - 1))
    if (fatal) abort_cosin(template)
    if (batch[i]) inform_cosin(template[1]) else warn_cosin(template)
  }
}

# `aliases` says which of the design's columns are in each dependency.
confounded_problem <- function(design, test, name, aliases) {
  values <- design$x %*% test$weights
  if (all(t(values) == values[1, ])) {
    return(problem(
      "Cannot test {first_few(name)}: it is the same in all samples.",
      "A comparison needs samples of each condition, and an interaction of each
       combination."
    ))
  }
  others <- setdiff(design$term[rowSums(aliases) > 0], test$term)
  over_time <- if (any(colSums(aliases & design$term == test$term) > 1)) {
    "For arms followed over time, write {.code ~ patient + arm * time}."
  }
  if (length(others) == 0 && !is.null(over_time)) {
    return(problem(
      "Cannot test {first_few(name)}: the samples cannot tell it from other
       levels of {first_few(test$term)}.", over_time
    ))
  }
  if (length(others) == 0 && !is.null(design$pairing)) {
    return(problem(
      "Cannot test {first_few(test$term)}: it is confounded with
       {first_few(design$pairing)}, within whose levels it does not vary.",
      "To compare it between those, leave {first_few(design$pairing)} out of
       {.arg design}, and write {.code sample = {deparse1(design$pairing)}}."
    ))
  }
  problem(
    "Cannot test {first_few(test$term)}: it is confounded with
     {first_few(c(others, design$pairing))}, so their effects cannot be told
     apart.",
    "Only samples of each condition in the same batch can separate them. With
     the batch left out of {.arg design}, the result is the two together.",
    over_time
  )
}

unreplicated_problem <- function(study, name, lone) {
  problem(
    "Cannot test {first_few(name)}: it rests on a single sample without a
     replicate ({first_few(study$names[lone])}).",
    "Each condition needs at least two samples, and a paired design two whole
     pairs. The cells of one sample are not replicates.",
    "{.arg sample} gives {count_of(length(study$names), 'sample')}. Check that
     it names the right columns, merge rare levels, or use fewer terms."
  )
}

# Reports the groups that some samples lack, and those with too few to test.
report_thin_groups <- function(study, layouts) {
  tested <- lapply(layouts, function(layout) names(layout$tests))
  untested <- names(tested)[lengths(tested) < length(study$tests)]
  remedy <- "Each condition needs two samples with cells of the group, and a
             paired design two whole pairs. Merge rare groups in
             {.arg col_data}."
  if (all(lengths(tested) == 0)) {
    abort_cosin(c("No group of {.arg by} is in enough samples.", i = remedy))
  }
  sizes <- vapply(layouts, function(layout) length(layout$samples), 1)
  partial <- names(sizes)[sizes < length(study$names) & lengths(tested) > 0]
  if (length(partial) > 0) {
    inform_cosin(c(
      "Some samples have no cells of {first_few(partial)}, and are left out of
       those tests.",
      i = "{.field n_samples} says how many were used. To use all, merge rare
           groups in {.arg col_data}."
    ))
  }
  if (length(untested) > 0) {
    warn_cosin(c(
      "Too few samples have cells of {first_few(untested)} to test
       {first_few(setdiff(names(study$tests), Reduce(intersect, tested)))}
       there.",
      i = remedy
    ))
  }
}
