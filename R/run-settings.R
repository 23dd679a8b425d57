# A run has settings, which decide its draws and are saved with them, and
# resources, which decide only where and how loudly it runs.

# `iter` and `warmup`, or NULL where the number of cells is to decide them.
given_length <- function(iter, warmup, checkpoint) {
  if (is.null(iter) && is.null(warmup)) {
    stored <- if (!is.null(checkpoint)) read_manifest(checkpoint)$settings
    # The first release's defaults, under which its checkpoints carry on.
    if (!identical(c(stored$iter, stored$warmup), c(2000, 1000))) {
      return(NULL)
    }
  }
  iter <- check_whole(iter %||% 2000, min = 1, max = 1e9, arg = "iter")
  list(iter = iter, warmup = warmup %||% (iter %/% 2))
}

run_settings <- function(prior, control, iter, warmup, thin, chains, seed,
                         method = "mcmc") {
  check_whole(iter, min = 1, max = 1e9)
  check_whole(warmup, min = 0)
  check_whole(thin, min = 1, allow_null = TRUE)
  check_whole(chains, min = 1, max = 1000)
  check_seed(seed)
  thin <- thin %||% default_thin(iter - warmup)
  if (iter - warmup < thin) {
    abort_cosin(c(
      "No draw would be kept of {count_of(iter, 'sweep')}, with
       {big_number(warmup)} of warm-up and a {.arg thin} of {thin}.",
      i = "{.arg iter} includes the warm-up. Raise it, or lower {.arg warmup}
           or {.arg thin}."
    ))
  }
  settings <- c(
    list(
      iter = iter, warmup = warmup, thin = thin, chains = chains, seed = seed,
      prior = remade(prior, "cosin_prior")
    ),
    remade(control, "cosin_control"),
    list(method = method)
  )
  # Products of integers overflow, and 100L must make the same run as 100.
  plain <- function(x) if (is.numeric(x)) as.double(x) else as.vector(x)
  settings <- rapply(settings, plain, how = "replace")
  check_draw_count(settings, "Raise `thin`.")
  settings
}

default_thin <- function(sweeps) {
  max(1, round(sweeps / 250))
}

draws_to_keep <- function(settings) {
  settings$chains * ((settings$iter - settings$warmup) %/% settings$thin)
}

check_draw_count <- function(settings, remedy) {
  check_limit(draws_to_keep(settings), "draws", "draws to keep", remedy)
}

check_seed <- function(seed) {
  check_whole(seed, min = -2^53, max = 2^53, allow_null = TRUE)
}

random_seed <- function() {
  as.double(sample.int(.Machine$integer.max, 1))
}

# Checks a list again through the function that makes it, as it may have been
# edited since.
remade <- function(x, maker, arg = rlang::caller_arg(x)) {
  if (!inherits(x, maker) || !all(names(x) %in% names(formals(maker)))) {
    abort_cosin(c(
      "{.arg {arg}} must be made by {.fn {maker}}.",
      i = "For example, {.code {arg} = {maker}()}."
    ))
  }
  unclass(do.call(maker, unclass(x)))
}

# Fills in the settings that depend on the data or on a checkpoint.
complete_settings <- function(settings, model, resources) {
  genes <- length(model$genes)
  most <- min(settings$k_max, genes, length(model$cells))
  programs <- settings$method == "programs"
  settings$k_init <- settings$k_init %||%
    min(if (programs) first_programs else floor(4 * log(genes)), most)
  settings$k_max <- max(most, settings$k_init)
  settings$seed <- settings$seed %||%
    stored_seed(resources$checkpoint) %||% random_seed()
  if (programs) {
    check_program_memory(model, settings, resources)
  } else if (settings$method == "fast") {
    check_fast_memory(model, settings, resources)
  } else {
    settings$tracked_share <- plan_memory(model, settings, resources)
  }
  settings
}

check_fast_memory <- function(model, settings, resources) {
  factors <- if (settings$adapt) settings$k_max else settings$k_init
  hessians <- length(model$genes) * (ncol(model$x) + factors + 2)^2 / 2
  # Each thread holds a set of Hessians for each level of the tree of blocks.
  depth <- log2(2 + length(model$cells) / 128)
  check_memory(
    (if (is.null(resources$cluster)) 12 * model$nonzeros else 0) +
      64 * length(model$cells) * factors +
      hessians * (32 + 4 * resources$threads * depth),
    "This fit",
    paste(
      "Lower `ntop` or `threads`, lower `k_max` in cosin_control(), use fewer",
      "terms in `design`, or spread the cells over a `cluster`."
    )
  )
}

# The number of programs is not known yet, and is taken as that of a usual fit.
check_program_memory <- function(model, settings, resources) {
  programs <- settings$k_init + n_signatures(model)
  genes <- length(model$genes)
  terms <- ncol(model$x)
  levels <- sum(vapply(model$groups, nlevels, 0))
  sums <- max(
    min(genes, 3000)^2 / 2, genes * (terms^2 / 2 + levels * (2 + terms)),
    5 * genes * programs
  )
  depth <- log2(2 + length(model$cells) / 128)
  check_memory(
    (if (is.null(resources$cluster)) 12 * model$nonzeros else 0) +
      100 * length(model$cells) * programs +
      sums * (16 + 4 * resources$threads * depth),
    "This fit",
    paste(
      "Lower `ntop` or `threads`, use fewer terms in `design`, or fit some of",
      "the cells and use `project_cells()` for the rest."
    )
  )
}

run_resources <- function(threads, back_end, cluster, checkpoint, verbose) {
  if (!is.null(back_end) && !methods::is(back_end, "BiocParallelParam")) {
    abort_argument(
      back_end, "BPPARAM", "a BiocParallel back end such as SnowParam(2)", TRUE
    )
  }
  usable <- inherits(cluster, "cluster") && length(cluster) > 0
  if (!is.null(cluster) && !usable) {
    abort_argument(cluster, "cluster", "from parallel::makeCluster()", TRUE)
  }
  if (inherits(back_end, "SerialParam")) back_end <- NULL
  if (!is.null(back_end) && !is.null(cluster)) {
    abort_cosin(c(
      "{.arg BPPARAM} and {.arg cluster} cannot be used together.",
      i = "Use {.arg BPPARAM} to spread the chains, or {.arg cluster} to spread
           the cells."
    ))
  }
  check_string(checkpoint, allow_null = TRUE)
  list(
    threads = check_threads(threads), back_end = back_end, cluster = cluster,
    checkpoint = checkpoint, verbose = check_flag(verbose),
    # Workers do not see this process's options.
    instructions = getOption("sccosin.instructions")
  )
}
