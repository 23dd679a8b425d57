# Donors and batches that are numbered, and so would get one slope.

# The design's `values`, with such variables as categories.
read_numbered_groups <- function(values, calls, study, marked) {
  whole <- vapply(values, function(value) {
    is.numeric(value) && !is.matrix(value) && all(value %% 1 == 0)
  }, NA)
  plain <- vapply(calls, is.name, NA)
  paired <- length(marked) > 0 || any(is_sample_name(names(values)))
  for (name in names(values)[whole & plain & !is_measure_name(names(values))]) {
    if (is_sample_name(name) || holds_labels(name, values, study, paired)) {
      inform_cosin("Taking the numbers in {first_few(name)} for labels, as in
                    {.code {as_factor_code(name)}}.")
      values[[name]] <- factor(values[[name]])
    }
  }
  values
}

# Whether a variable that is not named as a sample holds labels. Where that is
# in doubt, it says so.
holds_labels <- function(name, values, study, paired) {
  codes <- sort(unique(values[[name]]))
  # Two numbers differ by their slope.
  if (length(codes) < 3) {
    return(FALSE)
  }
  crossed <- crossed_with(values[[name]], values[names(values) != name])
  if (is_batch_name(name)) {
    if (!crossed$any) report_one_slope(warn_cosin, name, codes)
    return(crossed$any)
  }
  like_labels <- any(
    name %in% study$columns, all(diff(codes) == 1),
    grepl("(^|_)p?id$", name_words(name))
  )
  if (all(like_labels, crossed$pairs, !paired)) {
    report_one_slope(abort_cosin, name, codes)
  }
  FALSE
}

# Whether `any` of the `others` varies within most levels of `value`, and
# whether those levels look like `pairs`, which have each combination once.
crossed_with <- function(value, others) {
  codes <- level_codes(value)
  others <- Filter(function(other) {
    mixed <- unique(codes[differs_within(other, codes)])
    length(mixed) > max(codes) / 2
  }, lapply(others, row_codes))
  once <- !anyDuplicated(do.call(cbind, c(list(codes), others)))
  list(
    any = length(others) > 0,
    pairs = once && any(vapply(others, max, 0) <= max(codes))
  )
}

report_one_slope <- function(report, name, codes) {
  report(c(
    "{first_few(name)} in {.arg design} holds the numbers {first_few(codes)},
     which may be labels. As numbers, they get one slope.",
    i = "If they stand for donors or batches, write
         {.code {as_factor_code(name)}}. For a slope, write
         {.code {deparse1(call('I', as.name(name)))}}."
  ))
}
