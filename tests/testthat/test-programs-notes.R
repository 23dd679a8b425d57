note_of <- function(symbols, fit = planted_fit()) {
  fit$model$symbols[seq_along(symbols)] <- symbols
  summary(fit)$factors$note
}

test_that("a factor is noted for the kind of its leading genes", {
  expect_identical(
    note_of(c("MT-CO1", "MT-ND4L", "mt-Cytb", "MT.ATP6")), "mitochondrial"
  )
  expect_identical(
    note_of(c("MTCO1P12", "MTCO1P40", "MTATP6P1", "MTND2P28")), "mitochondrial"
  )
  expect_identical(note_of(c("RPL13A", "Rps27", "RPLP0", "RPS4X")), "ribosomal")
  expect_identical(note_of(c("XIST", "RPS4Y1", "Ddx3y", "EIF1AY")), "sex")
})

test_that("look-alikes and a single such gene earn no note", {
  expect_identical(note_of(c("MT1X", "MT2A", "MTOR", "MTHFR")), NA_character_)
  expect_identical(note_of(paste0("RPS6KA", 1:5)), NA_character_)
  expect_identical(note_of("XIST"), NA_character_)
})

test_that("a curve in depth is noted, and a type of larger cells is not", {
  depths <- stats::qnorm(stats::ppoints(300))
  fit <- planted_fit(scores = depths^2)
  expect_identical(summary(fit)$factors$note, NA_character_)
  fit$model$log_depth <- 8 + depths
  expect_identical(summary(fit)$factors$note, "depth")
  expect_match(printed_summary(fit), "function of depth: COSIN1")
  type <- rep_len(c(1, 0, 0), 300)
  fit$factors$scores$mean[, 1] <- type
  fit$model$log_depth <- 8 + depths + type
  expect_identical(summary(fit)$factors$note, NA_character_)
})

test_that("the factors that depth alone gives the paper's model are noted", {
  counts <- withr::with_seed(1, {
    means <- outer(exp(stats::rnorm(300, -1, 1.5)), exp(stats::rnorm(600)))
    matrix(stats::rpois(length(means), means), 300)
  })
  fit <- cohort_fit(counts, model = "paper")
  expect_identical(summary(fit)$factors$note[1], "depth")
  # A fit of format 2 has the depth only as a covariate.
  fit$model$log_depth <- NULL
  expect_identical(summary(fit)$factors$note[1], "depth")
})
