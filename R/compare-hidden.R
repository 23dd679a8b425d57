# Batches and patients that a design misses.

# Each sample's value of the variables in the study's tests.
tested_values <- function(study) {
  factors <- study$design$factors[, test_terms(study$tests), drop = FALSE]
  study$design$values[rowSums(factors) > 0]
}

# Warns of a batch that the design does not name, and that has only one level
# of a tested category in each of its own.
warn_hidden_batch <- function(study, cells) {
  design <- study$design
  conditions <- Filter(is_categorical, tested_values(study))
  others <- setdiff(names(cells), c(design$columns, study$columns))
  for (name in Filter(is_batch_name, others)) {
    batch <- cells[[name]]
    if (is.matrix(batch) || !constant_within(batch, study$of_cell)) next
    batch <- batch[study$first]
    confounded <- names(Filter(function(condition) {
      anyDuplicated(batch) && constant_within(condition, batch)
    }, conditions))
    if (length(confounded) > 0) {
      warn_cosin(c(
        "{first_few(confounded)} is confounded with {first_few(name)}: no batch
         holds more than one of its levels, so a difference may be technical.",
        i = "If each condition has several batches, take those as the replicates
             with {.code sample = {deparse1(name)}}. Otherwise, confirm the
             result on other data."
      ))
    }
  }
}

# Warns where samples of one patient count as independent replicates.
warn_repeated_subjects <- function(study, cells) {
  design <- study$design
  subjects <- possible_subjects(study, cells)
  conditions <- tested_values(study)
  batches <- is_batch_name(names(conditions))
  if (!all(batches)) conditions <- conditions[!batches]
  for (name in names(subjects)) {
    repeated <- Filter(function(condition) {
      repeats_subjects(subjects[[name]], name, condition, design$pairs)
    }, conditions)
    if (length(repeated) > 0) {
      return(warn_repeats(name, subjects[[name]], repeated, conditions, design))
    }
  }
  # Samples that differ only in their batch are repeats too.
  technical <- !design$reported | (is_batch_name(design$term) & !all(batches))
  cases <- cbind(design$pairs, design$x[, !technical, drop = FALSE])
  if (any(is_subject_name(design$pairing)) && anyDuplicated(cases)) {
    warn_repeats(design$pairing, design$pairs, conditions, conditions, design)
  }
}

# The columns outside the design that join some samples, as each sample's value.
# Names are better evidence than structure, and labels than numbers.
possible_subjects <- function(study, cells) {
  design <- study$design
  names <- setdiff(names(Filter(Negate(is.matrix), cells)), design$columns)
  names <- names[!is_batch_name(names)]
  names <- names[order(
    !is_subject_name(names), !is_sample_name(names),
    !vapply(cells[names], is_categorical, NA)
  )]
  columns <- Filter(function(values) {
    constant_within(values, study$of_cell)
  }, as.list(cells[names]))
  subjects <- lapply(columns, function(values) {
    values <- values[study$first]
    ifelse(is.na(values), -seq_along(values), level_codes(values))
  })
  # A column such as "arm_time" only joins the design's own categories. So does
  # "donor" where each arm has one, and its name tells them apart.
  categories <- Filter(is_categorical, design$values)
  categories <- categories[!names(categories) %in% design$pairing]
  cases <- row_codes(c(list(numeric(length(study$first))), categories))
  subjects <- Filter(anyDuplicated, subjects)
  implied <- vapply(subjects, constant_within, NA, cases)
  subjects[!implied | is_subject_name(names(subjects))]
}

# Whether `subject`, a column that the design lacks, joins samples that are
# taken for replicates of `condition`. If its name does not tell, it must be
# nested in the condition, with many levels of a few samples each.
repeats_subjects <- function(subject, name, condition, pairs) {
  codes <- level_codes(subject)
  condition <- row_codes(condition)
  if (max(pairs) > 1 && constant_within(subject, pairs)) {
    return(FALSE)
  }
  if (is_subject_name(name)) {
    return(max(codes) > 1 && anyDuplicated(cbind(codes, condition)) > 0)
  }
  like_subjects <- is_sample_name(name) || all(
    mean(tabulate(codes)[codes] > 1) > 0.5, max(codes) >= 2 * max(condition),
    max(codes)^2 >= length(codes)
  )
  like_subjects && constant_within(condition, codes)
}

row_codes <- function(values) {
  level_codes(do.call(paste, unname(as.data.frame(values))))
}

warn_repeats <- function(name, subject, repeated, conditions, design) {
  varying <- Filter(function(condition) {
    !constant_within(row_codes(condition), subject)
  }, conditions)
  between <- setdiff(names(repeated), names(varying))
  warn_cosin(c(
    "Several samples of one {first_few(name)} count as independent replicates of
     {first_few(names(repeated))}, so its p-values can be far too small.",
    i = if (length(between) > 0 && length(varying) > 0) {
      "To test {first_few(between)}, write {.code sample = {deparse1(name)}},
       and leave {first_few(names(varying))} out of {.arg design}."
    } else {
      "Pool them with {.code sample =
       {deparse1(union(name, unlist(design$sources[names(varying)])))}}."
    },
    i = if (length(varying) > 0 && !identical(name, design$pairing)) {
      "To pair the samples, add {first_few(name)} to {.arg design}."
    }
  ), class = "sccosin_repeated_subjects")
}
