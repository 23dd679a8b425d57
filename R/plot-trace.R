#' Plot the chains
#'
#' Draws the kept draws of each chain in order. Chains that have converged
#' overlap and show no trend; [diagnose()] puts numbers on that. A slim fit
#' keeps only `log_lik` and `n_active`. For a fast fit, or one from
#' [find_programs()], the plot shows the log likelihood after each pass over the
#' counts. It can fall as factors are dropped or the priors tighten.
#'
#' @inheritParams plot_scores
#' @inheritSection plot_scores Changing and saving a plot
#' @param variable Names of variables or of their groups, as for
#'   [as_draws.cosin_fit()], of which the first 12 are drawn. `NULL` takes the
#'   log likelihood, the number of active factors, and the noise variance and
#'   first covariate effect of a typical gene and of the noisiest.
#' @return A ggplot.
#' @family plots
#' @examples
#' fit <- cosin(example_cells(100, 150), iter = 300, verbose = FALSE)
#' plot_trace(fit)
#' plot_trace(fit, variable = "log_lik")
#' @export
plot_trace <- function(fit, variable = NULL) {
  fit <- check_fit(fit)
  draws <- trace_values(fit, variable)
  total <- dim(draws)[3]
  if (total == 0) {
    return(plot_notice("This fit has no variables of that kind."))
  }
  draws <- draws[, , seq_len(min(total, 12)), drop = FALSE]
  data <- data.frame(
    panel = in_order(dimnames(draws)[[3]][slice.index(draws, 3)]),
    chain = factor(slice.index(draws, 2)),
    draw = as.vector(slice.index(draws, 1)),
    value = as.vector(draws)
  )
  chains <- nlevels(data$chain)

  ggplot2::ggplot(
    data, ggplot2::aes(.data$draw, .data$value, colour = .data$chain)
  ) +
    trace_layer(nrow(draws)) +
    facet_panels("free_y", ncol = min(dim(draws)[3], 2), width = 45) +
    ggplot2::scale_colour_manual(
      name = "Chain", values = rep_len(unname(plot_colours), chains),
      guide = ggplot2::guide_legend(override.aes = list(alpha = 1))
    ) +
    ggplot2::scale_x_continuous(breaks = whole_breaks) +
    ggplot2::scale_y_continuous(breaks = few_breaks, labels = plain_numbers) +
    ggplot2::labs(x = if (is_fast(fit)) "Pass" else "Kept draw", y = NULL) +
    caption(shown_of(dim(draws)[3], total, "variable")) +
    theme_cosin() +
    ggplot2::theme(legend.position = if (chains > 1) "bottom" else "none")
}

# Iterations by chains by variables.
trace_values <- function(fit, variable) {
  if (has_draws(fit)) {
    variable <- variable %||% telling_variables(fit)
    return(unclass(posterior::as_draws_array(fit, variable = variable)))
  }
  kept <- if (is_fast(fit)) {
    fit$convergence["log_lik"]
  } else {
    fit$sampling[c("log_lik", "n_active")]
  }
  variable <- unique(variable %||% names(kept))
  if (!is.character(variable) || !all(variable %in% names(kept))) {
    check_draws(fit, paste(
      "A trace of anything but", paste(names(kept), collapse = " or ")
    ))
  }
  chains <- if (is_fast(fit)) 1 else fit$settings$chains
  array(as.double(unlist(kept[variable])),
    c(length(kept$log_lik) / chains, chains, length(variable)),
    dimnames = list(NULL, NULL, variable)
  )
}

telling_variables <- function(fit) {
  noise <- sort(stats::sigma(fit))
  genes <- names(noise)[c(ceiling(length(noise) / 2), length(noise))]
  terms <- colnames(stats::coef(fit))
  c(
    "log_lik", "n_active", sprintf("sigma2[%s]", genes),
    if (length(terms) > 0) sprintf("beta[%s,%s]", genes, terms[1])
  )
}

trace_layer <- function(draws) {
  if (draws > 1) {
    ggplot2::geom_line(linewidth = 0.3, alpha = 0.8)
  } else {
    ggplot2::geom_point()
  }
}
