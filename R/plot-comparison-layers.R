# The data and the layers of `plot_comparison()`.

# Each sample's place `x` along the axis, and the axis' `title` and `levels`.
# The effect can be drawn if it is one `slope`, or if the term is `alone` in its
# category. The levels are then `coded` against the first, or otherwise.
comparison_axis <- function(design, term) {
  names <- rownames(design$factors)[design$factors[, term]]
  alone <- length(names) == 1 && sum(design$factors[names, ]) == 1
  values <- design$values[names]
  numeric <- !vapply(values, is_categorical, NA)
  if (any(numeric)) {
    value <- as_number_matrix(values[numeric][[1]])
    return(list(
      x = value[, 1], title = names[numeric][1], alone = FALSE,
      slope = alone && ncol(value) == 1
    ))
  }
  x <- interaction(unname(values), sep = ", ", drop = TRUE, lex.order = TRUE)
  list(
    x = as.integer(x), title = toString(names), levels = levels(x),
    alone = alone, coded = is_against_first(design$rules[[names[1]]]),
    slope = FALSE
  )
}

# For each of the named tests, the level `at` which to mark its effect; and the
# one level that all are `against`. NULL if there is none.
marked_levels <- function(study, tests, axis) {
  if (!axis$alone) {
    return(NULL)
  }
  levels <- vapply(study$tests[tests], function(test) {
    if (!is.null(test$levels)) {
      match(test$levels, as_text(axis$levels))
    } else if (axis$coded && !test$joint) {
      c(axis$x[match(1, study$design$x %*% test$weights)], 1)
    } else {
      c(NA, NA)
    }
  }, numeric(2))
  if (!anyNA(levels) && all(levels[2, ] == levels[2, 1])) {
    list(at = stats::setNames(levels[1, ], tests), against = levels[2, 1])
  }
}

# A row for each sample in each panel. Along a category the samples are spread
# out a little, and those of a pair by the same amount.
sample_points <- function(study, values, effects, axis) {
  design <- study$design
  pair <- if (is.null(design$pairing)) seq_along(axis$x) else design$pairs
  categories <- !is.null(axis$levels)
  level <- if (categories) axis$x else rep(1, length(axis$x))
  x <- axis$x + categories * 0.3 * ((pair * 0.618) %% 1 - 0.5)
  panels <- unique(effects[c("item", "group")])
  do.call(rbind, lapply(seq_len(nrow(panels)), function(i) {
    group <- values(as.character(panels$item[i]), as.character(panels$group[i]))
    samples <- group$samples
    data.frame(
      item = panels$item[i], group = panels$group[i],
      sample = study$names[samples], number = samples, pair = pair[samples],
      level = level[samples], x = x[samples], cells = group$cells,
      score = unname(group$score)
    )
  }))
}

sample_layers <- function(axis, paired) {
  colours <- setdiff(level_colours, plot_colours[["black"]])
  list(
    if (paired) {
      ggplot2::geom_line(
        ggplot2::aes(group = .data$pair),
        colour = "grey80", linewidth = 0.3
      )
    },
    ggplot2::geom_point(
      ggplot2::aes(size = .data$cells, colour = factor(.data$level)),
      shape = 16, alpha = 0.75
    ),
    ggplot2::scale_colour_manual(
      values = rep_len(colours, max(1, length(axis$levels))), guide = "none"
    ),
    ggplot2::scale_size(
      name = "Cells in the sample", range = c(0.8, 3.5), limits = c(0, NA),
      labels = plain_numbers, breaks = function(limits) {
        setdiff(whole_breaks(limits), 0)
      }
    )
  )
}

effect_layers <- function(effects, points, axis, marks) {
  if (!axis$slope && is.null(marks)) {
    return(NULL)
  }
  # The median of a panel's points, once the effects are taken off them.
  effects$base <- vapply(seq_len(nrow(effects)), function(i) {
    in_panel <- function(data) {
      data[data$item == effects$item[i] & data$group == effects$group[i], ]
    }
    own <- in_panel(effects)
    samples <- in_panel(points)
    shifts <- if (axis$slope) {
      (samples$x - mean(axis$x)) * own$estimate
    } else {
      levels <- c(marks$against, marks$at[own$term])
      c(0, own$estimate)[match(samples$level, levels)]
    }
    stats::median(samples$score - shifts, na.rm = TRUE)
  }, 0)
  if (axis$slope) {
    centre <- mean(axis$x)
    return(ggplot2::geom_abline(ggplot2::aes(
      intercept = .data$base - centre * .data$estimate, slope = .data$estimate
    ), effects, linewidth = 0.4))
  }
  effects$x <- 0.32 + marks$at[effects$term]
  list(
    ggplot2::geom_hline(
      ggplot2::aes(yintercept = .data$base), effects,
      colour = "grey45", linetype = "dashed", linewidth = 0.3
    ),
    ggplot2::geom_pointrange(ggplot2::aes(
      y = .data$base + .data$estimate, ymin = .data$base + .data$lower,
      ymax = .data$base + .data$upper
    ), effects, shape = 18, size = 0.35, linewidth = 0.5)
  )
}

# Where a term has several columns, each panel names its clearest.
effect_labels <- function(effects) {
  several <- length(unique(effects$term)) > 1
  effects <- effects[order(effects$p_value), ]
  effects <- effects[!duplicated(effects[c("item", "group")]), ]
  # Enough decimals for two digits of the interval's width.
  decimals <- pmax(0, 1 - floor(log10(effects$upper - effects$lower + 1e-8)))
  joint <- is.na(decimals)
  decimals[joint] <- 0
  number <- function(x) sprintf("%.*f", as.integer(decimals), x)
  rate <- ifelse(effects$fdr < 0.001, "< 0.001", signif(effects$fdr, 2))
  effects$label <- paste0(
    if (several) paste0(" ", short_label(effects$term, 22), "\n"),
    ifelse(joint, paste(" FDR", rate), paste0(
      " ", number(effects$estimate), ", FDR ", rate,
      "\n (", number(effects$lower), " to ", number(effects$upper), ")"
    ))
  )
  ggplot2::geom_text(
    ggplot2::aes(-Inf, Inf, label = drawable(.data$label)), effects,
    hjust = 0, vjust = 1.1, size = 2.3, lineheight = 0.9, colour = "grey15"
  )
}

comparison_panels <- function(effects, grid, axis, drawn) {
  room <- if (grid) 14 else 22
  crowded <- max(0, nchar(axis$levels)) * length(axis$levels) > room
  columns <- length(unique(effects$term))
  list(
    comparison_facets(effects, grid, drawn),
    if (is.null(axis$levels)) {
      scale_x_compact()
    } else {
      ggplot2::scale_x_continuous(
        breaks = seq_along(axis$levels),
        labels = function(x) short_label(axis$levels[x], 20),
        limits = c(0.6, length(axis$levels) + 0.5)
      )
    },
    ggplot2::scale_y_continuous(
      breaks = if (drawn$logged) logged_breaks else few_breaks,
      labels = function(y) {
        plain_numbers(if (drawn$logged) signif(exp(y), 3) else y)
      },
      expand = ggplot2::expansion(c(0.08, if (columns > 1) 0.7 else 0.45))
    ),
    theme_cosin(),
    ggplot2::theme(
      legend.position = "bottom",
      strip.text.y = ggplot2::element_text(angle = 0, hjust = 0)
    ),
    if (crowded) {
      ggplot2::theme(axis.text.x = ggplot2::element_text(angle = 30, hjust = 1))
    }
  )
}

logged_breaks <- function(limits) {
  log(scales::breaks_log(4)(exp(limits)))
}

# A label's first line is a name, and the others are genes.
comparison_facets <- function(effects, grid, drawn) {
  items <- levels(droplevels(effects$item))
  lines <- drawn$label(items)
  label_items <- ggplot2::as_labeller(function(x) {
    vapply(lines[match(x, items)], function(line) {
      genes <- short_label(line[-1], 12)
      if (!grid && length(genes) > 0) genes <- toString(genes)
      name <- wrap_sentences(short_label(line[1], 40), if (grid) 15 else 25)
      paste(c(name, genes), collapse = "\n")
    }, "")
  })
  if (!grid) {
    return(ggplot2::facet_wrap(
      ggplot2::vars(.data$item),
      scales = "free_y", labeller = label_items
    ))
  }
  label_groups <- ggplot2::as_labeller(function(x) {
    vapply(short_label(x, 40), wrap_sentences, "", width = 15)
  })
  panels <- as.data.frame(table(droplevels(effects[c("item", "group")])))
  list(
    ggplot2::facet_grid(
      ggplot2::vars(.data$item), ggplot2::vars(.data$group),
      scales = "free_y",
      labeller = ggplot2::labeller(.rows = label_items, .cols = label_groups)
    ),
    if (any(panels$Freq == 0)) {
      ggplot2::geom_text(
        ggplot2::aes(-Inf, Inf), panels[panels$Freq == 0, ],
        label = paste0(" ", drawn$untested),
        hjust = 0, vjust = 1.1, size = 2.3, lineheight = 0.9, colour = "grey45"
      )
    }
  )
}
