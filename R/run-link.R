# Calls functions on all workers of a cluster, over the cluster's own transport.
#
# `parallel::clusterCall()` will not do: Ctrl-C breaks off its wait even where
# interrupts are suspended, and leaves replies unread and a sweep half done.
# Here the first Ctrl-C is held until the sweep has ended; a second gives up.
open_link <- function(cluster, checkpoint) {
  lines <- lapply(cluster, open_line)
  name <- basename(tempfile("sccosin"))
  calls <- 0
  slowest <- 0
  held <- FALSE
  sound <- TRUE

  give_up <- function() allowInterrupts(rlang::interrupt())
  hold <- function(interrupt) {
    if (held) give_up()
    held <<- TRUE
    FALSE
  }
  # Leaves no Ctrl-C pending, as it would break off the next message.
  catch_up <- function() {
    tryCatch(allowInterrupts(Sys.sleep(0)), interrupt = hold)
  }
  receive <- function(line, tag, began) {
    while (!tryCatch(line$wait(1), interrupt = hold)) {
      # A worker that took the Ctrl-C too may have dropped the request.
      if (held && now() - began > 5 + 3 * slowest) give_up()
    }
    catch_up()
    reply <- line$receive()
    # Any other reply is to a call that was given up.
    if (identical(reply$tag, tag)) reply["value"] else receive(line, tag, began)
  }
  # `arguments(i)` gives worker i's, so that only one's are in memory at once.
  call <- function(fun, arguments) {
    sound <<- FALSE
    calls <<- calls + 1
    tag <- paste(name, calls)
    began <- now()
    replies <- lapply(seq_along(lines), function(i) {
      given <- arguments(i)
      catch_up()
      tryCatch(lines[[i]]$send(fun, given, tag), error = identity)
    })
    # Every reply is read, even after a failure, to leave the others usable.
    for (i in which(!vapply(replies, inherits, NA, "error"))) {
      replies[i] <- tryCatch(receive(lines[[i]], tag, began), error = list)
    }
    slowest <<- max(slowest, now() - began)
    sound <<- TRUE
    check_replies(replies, checkpoint)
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

check_replies <- function(replies, checkpoint) {
  for (reply in replies) {
    if (inherits(reply, "try-error")) reply <- simpleError(unclass(reply))
    if (inherits(reply, "error")) abort_worker(reply, checkpoint)
  }
  replies
}
