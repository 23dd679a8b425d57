# The samples and groups of a study, and the scores summed up by them.

# The fit's annotation of its cells, with the user's table laid over it.
cell_columns <- function(fit, col_data) {
  axis <- function(names, noun) {
    made_up <- identical(names[1], paste0(noun, 1)) &&
      identical(names, fill_names(NULL, length(names), noun))
    named <- !made_up || names[1] %in% rownames(col_data)
    list(given = names, unique = names, named = named, noun = noun)
  }
  annotate_axis(
    fit$model$col_data, col_data, axis(fit_cells(fit), "cell"),
    axis(fit$model$genes, "gene"), "fit"
  )
}

pick_columns <- function(cells, chosen, arg) {
  if (!is.character(chosen) || length(chosen) == 0) {
    abort_argument(chosen, arg, "the name of a column, such as \"donor\"")
  }
  plain <- Filter(Negate(is.matrix), as.list(cells))
  unknown <- setdiff(chosen, names(plain))
  if (length(unknown) > 0) {
    abort_cosin(c(
      if (length(chosen) == nrow(cells)) {
        "{.arg {arg}} must be the name of a column, not its values."
      } else {
        "{.arg {arg}} asks for {first_few(unknown)}, but there is no such cell
         column."
      },
      i = "The columns are: {first_few(names(plain), 20)}.",
      i = "Pass any other in {.arg col_data}."
    ))
  }
  plain[unique(chosen)]
}

# Returns `columns`, the names that identify a sample; `of_cell`, the number of
# each cell's sample; and for each sample its `first` cell and its `names`.
find_samples <- function(cells, sample, cell_names) {
  columns <- if (is.null(sample)) {
    list(cell_names)
  } else {
    pick_columns(cells, sample, "sample")
  }
  of_cell <- 1
  for (i in seq_along(columns)) {
    unknown <- cell_names[is.na(as.vector(columns[[i]]))]
    if (length(unknown) > 0) {
      abort_cosin(c(
        "{first_few(names(columns)[i])} in {.arg sample} is NA for
         {count_of(length(unknown), 'cell')}: {first_few(unknown)}.",
        i = "Fill in the values through {.arg col_data}, or leave out those
             cells."
      ))
    }
    codes <- level_codes(columns[[i]])
    of_cell <- level_codes(of_cell + max(of_cell) * codes)
  }
  first <- which(!duplicated(of_cell))
  if (length(first) == length(of_cell)) check_bulk(cells, sample, cell_names)
  labels <- lapply(unname(columns), function(column) as_text(column[first]))
  list(
    columns = names(columns), of_cell = of_cell, first = first,
    names = do.call(paste, c(labels, sep = ":"))
  )
}

# A sample for each column is right for bulk data, and wrong for cells.
check_bulk <- function(cells, sample, cell_names) {
  n <- length(cell_names)
  donors <- Filter(function(values) {
    levels <- length(unique(values))
    levels > 3 && n > 20 * levels
  }, cells[is_sample_name(names(cells))])
  barcodes <- mean(grepl("[ACGT]{12}", utils::head(cell_names, 200))) > 0.8
  named <- plain_heading(sample) %in% cell_headings
  if (length(donors) > 0 || barcodes || any(named)) {
    abort_cosin(c(
      "{.arg sample} gives each cell a sample of its own.",
      i = "Cells are not replicates. Name the column of the donors or animals."
    ))
  }
  doubtful <- !is.null(sample) && n > 100
  report <- if (doubtful) warn_cosin else inform_cosin
  report(c(
    "Taking each of the {count_of(n, 'column')} for a sample, as in bulk data.",
    i = "Cells are not replicates: if the columns are cells, name their donor or
         animal in {.arg sample}.",
    i = if (doubtful) "If they are samples, write {.code sample = NULL}."
  ))
}

# Numbers the values in the order of their first appearance, as doubles.
level_codes <- function(values) {
  as.double(match(values, unique(values)))
}

# Which values differ from the first of their level.
differs_within <- function(values, levels) {
  codes <- level_codes(values)
  codes != codes[match(levels, levels)]
}

constant_within <- function(values, levels) {
  !any(differs_within(values, levels))
}

# Each cell's group, as a factor.
find_groups <- function(cells, by, design) {
  if (is.null(by)) {
    return(factor(rep("all", nrow(cells))))
  }
  values <- pick_columns(cells, by, "by")[[1]]
  check_string(by)
  if (by %in% design$columns) {
    abort_cosin(c(
      "{first_few(by)} is in both {.arg design} and {.arg by}.",
      i = "It cannot vary within its own groups: leave it out of one."
    ))
  }
  if (is.numeric(values) && any(values != round(values), na.rm = TRUE)) {
    abort_cosin(c(
      "{first_few(by)} in {.arg by} holds measurements, not groups.",
      i = "Make groups of them with {.fn cut}, in {.arg col_data}."
    ))
  }
  group <- if (is.factor(values)) {
    factor(values)
  } else {
    natural_factor(as_text(values))
  }
  if (nlevels(group) == 0) {
    abort_cosin(c(
      "{first_few(by)} in {.arg by} is NA for every cell.",
      i = "Fill in the values through {.arg col_data}."
    ))
  }
  if (anyNA(group)) {
    inform_cosin("Left out {count_of(sum(is.na(group)), 'cell')} for which
                  {first_few(by)} is NA.")
  }
  group
}

# For each group: the numbers of the `samples` that have cells in it, their
# numbers of `cells`, and as samples by factors the `means` of the scores and
# their sums of `squares` about those means.
sample_means <- function(study, scores) {
  lapply(split(seq_along(study$group), study$group), function(rows) {
    sample <- study$of_cell[rows]
    own <- scores[rows, , drop = FALSE]
    samples <- sort(unique(sample))
    cells <- tabulate(sample)[samples]
    means <- rowsum(own, sample) / cells
    squares <- pmax(rowsum(own^2, sample) - cells * means^2, 0)
    list(samples = samples, cells = cells, means = means, squares = squares)
  })
}

# The number of cells, as groups by samples.
cell_numbers <- function(study) {
  groups <- levels(study$group)
  units <- cell_units(study)
  matrix(
    tabulate(units, length(groups) * length(study$names)), length(groups),
    dimnames = list(groups, NULL)
  )
}

# Each cell's place in that matrix, or NA if it has no group.
cell_units <- function(study) {
  as.integer(study$group) + nlevels(study$group) * (study$of_cell - 1)
}
