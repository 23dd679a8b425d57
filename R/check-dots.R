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
  makers <- list(prior = cosin_prior, control = cosin_control)
  takes_it <- function(maker) given[1] %in% names(formals(maker))
  home <- intersect(names(Filter(takes_it, makers)), known)
  abort_cosin(c(
    "Unknown argument{?s}: {.arg {given}}.",
    i = if (length(home) > 0) {
      "Write {.code {home} = cosin_{home}({given[1]} = ...)}."
    } else if (min(distance) <= 2) {
      "Did you mean {.arg {known[which.min(distance)]}}?"
    } else {
      "The arguments are {first_few(known, 30)}."
    }
  ))
}
