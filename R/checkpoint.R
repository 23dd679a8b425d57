# A checkpoint is a folder:
#   checkpoint                           the data and settings that it is for
#   sweeps-0-2000/chain-1-state          a chain at rest, without its draws
#   sweeps-0-2000/chain-1-draws-1-40     its draws, in append-only batches
#   stage-0-2500/, stage-2500-4000/      the same for each stage of a default
#                                        run (run-stages.R), from format 3 on
#   fast/chain-1-state                   in their place, a fast fit at rest
#   programs/chain-1-state               or a fit of programs
# `extend_fit()` adds a folder such as sweeps-2000-2500. A state is written
# after the batches that it lists, so a kill at any moment leaves a whole one.

manifest_name <- "checkpoint"

# Writing or reading a batch of draws takes copies of it in memory.
batch_bytes <- 5e7

# Checks or makes the checkpoint at `path`, and returns the folder for this
# run's chains. Like the functions below, it does nothing for NULL.
open_checkpoint <- function(path, model, settings, first_sweep,
                            staged = FALSE) {
  if (is.null(path)) {
    return(NULL)
  }
  stored <- read_manifest(path)
  wanted <- describe_run(model, settings)
  if (first_sweep > 0 && is.null(settings$max_iter)) {
    # An extension belongs to any run that it can have grown from.
    wanted$settings$iter <- stored$settings$iter %||% first_sweep
  }
  more_passes <- settings$method != "mcmc" &&
    isTRUE(settings$max_passes > stored$settings$max_passes)
  if (more_passes) stored$settings$max_passes <- settings$max_passes
  if (!is.null(stored)) check_same_run(stored, wanted, path)
  if (more_passes) reopen_fast_fit(file.path(path, settings$method), settings)
  if (is.null(stored) || more_passes) {
    write_record(stored %||% wanted, file.path(path, manifest_name))
  }
  folder <- file.path(normalizePath(path), if (settings$method != "mcmc") {
    settings$method
  } else {
    sweeps_folder(first_sweep, settings$iter, staged)
  })
  check_writable(folder)
  folder
}

sweeps_folder <- function(first, last, staged) {
  sprintf("%s-%.0f-%.0f", if (staged) "stage" else "sweeps", first, last)
}

# The sweeps of a default run's `stages` that all chains have saved.
saved_stage_sweeps <- function(path, stages, chains) {
  if (is.null(path)) {
    return(0)
  }
  folders <- file.path(path, sweeps_folder(stages$first, stages$iter, TRUE))
  min(vapply(seq_len(chains), function(index) {
    states <- Filter(file.exists, chain_file(folders, index, "state"))
    if (length(states) == 0) 0 else sweeps_done(read_record(rev(states)[1]))
  }, 0))
}

# A fast fit that ran out of passes is unfinished once it is allowed more.
reopen_fast_fit <- function(folder, settings) {
  chain <- load_chain(1, folder)
  if (isTRUE(chain$state$change >= settings$tolerance)) {
    chain$state$finished <- 0
    save_chain(folder, 1, chain, chain$batches)
  }
}

stored_seed <- function(path) {
  if (!is.null(path)) read_manifest(path)$settings$seed
}

# A checkpoint keeps the rules that chose its genes. Format 1 had only these.
stored_gene_choice <- function(path) {
  manifest <- if (!is.null(path)) read_manifest(path)
  if (!is.null(manifest)) {
    manifest$gene_choice %||% gene_choice("deviance", all_rows = TRUE)
  }
}

# NULL where there is nothing yet.
read_manifest <- function(path) {
  manifest <- file.path(path, manifest_name)
  if (is_record(manifest)) {
    stored <- read_record(manifest)
    stored$settings <- migrate_settings(stored$settings)
    return(stored)
  }
  contents <- list.files(path, all.files = TRUE, no.. = TRUE)
  of_chains <- "^((sweeps|stage)-[0-9]+-[0-9]+|fast|programs)$"
  if (any(grepl(of_chains, contents))) abort_damaged(manifest)
  if (utils::file_test("-f", path) || !all(is_unfinished(contents))) {
    abort_cosin(c(
      "{.arg checkpoint} is {.file {path}}, which holds something else.",
      i = "It was left alone. Give the path of a new or empty folder."
    ))
  }
  NULL
}

# All that decides the draws. The chains hold a hash of the counts themselves.
describe_run <- function(model, settings) {
  free <- c("checkpoint_seconds", "tracked_share", "prior")
  # In a default run these change from stage to stage, as its limit decides.
  if (!is.null(settings$max_iter)) free <- c(free, "iter", "thin")
  list(
    data = list(
      genes = model$genes,
      cells = model$cells,
      counts = c(model$nonzeros, model$recipe$total),
      covariates = model$x,
      `random terms` = model$groups,
      `meta-covariates` = model$w_t,
      pathways = list(model$w_b@i, model$w_b@p, model$w_b@x),
      signatures = model$signatures
    ),
    gene_choice = model$recipe$gene_choice,
    settings = c(settings[setdiff(names(settings), free)], settings$prior)
  )
}

check_same_run <- function(stored, wanted, path) {
  differing <- function(part, tolerance) {
    same <- function(name) {
      isTRUE(all.equal(
        stored[[part]][[name]], wanted[[part]][[name]],
        tolerance = tolerance
      ))
    }
    Filter(Negate(same), names(wanted[[part]]))
  }
  # Another machine may round a covariate's last bits differently.
  other <- c(differing("data", 1e-12), differing("settings", 0))
  if (length(other) > 0) {
    abort_cosin(c(
      "The checkpoint in {.file {path}} is of another run, which differs in
       {first_few(other)}.",
      i = "It was left alone. Repeat the first call, or give another folder.",
      i = if ("iter" %in% other) "To add sweeps, use {.fn extend_fit}."
    ))
  }
}

chain_file <- function(folder, index, part) {
  file.path(folder, paste0("chain-", index, "-", part))
}

# The saved chain with its draws and the names of their `batches`, or NULL.
load_chain <- function(index, folder) {
  if (is.null(folder) || !file.exists(chain_file(folder, index, "state"))) {
    return(NULL)
  }
  chain <- read_record(chain_file(folder, index, "state"))
  batches <- lapply(names(chain$batches), function(batch) {
    read_record(chain_file(folder, index, batch))
  })
  chain$draws <- c(list(), unlist(batches, recursive = FALSE))
  chain
}

# `batches` has the sizes of those already written. Returns it, with the new.
save_chain <- function(folder, index, chain, batches) {
  if (is.null(folder)) {
    return(NULL)
  }
  batches <- batches %||% integer()
  fresh <- which(seq_along(chain$draws) > sum(batches))
  bytes <- vapply(chain$draws[fresh], function(draw) sum(lengths(draw)), 0)
  for (own in split(fresh, cumsum(bytes) %/% batch_bytes)) {
    batch <- paste("draws", min(own), max(own), sep = "-")
    write_record(chain$draws[own], chain_file(folder, index, batch))
    batches[batch] <- length(own)
  }
  chain$draws <- NULL
  chain$batches <- batches
  write_record(chain, chain_file(folder, index, "state"))
  batches
}
