# Cells held by the workers of a cluster: a holder as in run-cells.R. Each
# worker gets a run of whole blocks once, and then only answers requests.
hold_on_cluster <- function(model, y_max, resources) {
  total <- length(model$cells)
  parts <- share_cells(total, length(resources$cluster))
  link <- open_link(resources$cluster[seq_along(parts)], resources$checkpoint)
  check_workers(link)
  link$call(worker_open, function(i) {
    cells <- parts[[i]]
    list(
      slice_cells(model$counts, cells), model$x[cells, , drop = FALSE], y_max,
      cells[1] - 1, total, resources$threads
    )
  })

  chains <- 0
  failure <- NULL
  list(
    cells = function(saved, columns) {
      chain <- chains <<- chains + 1
      link$call(worker_add_chain, function(i) {
        ends <- (range(parts[[i]]) - c(1, 0)) * (length(saved) / total)
        list(chain, saved[seq(ends[1] + 1, ends[2])], columns)
      })
      # Rust calls this, and no error or interrupt may jump over Rust.
      function(request) {
        remember <- function(condition) {
          failure <<- condition
          NULL
        }
        tryCatch(
          link$call(worker_answer, function(i) list(chain, request)),
          error = remember, interrupt = remember
        )
      }
    },
    check_interrupt = link$check_interrupt,
    raise_failure = function() {
      if (inherits(failure, "interrupt")) rlang::interrupt()
      if (!is.null(failure)) rlang::cnd_signal(failure)
    },
    close = function() link$finish(worker_close)
  )
}

# The cells of each worker that gets any.
share_cells <- function(total, workers) {
  size <- rust(rust_block_size(total))
  blocks <- ceiling(total / size)
  lapply(parallel::splitIndices(blocks, min(workers, blocks)), function(own) {
    seq((min(own) - 1) * size + 1, min(max(own) * size, total))
  })
}

check_workers <- function(link) {
  find <- function(libraries) {
    .libPaths(c(.libPaths(), libraries))
    if (requireNamespace("sccosin", quietly = TRUE)) {
      getNamespaceVersion("sccosin")
    }
  }
  # It must run where the package is absent.
  environment(find) <- baseenv()
  found <- link$call(find, function(i) list(.libPaths()))
  version <- getNamespaceVersion("sccosin")
  lacking <- which(!vapply(found, identical, NA, version))
  if (length(lacking) > 0) {
    abort_cosin(c(
      "Version {version} of sccosin is not installed on these workers of
       {.arg cluster}: {first_few(lacking)}.",
      i = "Install it on every machine of the cluster."
    ))
  }
}

# What follows runs on the workers.

worker <- new.env(parent = emptyenv())

worker_open <- function(source, x, y_max, before, total, threads) {
  worker_close()
  worker$store <- load_counts(source, x, y_max, before, total)
  worker$machine <- new_machine(threads)
  NULL
}

worker_add_chain <- function(chain, saved, columns) {
  worker$shards[chain] <- list(rust(rust_shard(worker$store, saved, columns)))
  NULL
}

worker_answer <- function(chain, request) {
  # Ctrl-C in a terminal reaches local workers too, and one that took it would
  # never reply.
  suspendInterrupts({
    answer <- rust(rust_answer(worker$shards[[chain]], request, worker$machine))
    tryCatch(allowInterrupts(Sys.sleep(0)), interrupt = function(e) NULL)
    answer
  })
}

worker_close <- function() {
  release(c(worker$shards, worker$store, worker$machine))
  rm(list = ls(worker), envir = worker)
}
