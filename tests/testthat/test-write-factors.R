skip_if_not_installed("rhdf5")

awkward <- c("IL-1\u03b2", "a/b", "NA", "50%s {x}")

# A fit of programs with ids for genes, awkward names and all kinds of column.
awkward_fit <- once(function() {
  x <- model_study()$x
  symbols <- replace(rownames(x), 1:4, awkward)
  rownames(x) <- sprintf("ENSG%011d", seq_len(nrow(x)))
  colnames(x)[1:4] <- awkward
  latin1 <- iconv("caf\u00e9", "UTF-8", "latin1")
  cells <- list2DF(lapply(list(
    text = c(latin1, NA, "NA", ""), none = NA_character_, whole = 1:4,
    gaps = c(1L, NA), real = c(0.5, NA, Inf, -1), flag = c(TRUE, NA),
    dose = factor(c("low", NA, "high", "low"), c("low", "mid", "high")),
    day = as.Date("2020-02-03"), `CD4/CD8` = 1, `_index` = 2, beta = 3
  ), rep, length.out = ncol(x)))
  names(cells)[11] <- awkward[1]
  fit <- quiet_programs(x,
    col_data = cells, row_data = data.frame(symbol = symbols)
  )
  edit_factors(fit, names = c(P1 = awkward[1], P2 = awkward[2]))
})

keep_factors <- function(fit, n) {
  names <- colnames(factor_scores(fit))
  edit_factors(fit, drop = names[seq_along(names) > n])
}

written <- function(fit, env = parent.frame()) {
  file <- withr::local_tempfile(fileext = ".h5ad", .local_envir = env)
  suppressMessages(write_factors(fit, file))
}

test_that("the file holds the factors of either model", {
  for (fit in list(awkward_fit(), small_fit())) {
    file <- written(fit)
    read <- function(name) rhdf5::h5read(file, name)
    text <- function(name) as_utf8(read(name))
    scores <- factor_scores(fit)
    expect_identical(t(read("obsm/cosin_scores")), unname(scores))
    expect_identical(
      t(read("obsm/X_cosin")), unname(factor_scores(fit, scaled = TRUE))
    )
    expect_identical(
      t(read("varm/cosin_loadings")), unname(factor_loadings(fit))
    )
    expect_identical(text("obs/_index"), rownames(scores))
    expect_identical(text("var/_index"), names(sigma(fit)))
    expect_identical(text("uns/cosin_factors/_index"), colnames(scores))
    expect_identical(
      as.vector(read("uns/cosin_factors/size")), summary(fit)$factors$size
    )
  }
})

test_that("a column that HDF5 cannot name is renamed, with a message", {
  file <- withr::local_tempfile(fileext = ".h5ad")
  expect_message(write_factors(awkward_fit(), file), "CD4_CD8")
  frame <- suppressMessages(h5ad_frame(list(. = 1, 2, a = list(3)), "c"))
  expect_named(frame, c("_index", "unnamed", "unnamed.1"))
})

test_that("only a file of factors is replaced", {
  file <- written(small_fit())
  write_factors(keep_factors(small_fit(), 1), file)
  expect_identical(dim(rhdf5::h5read(file, "obsm/X_cosin")), c(1L, 120L))

  refused <- function(path, pattern) {
    expect_error(write_factors(small_fit(), path), pattern,
      class = "sccosin_error"
    )
  }
  unlink(file)
  rhdf5::h5write(1:3, file, "X")
  refused(file, "left alone")
  expect_identical(as.vector(rhdf5::h5read(file, "X")), 1:3)
  refused(tempfile(fileext = ".csv"), "must end in")
  refused(file.path(tempfile(), "a.h5ad"), "folder")
})

test_that("anndata reads the file, and can save it again", {
  skip_on_cran()
  python <- Sys.which(Sys.getenv("SCCOSIN_PYTHON", "python3"))
  run <- function(...) system2(python, shQuote(c(...)), stdout = FALSE)
  probe <- "import importlib.util as u; exit(u.find_spec('anndata') is None)"
  skip_if(!nzchar(python) || run("-c", probe) != 0, "No Python has anndata")

  fit <- awkward_fit()
  expect_warning(none <- written(keep_factors(fit, 0)), "No factor")
  files <- c(written(fit), written(keep_factors(fit, 1)), none)
  sampled <- keep_factors(small_fit(), 2)
  files <- c(files, written(sampled))
  output <- withr::local_tempfile()
  expect_identical(run(test_path("read-factors.py"), output, files), 0L)
  read <- jsonlite::fromJSON(output, simplifyDataFrame = FALSE)

  shapes <- vapply(read, function(file) file$shape, integer(3))
  expect_equal(shapes[3, ], c(n_factors(fit), 1, 0, 2))
  expect_equal(read[[4]]$scores, unname(factor_scores(sampled)))
  read <- read[[1]]
  expect_equal(read$scores, unname(factor_scores(fit)))
  expect_equal(read$loadings, unname(factor_loadings(fit)))
  expect_identical(read$factors$index, colnames(factor_scores(fit)))
  expect_identical(read$factors$top_genes, summary(fit)$factors$top_genes)
  expect_identical(read$var$symbol[1:4], awkward)
  expect_identical(read$obs$index[1:4], awkward)
  expect_identical(read$obs$text, c("caf\u00e9", NA, "NA", ""))
  expect_identical(read$obs$dose, c("low", NA, "high", "low"))
  expect_identical(read$doses, c("low", "mid", "high"))
  expect_identical(read$obs$flag[1:2], c("TRUE", NA))
  expect_identical(read$obs$day[1], "2020-02-03")
  expect_equal(read$obs$gaps, c(1, NA, 1, NA))
  expect_equal(read$obs[[awkward[1]]], rep(3, 4))
  expect_true(all(is.na(read$obs$none)))
})
