# Remote calls of a function on all workers, over the cluster's own transport.
# The first Ctrl-C is held until the sweep has ended; a second gives up.
open_remote <- function(cluster, checkpoint) {
  check_fixed_nodes(cluster, checkpoint)
  transports <- lapply(cluster, open_transport)
  name <- basename(tempfile("sccosin"))
  calls <- 0
  slowest <- 0
  held <- FALSE
  in_sync <- TRUE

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
  # A worker that took the Ctrl-C too may have dropped the request, or the rest
  # of its reply.
  patience <- function() if (held) 5 + 3 * slowest else Inf
  receive <- function(transport, tag, began) {
    while (!tryCatch(transport$wait(1), interrupt = hold)) {
      if (now() - began > patience()) give_up()
    }
    catch_up()
    reply <- transport$receive(patience())
    # Any other reply is to a call that was given up.
    if (!identical(reply$tag, tag)) {
      return(receive(transport, tag, began))
    }
    reply["value"]
  }
  # `arguments(i)` gives worker i's, so that only one's are in memory at once.
  call <- function(fun, arguments) {
    in_sync <<- FALSE
    calls <<- calls + 1
    tag <- paste(name, calls)
    began <- now()
    replies <- lapply(seq_along(transports), function(i) {
      given <- arguments(i)
      catch_up()
      tryCatch(transports[[i]]$send(fun, given, tag), error = identity)
    })
    # Every reply is read, even after a failure, to leave the others usable.
    for (i in which(!vapply(replies, inherits, NA, "error"))) {
      replies[i] <- tryCatch(receive(transports[[i]], tag, began), error = list)
    }
    # Ctrl-C within a message can also end a worker, which is then no failure.
    if (any(vapply(replies, inherits, NA, "error"))) {
      catch_up()
      if (held) give_up()
    }
    slowest <<- max(slowest, now() - began)
    in_sync <<- TRUE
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
      if (in_sync) {
        tryCatch(call(fun, function(i) list()), sccosin_error = identity)
      }
    }
  )
}

# A worker keeps its cells between calls, so a node must stand for one process.
# Some back ends, such as mirai, hand each call to any process of a pool.
check_fixed_nodes <- function(cluster, checkpoint) {
  identify <- function() paste(Sys.info()[["nodename"]], Sys.getpid())
  environment(identify) <- baseenv()
  others <- Filter(
    function(node) !inherits(node, c(socket_nodes, "MPInode")),
    unclass(cluster)
  )
  processes <- lapply(others, function(node) {
    transport <- generic_transport(node)
    ask <- function(i) {
      transport$send(identify, list(), NULL)
      transport$receive()$value
    }
    tryCatch(unique(vapply(1:3, ask, "")), error = function(error) {
      abort_worker(error, checkpoint)
    })
  })
  if (any(lengths(processes) > 1) || anyDuplicated(processes)) {
    abort_cosin(c(
      "The nodes of {.arg cluster} are not fixed processes: a call may reach any
       worker of a pool, but each worker has to keep its own cells.",
      i = "Make the cluster with {.fn parallel::makePSOCKcluster}, or use
           {.arg threads}."
    ))
  }
}

check_replies <- function(replies, checkpoint) {
  for (reply in replies) {
    if (inherits(reply, "try-error")) reply <- simpleError(unclass(reply))
    if (inherits(reply, "error")) abort_worker(reply, checkpoint)
  }
  replies
}
