# The largest inputs that the package takes. Each is checked before anything
# of that size is allocated.
limits <- list(
  cells = 2e7,
  input_genes = 1e6,
  fitted_genes = 5e4,
  nonzeros = 4e9,
  covariate_terms = 200,
  random_levels = 2e4,
  metacovariate_terms = 100,
  pathways = 5000,
  signatures = 300,
  factors = 500,
  draws = 1e5,
  count = 2^31 - 1,
  loaded_values = 2^31 - 1,
  text_bytes = 2e9
)

# `what` is a plural noun for the things counted.
check_limit <- function(size, limit, what, remedy) {
  if (size > limits[[limit]]) {
    abort_cosin(c(
      "There are {big_number(size)} {what}, and the limit is
       {big_number(limits[[limit]])}.",
      i = "{remedy}"
    ))
  }
  invisible(size)
}

check_matrix_size <- function(genes, cells) {
  check_limit(
    cells, "cells", "cells",
    "Fit a sample of the cells, and score the rest with `project_cells()`."
  )
  check_limit(
    genes, "input_genes", "genes",
    "Genes must be in rows: use `t()` if they are not, or keep fewer rows."
  )
}
