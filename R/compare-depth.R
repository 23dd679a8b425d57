# A guard against differences that come from sequencing depth. One slope for
# each gene removes most of its effect on the scores, but not all.

# Depths that differ by no more than this ratio gave no false findings, in the
# trial that docs/samples.md describes.
depth_ratio_limit <- 1.25

downsampling_remedy <- "Downsample the deeper samples' counts to the others'
  depth, as {.fn scuttle::downsampleBatches} does, and fit again. Trust the
  differences that remain."

# Warns of each tested column that depth follows in half of the groups or more.
# Depth that differs in a few cell types alone is likely to be their biology.
warn_unequal_depth <- function(study, model) {
  recipe <- model$recipe$design
  scale <- (recipe$depth %||% recipe$rules[["log_depth"]])$scale
  if (is.null(scale) || !"log_depth" %in% colnames(model$x)) {
    return(invisible())
  }
  depth <- model$x[, "log_depth", drop = FALSE] * scale
  effects <- do.call(rbind, lapply(sample_means(study, depth), function(group) {
    layout <- sample_layout(study$design, group$samples)
    tested <- intersect(study$tested, layout$replicated)
    if (length(tested) > 0) sample_effects(group, layout, tested, c(0.05, 0.95))
  }))
  for (column in unique(effects$term)) {
    own <- effects[effects$term == column, ]
    ratios <- exp(abs(own$estimate) * diff(range(study$design$x[, column])))
    differs <- ratios > depth_ratio_limit & own$p_value < 0.05
    if (mean(differs) >= 0.5) {
      warn_cosin(c(
        "Sequencing depth differs by a factor of
         {round(stats::median(ratios[differs]), 1)} with {first_few(column)}.
         That alone can shift scores, so a difference may be technical.",
        i = downsampling_remedy
      ))
    }
  }
}
