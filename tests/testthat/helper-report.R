# Names that would be code in HTML, JavaScript, a template or a spreadsheet.
risky_names <- c(
  "</script><script>window.hacked=1</script>", "`${window.hacked=1}`",
  "{{x}} {y}", "=1+1", "<img src=x onerror=window.hacked=1>", "<!--<script>",
  "a\"b,c&amp;\u03b2"
)

# A fast fit in which they name leading genes, cells, sets, columns and levels.
risky_fit <- once(function() {
  x <- small_cells()
  sets <- S4Vectors::metadata(x)$pathways
  strong <- factor_genes(small_fit(), 1)$gene[seq_along(risky_names)]
  genes <- replace(rownames(x), match(strong, rownames(x)), risky_names)
  sets <- lapply(sets, function(set) genes[match(set, rownames(x))])
  names(sets) <- make.unique(rep_len(risky_names, length(sets)))
  cells <- data.frame(rep_len(risky_names, 120), x$batch, rep(1:12, 10))
  names(cells) <- c(risky_names[c(1, 5)], "donor")
  cells$arm <- risky_names[4 + cells$donor %% 2]
  counts <- as.matrix(SummarizedExperiment::assay(x))
  dimnames(counts) <- list(genes, make.unique(rep_len(risky_names, 120)))
  rownames(cells) <- colnames(counts)
  design <- stats::as.formula(call("~", as.name(risky_names[5])))
  short_fit(counts, design, pathways = sets, col_data = cells, method = "fast")
})

report_text <- function(...) {
  file <- withr::local_tempfile(fileext = ".html")
  write_report(file = file, ...)
  paste(readLines(file, encoding = "UTF-8"), collapse = "\n")
}

expect_says <- function(text, ...) {
  text <- gsub("\\s+", " ", text)
  for (words in c(...)) {
    testthat::expect_true(grepl(words, text, fixed = TRUE), info = words)
  }
}

# The values of one of a report's tables, by heading.
report_table <- function(text, name) {
  pattern <- paste0('(?s)id="table-', name, '">\\s*<script[^>]*>\\K[^<]*')
  json <- regmatches(text, regexpr(pattern, text, perl = TRUE))
  columns <- jsonlite::fromJSON(json, simplifyDataFrame = FALSE)$columns
  stats::setNames(
    lapply(columns, `[[`, "values"), vapply(columns, `[[`, "", "title")
  )
}

# Opens a report in headless Chromium, with `script` at its end. Returns what
# the script `found`, and the lines of the browser's `console`.
browse_report <- function(text, script) {
  browser <- Sys.which(c("chromium", "chromium-browser", "google-chrome"))
  browser <- browser[nzchar(browser)]
  testthat::skip_on_cran()
  testthat::skip_if(length(browser) == 0, "Chromium is not installed")
  folder <- withr::local_tempdir()
  withr::local_envvar(HOME = folder, TMPDIR = folder)
  path <- function(name) file.path(folder, name)
  writeLines(
    c(enc2utf8(text), "<script>", readLines(script), "</script>"),
    path("report.html"),
    useBytes = TRUE
  )
  page <- system2(browser[1], shQuote(c(
    "--headless", "--no-sandbox", "--disable-gpu", "--no-first-run",
    "--disable-background-networking", "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server",
    "--enable-logging=stderr", paste0("--user-data-dir=", path("profile")),
    "--dump-dom", paste0("file://", path("report.html"))
  )), stdout = TRUE, stderr = path("log"), timeout = 120)
  found <- regmatches(page, regexpr('data-found="\\K[^"]*', page, perl = TRUE))
  found <- utils::URLdecode(c(found, "null")[1])
  Encoding(found) <- "UTF-8"
  list(
    found = jsonlite::fromJSON(found),
    console = grep("CONSOLE", readLines(path("log")), value = TRUE)
  )
}
