test_that("a program is tested only where cells use it", {
  withr::local_seed(1)
  cells <- cells_of(study_samples(400))
  cells$type <- rep_len(c("T", "T", "T", "B"), nrow(cells))
  stimulated <- cells$condition == "stim"
  scores <- stats::rnorm(3 * nrow(cells), sd = 0.1) + cbind(
    marker = 3 * (cells$type == "B") + 0.2 * stimulated,
    response = stimulated * ifelse(cells$type == "B", 2, 1.5),
    rare = 8 * (stats::runif(nrow(cells)) < 0.01)
  )
  fit <- scored_fit(cells, scores)
  compare <- function(...) {
    compare_factors(fit, ~ donor + condition, paired, ...)
  }
  found <- expect_report(compare("type"), "Left out 1 of 6 pairs")
  all <- expect_silent(compare("type", test_unused = TRUE))
  expect_lt(all$fdr[all$factor == "COSIN1" & all$group == "T"], 0.05)
  expect_equal(found$p_value, all$p_value[-4])
  expect_equal(found$fdr, stats::p.adjust(found$p_value, "BH"))
  expect_identical(nrow(compare()), 3L)
  suppressMessages(expect_drawn(
    plot_comparison(fit, ~ donor + condition, paired, "type"), "Not used"
  ))
})

test_that("a group that lacks a program's genes does not use it", {
  cells <- cells_of(study_samples())
  varying <- sin(seq_len(nrow(cells)))
  fit <- scored_fit(cells, cbind(varying, cells$type == "B"))
  fit$factors$loadings$mean[1:10, ] <- rep(c(1, 4), each = 10)
  fit$factors$loadings$inclusion[1:10, ] <- 1
  fit$summaries$beta$mean[-(1:10), ] <- 5
  used <- function() used_programs(fit, factor_scores(fit), factor(cells$type))
  expect_identical(used()[, 1], c(B = TRUE, T = FALSE))
  # Its other side is of genes that both types have.
  fit$factors$loadings$mean[11:20, 1] <- -1
  fit$factors$loadings$inclusion[11:20, 1] <- 1
  expect_identical(used()[, 1], c(B = TRUE, T = TRUE))
})
