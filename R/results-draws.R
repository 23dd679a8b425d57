#' Posterior draws, for the posterior and bayesplot packages
#'
#' @description
#' Methods for [posterior::as_draws()] and its relatives. The variables are:
#'
#' * `log_lik`: the log likelihood of the observed counts;
#' * `n_active`: the number of factors that are on, stable or not;
#' * `sigma2[gene]` and `beta[gene,term]`: noise variances and covariate
#'   effects;
#' * `lambda[gene,factor]`: loadings;
#' * `gamma_T[metacovariate,term]` and `gamma_B[pathway,factor]`: the effects of
#'   technical and of biological meta-covariates;
#' * on request, `eta[cell,factor]`: the scores of the cells that keep their
#'   draws, which is all of them within `draws_memory` of [cosin_control()].
#'
#' Factors are aligned across draws and chains. `lambda`, `gamma_B` and `eta`
#' are 0 in a draw that lacks the factor. Factors can rotate without changing
#' the model, so judge convergence by [diagnose()] and not by their R-hat.
#'
#' @param x A sampled fit from [cosin()]. [find_programs()] makes no draws.
#' @param variable Groups such as `"beta"`, or single variables such as
#'   `"sigma2[CDK1]"`. Only these are built. `NULL` is all groups but `eta`.
#' @param min_stability The least stability of the factors in a group. A single
#'   variable can be of any factor.
#' @param ... Not used.
#' @return `as_draws()` gives a `draws_array` of iterations by chains by
#'   variables, and the others the format that they name.
#' @examples
#' fit <- cosin(example_cells(80, 100), iter = 200, verbose = FALSE)
#' draws <- posterior::as_draws(fit, variable = c("log_lik", "sigma2[gene001]"))
#' posterior::summarise_draws(draws)
#' @exportS3Method posterior::as_draws
# nolint start: object_name_linter.
as_draws.cosin_fit <- function(x, variable = NULL, min_stability = 0.5, ...) {
  fit <- check_fit(x)
  check_no_dots(...)
  check_draws(fit, "as_draws()")
  wanted <- choose_variables(fit, variable, min_stability)
  check_matrix_memory(
    seq_len(n_draws(fit)), wanted$name,
    "Ask for fewer variables with `variable =`.",
    bytes = 16
  )
  values <- matrix(0, n_draws(fit), nrow(wanted))
  for (at in split(seq_len(nrow(wanted)), wanted[c("group", "col")], TRUE)) {
    group <- wanted$group[at[1]]
    values[, at] <- switch(group,
      log_lik = log_lik_draws(fit),
      n_active = n_active_draws(fit),
      parameter_draws(fit, group, wanted$row[at], wanted$col[at[1]])
    )
  }
  chains <- length(fit$chains)
  dim(values) <- c(n_draws(fit) / chains, chains, nrow(wanted))
  dimnames(values) <- list(NULL, NULL, wanted$name)
  posterior::as_draws_array(values)
}

# posterior's default methods would drop `variable` on the way to `as_draws()`.

#' @rdname as_draws.cosin_fit
#' @exportS3Method posterior::as_draws_array
as_draws_array.cosin_fit <- function(x, ...) {
  as_draws.cosin_fit(x, ...)
}

#' @rdname as_draws.cosin_fit
#' @exportS3Method posterior::as_draws_df
as_draws_df.cosin_fit <- function(x, ...) {
  posterior::as_draws_df(as_draws.cosin_fit(x, ...))
}

#' @rdname as_draws.cosin_fit
#' @exportS3Method posterior::as_draws_matrix
as_draws_matrix.cosin_fit <- function(x, ...) {
  posterior::as_draws_matrix(as_draws.cosin_fit(x, ...))
}

#' @rdname as_draws.cosin_fit
#' @exportS3Method posterior::as_draws_list
as_draws_list.cosin_fit <- function(x, ...) {
  posterior::as_draws_list(as_draws.cosin_fit(x, ...))
}
# nolint end

variable_groups <- c(
  "log_lik", "n_active", "sigma2", "beta", "lambda", "gamma_T", "gamma_B", "eta"
)

# The variables asked for, in that order: their `name`, `group`, `row` and
# `col`. Names are matched whole, as a gene's may hold commas and brackets.
choose_variables <- function(fit, variable, min_stability) {
  stable <- stable_factors(fit, min_stability)
  variable <- variable %||% setdiff(variable_groups, "eta")
  if (!is.character(variable) || length(variable) == 0 || anyNA(variable)) {
    abort_argument(variable, "variable", "names of variables or groups", TRUE)
  }
  asked_group <- sub("\\[.*", "", variable)
  chosen <- lapply(intersect(asked_group, variable_groups), function(group) {
    all <- group_variables(fit, group)
    in_group <- !group %in% c("lambda", "gamma_B", "eta") | all$col %in% stable
    all$asked <- pmin(
      match(all$name, variable), ifelse(in_group, match(group, variable), NA),
      na.rm = TRUE
    )
    all[!is.na(all$asked), ]
  })
  chosen <- do.call(rbind, chosen)
  unknown <- setdiff(variable, c(variable_groups, chosen$name))
  if (length(unknown) > 0) {
    abort_cosin(c(
      "The fit has no variable {first_few(unknown)}.",
      i = "The groups are {first_few(variable_groups, 8)}.",
      i = "A single variable is written like
           {first_few(group_variables(fit, 'sigma2')$name[1])}."
    ))
  }
  chosen[order(chosen$asked), ]
}

group_variables <- function(fit, group) {
  names <- parameter_dimnames(fit, group)
  if (is.null(names)) {
    return(data.frame(name = group, group = group, row = 1L, col = 1L))
  }
  size <- lengths(names)
  row <- rep(seq_len(size[1]), size[2])
  col <- rep(seq_len(size[2]), each = size[1])
  index <- names[[1]][row]
  if (group != "sigma2") index <- paste(index, names[[2]][col], sep = ",")
  data.frame(
    name = sprintf("%s[%s]", group, make.unique(index)),
    group = rep(group, length(row)), row = row, col = col
  )
}
