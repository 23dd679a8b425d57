pick <- function(...) {
  options <- list(...)
  options[[sample.int(length(options), 1)]]
}

odd_input <- function() {
  p <- pick(1, 2, 3, 8, 15)
  n <- pick(2, 3, 4, 7, 20)
  x <- matrix(stats::rpois(p * n, pick(0.1, 1, 50)), p)
  x[stats::runif(p * n) < pick(0, 0, 0.2, 0.8)] <- NA
  names <- c(LETTERS[1:12], "", "{x}")
  dimnames(x) <- list(
    pick(NULL, sample(names, p, TRUE), LETTERS[1:p]),
    pick(NULL, sample(names, n, TRUE))
  )
  column <- function(size) {
    pool <- pick(
      1, 0:1, stats::rnorm(9), stats::runif(30), letters, factor(1:2),
      c(TRUE, FALSE), c(NA, 1:9), c(NA, "a", "b"), c(0, 1e300)
    )
    pool[sample.int(length(pool), size, TRUE)]
  }
  formula <- function() {
    pick(~1, ~0, ~a, ~ 0 + a + b, ~ a * b, ~ a:b, ~ a / b, ~ log(a), ~.)
  }
  list(
    x = pick(identity, as_dgc, toy_experiment)(x),
    design = formula(), gene_design = formula(),
    col_data = data.frame(a = column(n), b = column(n)),
    row_data = data.frame(a = column(p), b = column(p)),
    pathways = pick(
      NULL, NULL, list(), list(LETTERS[1:6], NULL), matrix(stats::rnorm(p), p),
      data.frame(set = "s", gene = letters[1:7])
    ),
    depth = pick(TRUE, FALSE), ntop = pick(2, 5, 2000)
  )
}

is_sound <- function(model, input) {
  size <- c(length(model$genes), length(model$cells))
  counts <- all_cells(model$counts)
  again <- specify_new_cells(model, input$x, input$col_data)
  all(
    is.finite(c(model$x, model$w_t, model$w_b@x)),
    identical(dim(counts), size), length(counts@x) == model$nonzeros,
    c(nrow(model$w_t), nrow(model$w_b)) == size[1], nrow(model$x) == size[2],
    isTRUE(all.equal(again$x, model$x)),
    identical(all_cells(again$counts), counts)
  )
}

test_that("odd inputs give a sound model or an sccosin_error", {
  outcomes <- vapply(1:200, function(seed) {
    input <- withr::with_seed(seed, odd_input())
    quietly <- function(code) {
      suppressMessages(suppressWarnings(code, classes = "sccosin_warning"))
    }
    model <- tryCatch(
      quietly(do.call(loud_model, input)),
      sccosin_error = function(e) NULL
    )
    if (is.null(model)) NA else quietly(is_sound(model, input))
  }, NA)
  expect_identical(which(!outcomes), integer())
  expect_gt(sum(outcomes, na.rm = TRUE), 40)
})
