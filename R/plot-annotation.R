# What plots know of a fit beside its public results: names and annotation, and
# the reading of the arguments that pick among them.

fit_cells <- function(fit) {
  fit$model$cells
}

# Each gene's symbol, named by gene.
gene_labels <- function(fit) {
  stats::setNames(fit$model$symbols, fit$model$genes)
}

# The names of the features of w_B, without its intercept.
feature_names <- function(fit) {
  colnames(fit$model$w_b)[-1]
}

random_term_names <- function(fit) {
  names(fit$model[["groups"]])
}

# The numbers of the genes of each pathway.
pathway_genes <- function(fit) {
  members <- pathway_members(fit)
  sets <- stats::setNames(seq_len(ncol(members)), colnames(members))
  entries <- Matrix::which(members != 0, arr.ind = TRUE)
  split(unname(entries[, 1]), factor(entries[, 2], sets, names(sets)))
}

# A part of the fitted counts, as a plain matrix, from the user's `x`.
observed_counts <- function(fit, x, genes, cells) {
  if (!has_all_counts(fit)) {
    abort_cosin(c(
      "The cells of this projection lack some of the fit's genes, or name them
       otherwise, so their counts cannot be set against it.",
      i = "{.fn project_cells} has checked that they fit, and warned if not."
    ))
  }
  source <- narrow_source(fitted_counts(fit$model, x), genes)
  as.matrix(read_cells(source, cells))
}

# Whether a factor's genes can go down. Those of a program only go up.
is_signed <- function(fit) {
  !is_program_fit(fit)
}

# The sentence that says which argument of the fitting function adds `what`.
fit_again_with <- function(fit, what, arg) {
  paste0(
    "Give ", if (is_program_fit(fit)) "find_programs()" else "cosin()", " ",
    what, " as its argument '", arg, "'."
  )
}

# The count past which the model does not tell counts apart.
count_ceiling <- function(fit) {
  fit$settings$y_max
}

# A variable of the cells, given as a column's name or as a vector. Returns its
# `values`, as numbers or as a factor, and a `title`, or NULL for no variable.
cell_variable <- function(fit, variable, expression, arg) {
  if (is.null(variable)) {
    return(NULL)
  }
  cells <- fit_cells(fit)
  if (rlang::is_string(variable)) {
    columns <- fit$model$col_data
    title <- pick_names(variable, names(columns), "cell column", arg,
      hint = "For a column added since the fit, pass it as {.code x$name}."
    )
    variable <- columns[[title]]
  } else {
    if (rlang::is_call(expression, c("$", "[["))) expression <- expression[[3]]
    named <- is.name(expression) || rlang::is_string(expression)
    title <- if (named) as.character(expression)
  }
  if (methods::is(variable, "Rle")) variable <- as.vector(variable)
  if (!is.atomic(variable) || length(variable) != length(cells)) {
    abort_cosin(c(
      "{.arg {arg}} must have one value for each of the fit's
       {count_of(length(cells), 'cell')}, not
       {if (is.factor(variable)) count_of(length(variable), 'value') else
        describe_value(variable)}.",
      i = "Pass such a vector, or the name of a column of the cells'
           annotation."
    ))
  }
  if (all(cells %in% names(variable))) variable <- variable[cells]
  values <- if (is.numeric(variable) && any(is.finite(variable))) {
    replace(as.double(variable), !is.finite(variable), NA)
  } else {
    as_levels(variable)
  }
  list(values = values, title = title)
}

# A factor of at most `most_levels` levels: the rarest ones are pooled.
as_levels <- function(x) {
  x <- if (is.character(x)) natural_factor(as_text(x)) else factor(unname(x))
  if (nlevels(x) <= most_levels) {
    return(x)
  }
  kept <- sort(order(-tabulate(x))[seq_len(most_levels - 1)])
  pooled <- paste0("(", count_of(nlevels(x) - length(kept), "other"), ")")
  codes <- match(as.integer(x), kept, nomatch = most_levels)
  factor(replace(codes, is.na(x), NA), labels = c(levels(x)[kept], pooled))
}

# Levels in the order that people count in: "cluster 2" before "cluster 10".
natural_factor <- function(x) {
  levels <- unique(x[!is.na(x)])
  padded <- gsub("([0-9]+)", "00000000\\1", levels)
  factor(x, levels[order(gsub("0*([0-9]{9})", "\\1", padded))])
}

# The names among `available` that `chosen` gives, of which at most `most`.
pick_names <- function(chosen, available, noun, arg, most = Inf, hint = NULL) {
  if (is.factor(chosen)) chosen <- as.character(chosen)
  if (!is.character(chosen) || length(chosen) == 0) {
    abort_argument(chosen, arg, paste("the name of a", noun), allow_null = TRUE)
  }
  unknown <- setdiff(chosen, available)
  if (length(unknown) > 0) {
    abort_cosin(c(
      "{.arg {arg}} asks for {first_few(unknown)}, but the fit has no such
       {noun}.",
      i = "Its {noun}s are: {first_few(available, 20)}.",
      i = hint
    ))
  }
  check_room(unique(chosen), most, noun, arg)
}

check_room <- function(chosen, most, noun, arg) {
  if (length(chosen) > most) {
    abort_cosin(c(
      "{.arg {arg}} asks for {count_of(length(chosen), noun)}, and this plot
       has room for {most}.",
      i = "Pick fewer, and draw the others in another plot."
    ))
  }
  chosen
}

# The names of the factors to draw: those asked for, stable or not, or else the
# first `usual` of the stable ones, by their verdicts if they have any.
pick_factors <- function(fit, factors, min_stability, usual, most = Inf) {
  stable <- names(by_verdict(fit, stable_factors(fit, min_stability)))
  if (is.null(factors)) {
    return(utils::head(stable, usual))
  }
  chosen <- unique(names(select_factors(fit, factors)))
  if (length(chosen) == 0) {
    abort_argument(factors, "factors", "one factor or more", allow_null = TRUE)
  }
  check_room(chosen, most, "factor", "factors")
}

# The caption's sentence on a default choice that leaves stable factors out.
factors_left_out <- function(fit, factors, shown, min_stability) {
  if (is.null(factors)) {
    shown_of(length(shown), n_factors(fit, min_stability), "stable factor")
  }
}

# The caption's sentences on the verdicts of the factors `shown`, or NULL.
verdict_sentences <- function(fit, shown) {
  verdicts <- verdict_panels(fit, shown)
  if (is.null(verdicts)) {
    return(NULL)
  }
  doubtful <- Filter(length, split(short_label(shown, 30), verdicts)[-1])
  if (length(doubtful) == 0) {
    return(paste0("All are replicated in ", describe_halves(fit), "."))
  }
  c(
    paste0(
      sub("^(.)", "\\U\\1", names(doubtful), perl = TRUE), ": ",
      vapply(doubtful, toString, ""), "."
    ),
    if ("replicated" %in% verdicts) "The others are replicated."
  )
}

# The verdict on each of the named factors, as a factor, or NULL without any.
verdict_panels <- function(fit, names) {
  verdicts <- factor_verdicts(fit)[match(names, factor_names(fit))]
  if (!is.null(verdicts)) factor(verdicts, verdict_levels)
}

# A band of rows for each `verdict` in a plot's data, if it has any.
facet_verdicts <- function(verdicts) {
  if (!is.null(verdicts)) {
    list(
      ggplot2::facet_grid(
        rows = ggplot2::vars(.data$verdict), scales = "free_y", space = "free_y"
      ),
      ggplot2::theme(strip.text.y = ggplot2::element_text(angle = 0, hjust = 0))
    )
  }
}

notice_no_factors <- function(min_stability) {
  plot_notice(
    paste0("No factor has a stability of ", min_stability, " or more."),
    "The covariates may explain these counts,",
    "or the fit may need more cells, or to run longer: see diagnose()."
  )
}
