#' @keywords internal
#' @section Options:
#' * `sccosin.threads`: the default number of threads of a fit, and the number
#'   that summaries of a fit use. 2 unless set.
#' * `sccosin.memory`: the bytes of memory that a run or a result may plan to
#'   take. Unless set, those of the machine or of its container.
#' * `sccosin.instructions`: `"scalar"`, `"avx2"`, `"avx512"` or `"neon"`, for
#'   benchmarks. Unless set, the widest that the processor has.
#' @seealso [cosin()] to fit the model, and [runCOSIN()] for Bioconductor
#'   scripts.
#' @importClassesFrom Matrix dgCMatrix
#' @useDynLib sccosin, .registration = TRUE
"_PACKAGE"
