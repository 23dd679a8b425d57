# Calls functions on all workers of a cluster, over the cluster's own transport.
#
# `parallel::clusterCall()` will not do: Ctrl-C breaks off its wait even where
# interrupts are suspended, and leaves replies unread and a sweep half done.
# Here the first Ctrl-C is held until the sweep has ended; a second gives up.
open_link <- function(cluster, checkpoint) {
  # The nodes of snow, MPI among them, have methods for its generics alone.
  from_snow <- inherits(cluster[[1]], c("MPInode", "NWSnode"))
  transport <- asNamespace(if (from_snow) "snow" else "parallel")
  held <- FALSE
  sound <- TRUE

  receive <- function(node) {
    tryCatch(list(transport$recvResult(node)), interrupt = function(e) {
      if (held) rlang::interrupt()
      held <<- TRUE
      receive(node)
    })
  }
  # `arguments(i)` gives worker i's, so that only one's are in memory at once.
  call <- function(fun, arguments) {
    sound <<- FALSE
    replies <- lapply(seq_along(cluster), function(i) {
      given <- arguments(i)
      tryCatch(transport$sendCall(cluster[[i]], fun, given), error = identity)
    })
    # Every reply is read, even after a failure, to leave the others usable.
    for (i in which(!vapply(replies, inherits, NA, "error"))) {
      replies[i] <- tryCatch(receive(cluster[[i]]), error = list)
    }
    sound <<- TRUE
    for (reply in replies) {
      if (inherits(reply, "try-error")) reply <- simpleError(unclass(reply))
      if (inherits(reply, "error")) abort_worker(reply, checkpoint)
    }
    replies
  }

  list(
    call = call,
    check_interrupt = function() {
      if (held) {
        held <<- FALSE
        rlang::interrupt()
      }
      Sys.sleep(0)
    },
    # A last call, whose failure must not hide the error that ended the run.
    finish = function(fun) {
      if (sound) {
        tryCatch(call(fun, function(i) list()), sccosin_error = identity)
      }
    }
  )
}
