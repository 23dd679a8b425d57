# Errors, warnings and messages. `message` is a cli template, so users' text
# must enter it as an interpolated value and never be pasted into it.

abort_cosin <- function(message, ..., class = NULL, .envir = parent.frame()) {
  cli::cli_abort(
    message, ...,
    class = c(class, "sccosin_error"), call = entry_frame(), .envir = .envir
  )
}

warn_cosin <- function(message, ..., class = NULL, .envir = parent.frame()) {
  cli::cli_warn(
    message, ...,
    class = c(class, "sccosin_warning"), .envir = .envir
  )
}

inform_cosin <- function(message, ..., class = NULL, .envir = parent.frame()) {
  cli::cli_inform(
    message, ...,
    class = c(class, "sccosin_message"), .envir = .envir
  )
}

# The frame of the package function that the user called. Following callers,
# not the stack, blames `cosin()` for an error in `plot_scores(cosin(x))`.
entry_frame <- function() {
  package <- environment(entry_frame)
  callers <- sys.parents()
  raiser <- sys.parent()
  ours <- Filter(
    function(frame) identical(environment(sys.function(frame)), package),
    seq_len(raiser - 1)
  )
  chain <- raiser
  while (chain[1] > 0 && callers[chain[1]] < chain[1]) {
    chain <- c(callers[chain[1]], chain)
  }
  # A calling handler has no chain of callers, and falls back on the stack.
  frames <- c(intersect(chain, ours), ours)
  if (length(frames) > 0) sys.frame(frames[1])
}

# One string that lists the first `n` values: `"a", "b", "c" and 4 more`.
first_few <- function(x, n = 5) {
  shown <- utils::head(x, n)
  shown <- if (is.numeric(shown)) {
    vapply(shown, format, "", scientific = 10)
  } else {
    encodeString(as.character(shown), quote = "\"")
  }
  if (length(x) > n) {
    shown <- c(shown, paste(big_number(length(x) - n), "more"))
  }
  last <- length(shown)
  if (last < 2) {
    return(c(shown, "none")[[1]])
  }
  paste(paste(shown[-last], collapse = ", "), "and", shown[last])
}

big_number <- function(x) {
  formatC(x, format = "f", digits = 0, big.mark = ",", decimal.mark = ".")
}

# "1 gene", "2,000 genes".
count_of <- function(n, noun) {
  paste0(big_number(n), " ", noun, if (n != 1) "s")
}

`%||%` <- function(x, y) if (is.null(x)) y else x
