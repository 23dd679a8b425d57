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

# The line to one worker is a list of functions:
#   send(fun, arguments, tag)  asks for a call
#   wait(seconds)              whether to receive now; safe to interrupt
#   receive()                  the next reply, with its `value` and `tag`
open_line <- function(node) {
  if (inherits(node, c("SOCKnode", "SOCK0node"))) {
    return(socket_line(node$con))
  }
  if (inherits(node, "MPInode")) {
    return(mpi_line(node))
  }
  transport <- asNamespace("parallel")
  last <- NULL
  list(
    send = function(fun, arguments, tag) {
      last <<- tag
      transport$sendCall(node, fun, arguments)
    },
    wait = function(seconds) TRUE,
    receive = function() list(value = transport$recvResult(node), tag = last)
  )
}

# A call, as the workers of parallel and snow take it.
call_message <- function(fun, arguments, tag) {
  list(
    type = "EXEC",
    data = list(fun = fun, args = arguments, return = TRUE, tag = tag)
  )
}

# snow's own way to send collects the garbage after each message, which takes a
# tenth of a second for each worker in turn.
mpi_line <- function(node) {
  list(
    send = function(fun, arguments, tag) {
      Rmpi::mpi.send(serialize(call_message(fun, arguments, tag), NULL),
        type = 4, dest = node$rank, tag = node$SENDTAG, comm = node$comm
      )
    },
    wait = function(seconds) TRUE,
    receive = function() snow::recvData(node)
  )
}

# R writes a message to a socket in pieces of a few kilobytes. TCP holds a short
# piece until the one before is acknowledged, and the receiver puts that off for
# 40 ms unless it gets a full packet or has something to send. So a request goes
# out in one piece that fills a packet, and the start of a reply is answered
# with a message that workers ignore.
socket_line <- function(connection) {
  list(
    send = function(fun, arguments, tag) {
      message <- call_message(fun, arguments, tag)
      size <- as.numeric(utils::object.size(arguments))
      # One piece is a copy, which a worker's cells are too large for.
      if (size > 1e7) {
        return(serialize(message, connection))
      }
      message$padding <- raw(max(0, packet_bytes - size))
      writeBin(serialize(message, NULL), connection)
    },
    wait = function(seconds) {
      ready <- socketSelect(list(connection), timeout = seconds)
      # Time for the worker to hand the rest of its reply to the system.
      if (ready) Sys.sleep(5e-4)
      ready
    },
    receive = function() {
      serialize(list(type = "ACKNOWLEDGE"), connection)
      unserialize(connection)
    }
  )
}

# More than the largest packet, which is that between processes of one machine.
packet_bytes <- 7e4
