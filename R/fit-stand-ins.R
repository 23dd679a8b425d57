# What stands in for the score draws of the cells that keep none.
#
# Factors turn among themselves and trade with the covariates from draw to draw,
# so a draw's loadings times the mean scores would shrink the signal. Instead,
# the tracked cells tell how each draw's scores follow from their features.

# The covariates, and the mean scores over the draws that have each factor.
cell_features <- function(fit, cells) {
  scores <- fit$factors$scores$mean[cells, , drop = FALSE]
  present <- tabulate(abs(unlist(fit$factors$alignment)), ncol(scores))
  cbind(
    fit$model$x[cells, , drop = FALSE],
    scores * rep(n_draws(fit) / pmax(present, 1), each = nrow(scores))
  )
}

# For each of `draws` in turn, a column for each of `factors`: the weights that
# turn `cell_features()` into scores. No columns if all `cells` are tracked.
# A ridge, as heavy as one cell, leans towards the mean scores themselves.
stand_in_weights <- function(fit, cells, factors = seq_along(factor_names(fit)),
                             draws = seq_len(n_draws(fit))) {
  used <- spread(length(fit$tracked), 2000)
  features <- cell_features(fit, fit$tracked[used])
  if (all(cells %in% fit$tracked) || length(factors) == 0) {
    return(matrix(0, ncol(features), 0))
  }
  size <- sqrt(colMeans(features^2))
  size[size == 0] <- 1
  scaled <- t(features) / size
  regress <- solve(tcrossprod(scaled) + diag(length(size)), scaled) / size
  own <- ncol(fit$model$x) + factors
  plain <- diag(length(size))[, own, drop = FALSE]
  do.call(cbind, lapply(draws, function(draw) {
    scores <- parameter_draws(fit, "eta", used, factors, draw)
    plain + regress %*% (matrix(scores, length(used)) - features[, own])
  }))
}

# Every cell's scores in one draw, or what stands in for them.
draw_scores <- function(fit, draw) {
  cells <- seq_along(fit$model$cells)
  weights <- stand_in_weights(fit, cells, draws = draw)
  scores <- fit$factors$scores$mean
  if (ncol(weights) > 0) scores[] <- cell_features(fit, cells) %*% weights
  scores[fit$tracked, ] <- parameter_draw(fit, "eta", draw)
  scores
}
