# The position in the fit of each of the `n` cells of the argument `arg`, or NA.
# Cells whose `names` do not tell them apart must be the fitted ones, in order.
match_fitted_cells <- function(fit, names, n, arg) {
  fitted <- fit$model$cells
  axis <- suppressMessages(axis_names(names, n, "cell"))
  if (identical(axis$unique, fitted) || (!axis$named && n == length(fitted))) {
    return(seq_len(n))
  }
  # A fit calls the second cell of a name "name.1". A subset may hold either.
  twins <- paste0(axis$given, ".1") %in% setdiff(fitted, axis$given)
  if (!axis$named || anyDuplicated(axis$given) || any(twins)) {
    abort_cosin(c(
      "Cannot match the {count_of(n, 'cell')} of {.arg {arg}} to the fit's
       {big_number(length(fitted))}: their names are
       {if (axis$named) 'repeated, here or in the fitted data' else 'absent'}.",
      i = "Pass all the fitted cells, in their order, and subset afterwards."
    ))
  }
  match(axis$given, fitted)
}
