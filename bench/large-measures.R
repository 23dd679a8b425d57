# The measurements of large.R, each of which runs in a process of its own.

source("bench/sparse-slots.R")
package <- asNamespace("sccosin")
now <- package$now

peak_memory <- function() {
  status <- "/proc/self/status"
  if (!file.exists(status)) {
    return(NA)
  }
  line <- grep("^VmHWM", readLines(status), value = TRUE)
  1024 * as.numeric(gsub("[^0-9]", "", line))
}

# Counts from the model with five factors, 8% of them above zero.
large_counts <- function(cells, genes = 1000) {
  withr::local_seed(1)
  loadings <- stats::rnorm(5 * genes, 0, 0.6) * stats::rbinom(5 * genes, 1, 0.3)
  levels <- stats::rnorm(genes, 0, 0.7)
  latent <- function(n) {
    matrix(loadings, genes) %*% matrix(stats::rnorm(5 * n), 5) + levels +
      stats::rnorm(genes * n)
  }
  zero <- stats::quantile(latent(2000), 0.92, names = FALSE)
  parts <- lapply(diff(unique(c(seq(0, cells, 2000), cells))), function(n) {
    z <- latent(n)
    at <- which(z >= zero)
    chunk_slots(at, floor(exp(z[at] - zero)), genes, n)
  })
  slots <- join_slots(parts)
  x <- package$new_dgc(slots$i, slots$p, slots$x, as.integer(genes))
  rm(parts, slots)
  gc()
  x
}

# Has the package's function `name` call `action(seconds, value, ...)` after it.
watch <- function(name, action) {
  original <- package[[name]]
  watched <- function(...) {
    began <- now()
    value <- original(...)
    action(now() - began, value, ...)
    value
  }
  utils::assignInNamespace(name, watched, package)
}

whole_fit <- function(cells, iter, warmup, chains = 2) {
  x <- large_counts(cells)
  input <- peak_memory()
  spent <- c(sample_until_done = 0, sampled_fit = 0)
  lapply(names(spent), function(name) {
    watch(name, function(seconds, ...) spent[[name]] <<- seconds)
  })
  began <- now()
  fit <- sccosin::cosin(x,
    iter = iter, warmup = warmup, thin = 1, chains = chains, seed = 1,
    threads = 2, verbose = FALSE
  )
  list(
    cells = cells, density = length(x@x) / prod(dim(x)), input = input,
    seconds = now() - began, peak = peak_memory(),
    sweep = spent[["sample_until_done"]] / (iter * chains),
    after = spent[["sampled_fit"]], size = as.numeric(utils::object.size(fit))
  )
}

short_fit <- function(cells) {
  whole_fit(cells, iter = 20, warmup = 18, chains = 1)
}

# A run whose chains have started, to be advanced sweep by sweep.
started_run <- function(cells, chains, warmup, threads, cluster = NULL) {
  settings <- package$run_settings(
    sccosin::cosin_prior(), sccosin::cosin_control(),
    iter = warmup + 250, warmup = warmup, thin = 1, chains = chains, seed = 1
  )
  resources <- package$run_resources(threads, NULL, cluster, NULL, FALSE)
  package$with_messages(FALSE, {
    model <- package$specify_model(package$as_counts(large_counts(cells)))
    settings <- package$complete_settings(settings, model, resources)
  })
  run <- package$open_run(model, settings, resources)
  for (chain in seq_len(chains)) run$add_chain(chain, NULL)
  run
}

# The median time of a sweep of one chain on one thread. Two processes with the
# same `gate` folder wait for each other before they measure.
sweeps <- function(cells, gate = NULL, count = 16) {
  run <- started_run(cells, 1, warmup = 100, threads = 1)
  if (!is.null(gate)) {
    file.create(file.path(gate, Sys.getpid()))
    deadline <- now() + 300
    while (length(list.files(gate)) < 2 && now() < deadline) Sys.sleep(0.01)
  }
  seconds <- numeric(count)
  for (i in seq_len(count)) {
    began <- now()
    steps <- run$advance(0)[[1]]
    seconds[i] <- now() - began
  }
  list(
    sweep = stats::median(seconds),
    serial = sum(steps[names(steps) != "cell pass"]) / count
  )
}

# The same on one and on two one-thread workers, which take turns.
worker_sweeps <- function(cells, count = 30) {
  clusters <- lapply(1:2, parallel::makePSOCKcluster)
  on.exit(lapply(clusters, parallel::stopCluster))
  runs <- lapply(clusters, function(cluster) {
    started_run(cells, 1, warmup = 100, threads = 1, cluster)
  })
  seconds <- replicate(count, vapply(runs, function(run) {
    system.time(run$advance(0))[["elapsed"]]
  }, 0))
  c(
    list(
      sweep = apply(seconds, 1, stats::median),
      gain = stats::median(seconds[1, ] / seconds[2, ])
    ),
    traffic(runs[[2]], clusters[[2]])
  )
}

# The bytes of the requests and answers of all workers, in a mean sweep.
traffic <- function(run, cluster, count = 4) {
  parallel::clusterEvalQ(cluster, {
    bytes <- c(0, 0)
    answer <- sccosin:::worker_answer
    utils::assignInNamespace("worker_answer", ns = "sccosin", function(...) {
      value <- answer(...)
      bytes <<- bytes + c(length(..2), length(value))
      value
    })
  })
  for (i in seq_len(count)) run$advance(0)
  bytes <- Reduce(`+`, parallel::clusterEvalQ(cluster, bytes)) / count
  list(sent = bytes[1], received = bytes[2])
}

# Saves two chains, with as many draws as they keep in 60 s at the default
# thinning of 4.
checkpoint_cost <- function(cells, chains = 2) {
  run <- started_run(cells, chains, warmup = 4, threads = 2)
  sweep <- system.time(run$advance(1e4, until = 4))[["elapsed"]] / 4
  run$advance(0)
  draws <- min(250, ceiling(60 / sweep / 4))
  folder <- tempfile()
  seconds <- system.time(for (index in seq_len(chains)) {
    chain <- run$rest(index)
    chain$draws <- rep(chain$draws, draws)
    package$save_chain(folder, index, chain, NULL)
  })[["elapsed"]]
  files <- list.files(folder, full.names = TRUE)
  list(seconds = seconds, bytes = sum(file.size(files)))
}
