# The transport of messages to one worker is a list of functions:
#   send(fun, arguments, tag)  asks for a call
#   wait(seconds)              whether to receive now; safe to interrupt
#   receive(seconds)           the next reply, with its `value` and `tag`; a
#                              socket fails if it stalls for that long
#
# Transports write the messages of parallel's back-end interface themselves, in
# the form that `?parallel::sendData` documents in recent versions of R. The
# functions for users, such as `clusterApply()`, cannot serve: they send and
# wait in one call, which Ctrl-C breaks off even where interrupts are suspended,
# and the next call then takes the unread reply for its own. On a default socket
# cluster they also stall twice for 40 ms on a request: see
# `socket_transport()`.
open_transport <- function(node) {
  if (inherits(node, socket_nodes)) {
    socket_transport(node$con)
  } else if (inherits(node, "MPInode")) {
    mpi_transport(node)
  } else {
    generic_transport(node)
  }
}

socket_nodes <- c("SOCKnode", "SOCK0node")

# R 4.2 has these two generics too, but does not export them. A back end need
# not return the tag.
generic_transport <- function(node) {
  generics <- asNamespace("parallel")
  last <- NULL
  list(
    send = function(fun, arguments, tag) {
      last <<- tag
      generics$sendData(node, call_message(fun, arguments, NULL))
    },
    wait = function(seconds) TRUE,
    receive = function(seconds = Inf) {
      list(value = generics$recvData(node)$value, tag = last)
    }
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
mpi_transport <- function(node) {
  list(
    send = function(fun, arguments, tag) {
      Rmpi::mpi.send(serialize(call_message(fun, arguments, tag), NULL),
        type = 4, dest = node$rank, tag = node$SENDTAG, comm = node$comm
      )
    },
    wait = function(seconds) TRUE,
    receive = function(seconds = Inf) snow::recvData(node)
  )
}

# R writes a message to a socket in pieces of a few kilobytes. TCP holds a short
# piece until the one before is acknowledged, and the receiver puts that off for
# 40 ms unless it gets a full packet or has something to send. So a request goes
# out in one piece that fills a packet, and the start of a reply is answered
# with a message that workers ignore.
socket_transport <- function(connection) {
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
    receive = function(seconds = Inf) {
      if (is.finite(seconds)) {
        usual <- socketTimeout(connection, ceiling(seconds))
        on.exit(socketTimeout(connection, usual))
      }
      serialize(list(type = "ACKNOWLEDGE"), connection)
      unserialize(connection)
    }
  )
}

# More than the largest packet, which is that between processes of one machine.
packet_bytes <- 7e4
