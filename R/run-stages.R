# A default run of the sampler goes in stages, and ends after the first whose
# draws meet the stopping rule. Each stage doubles the sweeps after warm-up and
# the thinning, so the run has the same number of draws wherever it ends. The
# stages depend on the settings alone, and the rule on the draws alone.
#
# `settings$max_iter` marks such a run, and is its limit. Its fit has the `iter`
# and `thin` of its last stage.

# The fewest sweeps after warm-up on which the chains are judged.
shortest_stage <- 1000

# The effective draws that 95% of beta and of sigma^2 must have. With fewer,
# the ends of their intervals are noisy, and the intervals too short.
stopping_ess <- 200

# Whether a call that gives no length may stop early. A checkpoint of a run of
# fixed length, as all of formats 1 and 2 are, carries on to that length.
may_stop_early <- function(checkpoint) {
  manifest <- if (!is.null(checkpoint)) read_manifest(checkpoint)
  is.null(manifest) || !is.null(manifest$settings$max_iter)
}

# Each stage's `first` sweep, and its `iter` and `thin`. One chain has no other
# to agree with, and so a single stage.
plan_stages <- function(settings) {
  sampled <- settings$max_iter - settings$warmup
  parts <- 2^(floor(log2(settings$thin)):0)
  usable <- settings$chains > 1 & settings$thin %% parts == 0 &
    sampled / parts >= shortest_stage
  parts <- parts[usable | parts == 1]
  iter <- settings$warmup + sampled / parts
  data.frame(
    first = c(0, utils::head(iter, -1)), iter = iter,
    thin = settings$thin / parts
  )
}

# The fit of a default run. One that carries on from a checkpoint reads its
# finished stages, and judges them again.
sample_in_stages <- function(model, settings, resources) {
  stages <- plan_stages(settings)
  saved <- saved_stage_sweeps(resources$checkpoint, stages, settings$chains)
  chains <- vector("list", settings$chains)
  for (i in seq_len(nrow(stages))) {
    settings[c("iter", "thin")] <- stages[i, c("iter", "thin")]
    # Whether this call's own sweeps start in this stage.
    resources$stage <- list(
      opening = stages$first[i] <= saved && saved < settings$iter
    )
    chains <- run_chains(model, settings, resources, chains)
    fit <- sampled_fit(model, settings, chains, resources$threads)
    last <- i == nrow(stages)
    if (last || meets_stopping_rule(fit, resources$threads)) break
    fit <- NULL
    chains <- lapply(chains, halve_draws)
  }
  fit$stopped_early <- !last
  inform_cosin("{stopping_line(fit)}")
  fit
}

# All that `diagnose()` asks for, and more effective draws.
meets_stopping_rule <- function(fit, threads) {
  table <- convergence_table(fit, threads)
  with_intervals <- table$quantity %in% c("beta", "sigma2")
  isTRUE(all(
    table$converged >= agreement_wanted, table$ess_median >= ess_wanted,
    table$ess_low[with_intervals] >= stopping_ess
  ))
}

# Keeps the second of each pair of a chain's draws. Its draw of highest
# likelihood stays in either case, as the cells hold their scores in that one.
halve_draws <- function(chain) {
  kept <- seq(2, length(chain$draws), by = 2)
  best <- which.max(vapply(chain$draws, `[[`, 0, "log_lik"))
  kept[ceiling(best / 2)] <- best
  chain$draws <- chain$draws[kept]
  # The weight of the sweeps so far in the chain's running moments.
  chain$state$kept <- as.double(length(kept))
  chain
}

# How a default run ended, or NULL for any other.
stopping_line <- function(fit) {
  early <- fit[["stopped_early"]]
  sweeps <- count_of(fit$settings$iter, "sweep")
  if (isTRUE(early)) {
    paste0(
      "Sampling stopped after ", sweeps, " of at most ",
      big_number(fit$settings$max_iter),
      ": the chains agreed and had enough effective draws."
    )
  } else if (isFALSE(early)) {
    paste0("Sampling ran to its limit of ", sweeps, ".")
  }
}
