# Draws man/figures/README-interferon.png, from a fit of the interferon study.
#
#   Rscript tools/readme-figure.R
#
# Run it from the repository's root, with sccosin installed. bench/data.R says
# where the data are looked for.

source("bench/data.R")
fit <- sccosin::find_programs(read_interferon(), seed = 1, verbose = FALSE)
factors <- utils::head(summary(fit)$factors, 14)
genes <- vapply(strsplit(factors$top_genes, ", ", fixed = TRUE), function(top) {
  toString(utils::head(top, 4))
}, "")
labels <- stats::setNames(paste0(factors$factor, ": ", genes), factors$factor)

figure <- sccosin::plot_activity(fit, c("cell_type", "condition"),
  factors = factors$factor
) +
  ggplot2::scale_y_discrete(labels = labels) +
  ggplot2::labs(caption = NULL)
ggplot2::ggsave("man/figures/README-interferon.png", figure,
  width = 10, height = 5, dpi = 100, bg = "white"
)
