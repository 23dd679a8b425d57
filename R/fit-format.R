# The version of the format of fits and checkpoints. Every later release must
# open every earlier format: raise this with any change of layout, migrate
# below, and add fixtures beside the old ones.
format_version <- 3L

check_format <- function(version, what) {
  if (version > format_version) {
    abort_cosin(c(
      "This {what} has format version {version}, and this sccosin knows up to
       {format_version}.",
      i = "It was made by a newer version. Update sccosin to open it."
    ))
  }
}

# A fit of any earlier format in the current one, with the same values. Every
# accessor of an old fit pays for this, so it reads the draws only once.
migrate_fit <- function(fit) {
  if (fit$format_version < 2) {
    fit$version <- "0.99.0"
    fit$settings <- migrate_settings(fit$settings)
    fit$factors$reliability <- fit$factors$stability
    fit$factors$loadings$representative <- representative_loadings(fit)
    fit$summaries <- draw_summaries(fit)
  }
  # Format 3 only adds parts, which an older fit does without.
  fit$format_version <- format_version
  fit
}

# The settings of a fit or a checkpoint. Format 1 had only the sampler.
migrate_settings <- function(settings) {
  added <- list(tolerance = 1e-4, max_passes = 100, method = "mcmc")
  c(settings, added[setdiff(names(added), names(settings))])
}

from_format_1 <- function(fit) {
  identical(fit[["version"]], "0.99.0")
}

# The order of 1 to `n` that gave a fit of format 1 its random gene sets. It
# stays so that such a fit's enrichment intervals do. The prime is below 2^26,
# so the arithmetic is exact and the same on every machine.
format_1_order <- function(n, draw) {
  prime <- 67108859
  key <- (seq_len(n) * 40503 + draw * 15485863) %% prime
  for (offset in c(draw, 7919, 104729)) key <- (key^2 + offset) %% prime
  order(key)
}
