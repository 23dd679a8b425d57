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

test_that("a rare program must differ both with and without the step", {
  x <- example_cells(600, 200)
  x$donor <- rep(1:6, 100)
  x$arm <- x$donor > 3
  fit <- find_programs(x, threads = 1, verbose = FALSE)
  fit$factors$scores$mean[, 2] <- seq_len(600) <= 12
  scores <- factor_scores(fit)[, 1:2]
  study <- describe_scores(fit, ~arm, "donor", NULL, NULL, NULL)
  versions <- tested_scores(fit, scores, study)
  expect_identical(versions[[1]][, 2], scores[, 2])
  expect_identical(versions[[1]][, 1], versions[[2]][, 1])
  expect_gt(stats::sd(versions[[2]][, 2] - scores[, 2]), 0.001)
  # Each donor has two active cells, so without the step nothing differs.
  found <- compare_factors(fit, ~arm, "donor")
  expect_equal(found$p_value[2], 1)

  rows <- data.frame(estimate = 1:2, p_value = c(0.01, 0.5))
  expect_identical(less_significant(rows, rows[2:1, ])$estimate, c(2L, 2L))
  group <- factor(rep(c("rare", "common", "none", NA), each = 100))
  score <- as.numeric(1:400 %in% c(1:3, 101:110))
  expect_identical(in_rare_use(score, group), group %in% "rare")
})
