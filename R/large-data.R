#' Long runs and large data
#'
#' What to set for many cells, how to survive a scheduler, and what a run costs.
#'
#' @includeRmd docs/large-data.md
#' @name cosin-large-data
#' @return This page describes no function.
#' @seealso [find_programs()], [cosin()], [cosin_control()], [extend_fit()]
NULL
