#' @rdname factor_activity
#' @param factors Factors by name or number, stable or not. `NULL` takes the
#'   first 60 stable ones, or after [replicate_factors()] the replicated ones
#'   before the others.
#' @export
plot_activity <- function(fit, by, factors = NULL, min_stability = 0.5) {
  fit <- check_fit(fit)
  group <- activity_groups(fit, by)
  shown <- pick_factors(fit, factors, min_stability, usual = 60, most = 100)
  if (length(shown) == 0) {
    return(notice_no_factors(min_stability))
  }
  data <- activity_table(fit, group, select_factors(fit, shown))
  groups <- sort(utils::head(order(-tabulate(group)), most_levels))
  data$group <- factor(data$group, levels(group)[groups], exclude = NULL)
  data <- data[!is.na(data$group), ]
  data$factor <- factor(
    data$factor, rev(if (is.null(factors)) diagonal_order(data) else shown)
  )
  data$verdict <- verdict_panels(fit, as.character(data$factor))

  ggplot2::ggplot(data, ggplot2::aes(.data$group, .data$factor)) +
    ggplot2::geom_point(
      ggplot2::aes(size = .data$active, fill = .data$mean),
      shape = 21, colour = "grey35", stroke = 0.2
    ) +
    ggplot2::scale_size_area(
      name = "Active cells", limits = c(0, 1), labels = scales::percent,
      breaks = c(0.05, 0.25, 0.5, 1),
      max_size = if (length(shown) > 25) 4 else 6
    ) +
    scale_fill_activity(fit, data$mean) +
    ggplot2::scale_x_discrete(labels = function(x) short_label(paste(x), 30)) +
    ggplot2::scale_y_discrete(labels = activity_labels(fit, shown)) +
    theme_cosin() +
    facet_verdicts(data$verdict) +
    ggplot2::theme(
      axis.text.x = ggplot2::element_text(angle = 45, hjust = 1),
      panel.grid.major = faint_line()
    ) +
    ggplot2::labs(x = NULL, y = NULL) +
    caption(
      factors_left_out(fit, factors, shown, min_stability),
      shown_of(length(groups), nlevels(group), "group", "the largest")
    )
}

# The factors by the group in which each is highest, and then by their mean.
diagonal_order <- function(data) {
  peaks <- data[order(-data$mean), ]
  peaks <- peaks[!duplicated(peaks$factor), ]
  peaks$factor[order(as.integer(peaks$group))]
}

scale_fill_activity <- function(fit, means) {
  if (!is_program_fit(fit)) {
    return(scale_fill_signed(means, "Mean score"))
  }
  ggplot2::scale_fill_gradientn(
    name = "Mean score", limits = c(0, max(means, 0.1)),
    colours = c("#F7F7F7", "#F4A582", "#B2182B"), labels = plain_numbers
  )
}

# For each factor, the first two core genes that rise with it, as one text.
first_genes <- function(fit, shown) {
  genes <- factor_genes(fit, shown)
  genes <- genes[genes$direction == "up", ]
  genes <- split(genes$symbol, factor(genes$factor, shown))
  vapply(genes, function(own) toString(utils::head(own, 2)), "")
}

# A function that labels factors with their `first_genes()`.
activity_labels <- function(fit, shown) {
  genes <- first_genes(fit, shown)
  labels <- ifelse(nzchar(genes), paste0(shown, " (", genes, ")"), shown)
  function(x) short_label(labels[match(x, shown)], 40)
}
