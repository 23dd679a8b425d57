# Refuses arguments that fell into `...`, and guesses at what was meant.
check_no_dots <- function(...) {
  if (...length() == 0) {
    return(invisible())
  }
  given <- setdiff(...names(), c("", NA))
  known <- setdiff(names(formals(sys.function(sys.parent()))), "...")
  if (length(given) == 0) {
    abort_cosin(c(
      "There are too many arguments without a name.",
      i = "Name them: the arguments are {first_few(known, 30)}."
    ))
  }
  distance <- utils::adist(given[1], known, ignore.case = TRUE)
  distance[startsWith(known, given[1])] <- 0
  abort_cosin(c(
    "Unknown argument{?s}: {.arg {given}}.",
    i = if (min(distance) <= 2) {
      "Did you mean {.arg {known[which.min(distance)]}}?"
    } else {
      "The arguments are {first_few(known, 30)}."
    }
  ))
}
