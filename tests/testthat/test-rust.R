test_that("a failure in Rust is an R error, whatever its text", {
  failure <- function(kind) {
    parts <- list(kind = kind, message = "50%s {x}")
    structure(parts, class = "sccosin_failure")
  }
  expect_refusal(rust(failure("numerical")), "down: 50%s \\{x\\}.*cosin_prior")
  expect_refusal(rust(failure("threads")), "Lower `threads`")
  expect_refusal(rust(rust_block_size("a")), "Internal error: .*a number")
})

test_that("a handle that was released or saved is an error, not a crash", {
  machine <- new_machine(1)
  saved <- unserialize(serialize(machine, NULL))
  release(machine)
  for (dead in list(machine, saved)) {
    expect_refusal(rust(rust_convergence(diag(4), 1, dead)), "handle")
  }
})

test_that("bad options are refused by name", {
  withr::with_options(
    list(sccosin.threads = 0),
    expect_refusal(diagnose(plain_run()), "options\\(sccosin.threads\\)")
  )
  withr::local_options(sccosin.instructions = "abacus")
  expect_refusal(run_fit(), "options\\(sccosin.instructions\\)")
})
