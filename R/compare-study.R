# The one reading of `design`, `sample`, `by` and `contrast` that all
# comparisons share, and the shape of their tables.

# The samples of `find_samples()`, with their `design` from `sample_design()`,
# each cell's `group`, the `tests` that all samples together can give, and the
# numbers of `subjects`.
# `cells` is the annotation of the cells with the names `cell_names`. `model` is
# that of a fit whose scores are compared.
describe_study <- function(cells, cell_names, design, sample, by, contrast,
                           model = NULL) {
  if (missing(design) || missing(sample)) {
    abort_cosin(c(
      "{.arg design} and {.arg sample} are both needed.",
      i = "For example, {.code design = ~ condition, sample = \"donor\"}.",
      i = "For bulk data, with a column for each sample, write
           {.code sample = NULL}."
    ))
  }
  contrast <- check_contrast(contrast)
  study <- find_samples(cells, sample, cell_names)
  asked <- vapply(contrast, `[`, "", 1)
  study$design <- sample_design(design, cells, study, asked)
  study$group <- find_groups(cells, by, study$design)
  study$tests <- design_tests(study$design, contrast)
  layout <- sample_layout(study$design, seq_along(study$names))
  if (is.null(contrast)) refuse_arms_over_time(study$design, layout)
  if (!is.null(model)) study$removed <- removed_by_fit(study, layout, model)
  study$tests <- study$tests[testable(study, layout)]
  warn_other_coding(study$tests, study$design)
  warn_hidden_batch(study, cells)
  warn_repeated_subjects(study, cells)
  study$subjects <- count_subjects(study, cells)
  study
}

# The number of levels of each column that names whom the samples came from.
count_subjects <- function(study, cells) {
  subjects <- Filter(function(column) {
    is.atomic(column) && !anyNA(column) &&
      constant_within(column, study$of_cell)
  }, as.list(cells)[is_subject_name(names(cells))])
  lengths(lapply(subjects, unique))
}

# What `write_report()` needs to state the design.
study_record <- function(study) {
  list(
    tests = names(study$tests), terms = unique(study$design$term),
    sample = study$columns, n_samples = length(study$names),
    subjects = study$subjects, pairing = study$design$pairing,
    n_pairs = max(study$design$pairs)
  )
}

# The `testing_layout()` of each group, from the numbers of its `samples`.
group_layouts <- function(study, samples) {
  layouts <- lapply(samples, testing_layout, study)
  report_thin_groups(study, layouts)
  Filter(function(layout) length(layout$tests) > 0, layouts)
}

effect_columns <- c("estimate", "lower", "upper", "p_value")

# One group's rows of a table. `effects` has, for each test, a matrix of the
# `items` by `effect_columns`.
effect_rows <- function(effects, items, group, n_samples) {
  numbers <- matrix(0, 0, 4, dimnames = list(NULL, effect_columns))
  numbers <- do.call(rbind, c(list(numbers), unname(effects)))
  constant <- function(value) rep(value, nrow(numbers))
  data.frame(
    item = rep(as.character(items), length(effects)), group = constant(group),
    term = rep(names(effects), each = length(items)), numbers,
    fdr = constant(NA_real_), n_samples = constant(n_samples), row.names = NULL
  )
}

# The table of all groups' `effect_rows()`. `adjust(p, group)` gives the false
# discovery rates of one term.
comparison_table <- function(rows, level, adjust = pooled_fdr) {
  table <- do.call(rbind, unname(rows))
  for (own in split(seq_len(nrow(table)), table$term)) {
    table$fdr[own] <- adjust(table$p_value[own], table$group[own])
  }
  structure(table, level = level)
}

pooled_fdr <- function(p, group) {
  stats::p.adjust(p, "BH")
}

# The table with its first column under the name of what was compared.
name_items <- function(table, noun) {
  names(table)[1] <- noun
  table
}
