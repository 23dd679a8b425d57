# The look that all plots share: theme, colours and labels.

#' @importFrom rlang .data
NULL

theme_cosin <- function() {
  text <- ggplot2::element_text
  blank <- ggplot2::element_blank()
  line <- ggplot2::element_line(colour = "grey30", linewidth = 0.3)
  ggplot2::theme_classic(base_size = 10) + ggplot2::theme(
    axis.line = line, axis.ticks = line, axis.text = text(colour = "grey15"),
    strip.background = blank, strip.text = text(face = "bold", size = 8.5),
    strip.clip = "off",
    legend.title = text(size = 9), legend.key = blank,
    legend.key.size = ggplot2::unit(0.9, "lines"),
    panel.spacing = ggplot2::unit(0.9, "lines"),
    plot.caption = text(colour = "grey30", size = 8, hjust = 0),
    plot.caption.position = "plot",
    plot.margin = ggplot2::margin(6, 10, 6, 6)
  )
}

without_axes <- function() {
  blank <- ggplot2::element_blank()
  ggplot2::theme(
    axis.line = blank, axis.ticks = blank, axis.text = blank, axis.title = blank
  )
}

# A plot that only says why there is nothing to draw. Its data has the words.
plot_notice <- function(...) {
  ggplot2::ggplot(data.frame(notice = wrap_sentences(c(...), 55))) +
    ggplot2::geom_text(
      ggplot2::aes(0, 0, label = drawable(.data$notice)),
      colour = "grey30", size = 3.8
    ) +
    theme_cosin() +
    without_axes()
}

caption <- function(...) {
  ggplot2::labs(caption = if (length(c(...)) > 0) wrap_sentences(c(...), 100))
}

wrap_sentences <- function(sentences, width) {
  paste(strwrap(paste(sentences, collapse = " "), width), collapse = "\n")
}

# The sentence that owns up to a selection, or NULL where all are shown.
shown_of <- function(shown, total, noun, which = "the first") {
  if (shown < total) {
    paste0(
      "Shown: ", which, " ", big_number(shown), " of ", count_of(total, noun),
      "."
    )
  }
}

as_percent <- function(level) {
  paste0(format(100 * level), "%")
}

# Okabe and Ito's colours, which colour-blind readers can tell apart.
plot_colours <- c(
  blue = "#0072B2", orange = "#E69F00", green = "#009E73", pink = "#CC79A7",
  sky = "#56B4E9", red = "#D55E00", black = "#222222", yellow = "#DDCC22"
)
muted_colour <- "#BBBBBB"

# No palette has more than about eight such colours, so every eighth level also
# changes the shape. Four further colours serve where points are too dense for
# their shapes to show.
level_colours <- c(
  unname(plot_colours), "#882255", "#332288", "#999933", "#AA4499"
)
level_shapes <- c(16, 4, 2, 15, 5)
most_levels <- 8 * length(level_shapes)

# The scales of points whose colour and shape both show a factor with `levels`.
# Its NA is grey, and is called `na_label`.
scale_levels <- function(levels, title, na_label = "NA") {
  labels <- function(x) short_label(ifelse(is.na(x), na_label, x), 45)
  guide <- function(...) {
    ggplot2::guide_legend(ncol = 1 + (length(levels) > 20), order = 1, ...)
  }
  list(
    ggplot2::scale_colour_manual(
      name = title, values = rep_len(level_colours, length(levels)),
      na.value = muted_colour, labels = labels,
      guide = guide(override.aes = list(size = 2.2, alpha = 1))
    ),
    ggplot2::scale_shape_manual(
      name = title, values = rep(level_shapes, each = 8),
      na.value = 16, labels = labels, guide = guide()
    )
  )
}

# Blue through white to red, out to the largest size among `values`.
scale_fill_signed <- function(values, title, ...) {
  sizes <- abs(values[is.finite(values) & values != 0])
  limit <- if (length(sizes) > 0) max(sizes) else 1
  ggplot2::scale_fill_gradientn(
    name = title, limits = c(-limit, limit), oob = scales::squish,
    colours = c("#2166AC", "#92C5DE", "#F7F7F7", "#F4A582", "#B2182B"),
    na.value = muted_colour, labels = plain_numbers, ...
  )
}

# White to red, from zero to the largest of `values`.
scale_fill_positive <- function(values, title, ...) {
  sizes <- values[is.finite(values) & values > 0]
  ggplot2::scale_fill_gradientn(
    name = title, limits = c(0, if (length(sizes) > 0) max(sizes) else 1),
    colours = c("#F7F7F7", "#F4A582", "#B2182B"), oob = scales::squish,
    na.value = muted_colour, labels = plain_numbers, ...
  )
}

side_colours <- c(
  "Below zero" = plot_colours[["blue"]], "Includes zero" = muted_colour,
  "Above zero" = plot_colours[["red"]]
)

interval_side <- function(lower, upper) {
  factor(2 + (lower > 0) - (upper < 0), 1:3, names(side_colours))
}

scale_fill_side <- function(level) {
  ggplot2::scale_fill_manual(
    name = paste(as_percent(level), "interval"), values = side_colours
  )
}

zero_line <- function() {
  ggplot2::geom_vline(xintercept = 0, colour = "grey55", linewidth = 0.3)
}

faint_line <- function() {
  ggplot2::element_line(colour = "grey93", linewidth = 0.3)
}

whole_breaks <- function(limits) {
  unique(round(few_breaks(limits)))
}

plain_numbers <- function(x) {
  format(x, big.mark = " ", scientific = 5, trim = TRUE, drop0trailing = TRUE)
}

# About three breaks, and never one alone, which would give no scale.
few_breaks <- function(limits) {
  breaks <- pretty(limits, 3)
  inside <- sum(breaks >= min(limits) & breaks <= max(limits))
  if (inside > 1) breaks else pretty(limits, 5)
}

# The x axis of a small panel.
scale_x_compact <- function() {
  ggplot2::scale_x_continuous(
    breaks = few_breaks, labels = plain_numbers,
    guide = ggplot2::guide_axis(check.overlap = TRUE)
  )
}

facet_panels <- function(scales = "fixed", ncol = NULL, width = 32) {
  ggplot2::facet_wrap(
    ggplot2::vars(.data$panel),
    scales = scales, ncol = ncol,
    labeller = ggplot2::as_labeller(function(x) short_label(x, width))
  )
}

# A factor whose levels are in the order of their first appearance.
in_order <- function(x) {
  factor(x, unique(x))
}

# Long names lose their middle, as related ones often differ only at the end.
short_label <- function(x, width = 50) {
  x <- as.character(x)
  long <- which(nchar(x) > width)
  end <- width %/% 3
  x[long] <- paste0(
    substr(x[long], 1, width - end - 3), "...",
    substring(x[long], nchar(x[long]) - end + 1)
  )
  drawable(x)
}

greek_letters <- c(
  "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota",
  "kappa", "lambda", "mu", "nu", "xi", "omicron", "pi", "rho", "sigma", "sigma",
  "tau", "upsilon", "phi", "chi", "psi", "omega"
)

# Text that the open device can draw. `pdf()` and `postscript()` know only
# Latin-1, so there a Greek letter is spelt out and any other gives its code.
# Scales and aesthetics call this as the plot is drawn, not as it is made.
drawable <- function(x) {
  if (!names(grDevices::dev.cur()) %in% c("pdf", "postscript")) {
    return(x)
  }
  x <- enc2utf8(x)
  for (i in seq_along(greek_letters)) {
    x <- gsub(intToUtf8(0x3B0 + i), greek_letters[i], x, fixed = TRUE)
  }
  enc2utf8(iconv(x, "UTF-8", "latin1", sub = "Unicode"))
}

# A title is fixed before a device is open, so its Greek letters become
# plotmath symbols, which every device has. The rest stays plain strings.
drawable_title <- function(title) {
  codes <- utf8ToInt(enc2utf8(title %||% ""))
  greek <- match(codes - 0x3B0, seq_along(greek_letters))
  if (all(is.na(greek))) {
    return(title)
  }
  parts <- as.list(intToUtf8(codes, multiple = TRUE))
  parts[!is.na(greek)] <- lapply(greek_letters[greek[!is.na(greek)]], as.name)
  as.expression(as.call(c(quote(paste), parts)))
}
