# A guard against differences that come from sequencing depth. One slope for
# each gene removes most of its effect on the scores, but not all, and with it
# some of any effect that depth follows.

# Depths that differ by no more than this ratio gave no false findings, in the
# trial that docs/samples.md describes.
depth_ratio_limit <- 1.25

depth_remedy <- "Downsample the deeper samples' counts to the others' depth, as
  {.fn scuttle::downsampleBatches} does, and fit again. Trust the differences
  that remain."

# `ratios` is from `depth_ratios()`.
unequal_depth <- function(column, ratios) {
  if (column %in% names(ratios)) {
    problem(
      "Sequencing depth differs by a factor of {round(ratios[[column]], 1)} with
       {first_few(column)}. That alone can shift scores, so a difference may be
       technical."
    )
  }
}

# The median ratio of depths, for each column that depth follows in half of the
# groups or more. Depth that differs in a few cell types alone is likely to be
# their biology.
depth_ratios <- function(study, model) {
  recipe <- model$recipe$design
  scale <- (recipe$depth %||% recipe$rules[["log_depth"]])$scale
  if (is.null(scale) || !"log_depth" %in% colnames(model$x)) {
    return(NULL)
  }
  means <- sample_means(study, model$x[, "log_depth", drop = FALSE] * scale)
  effects <- group_effects(means, group_layouts(study, means), c(0.05, 0.95))
  unlist(lapply(stats::setNames(nm = unique(effects$term)), function(column) {
    own <- effects[effects$term == column, ]
    ratios <- exp(abs(own$estimate) * diff(range(study$design$x[, column])))
    differs <- ratios > depth_ratio_limit & own$p_value < 0.05
    if (mean(differs) >= 0.5) stats::median(ratios[differs])
  }))
}
