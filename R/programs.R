#' The program model
#'
#' The model that [find_programs()] fits.
#'
#' @name cosin-programs
NULL
