# The page of a report, and its building blocks. Text enters only through
# htmltools, which escapes it, or as JSON that inst/report/report.js shows as
# text. Nothing that a user named goes into code, a style or an id.

#' @importFrom htmltools tags tagList
NULL

# The browser refuses any request, so the page cannot reach the network.
content_policy <- paste(
  "default-src 'none'; img-src data:; style-src 'unsafe-inline';",
  "script-src 'unsafe-inline'"
)

html_page <- function(title, sections) {
  ids <- gsub(" ", "-", tolower(names(sections)))
  link <- function(id, name) tags$a(href = paste0("#", id), name)
  section <- function(id, name, body) tags$section(id = id, tags$h2(name), body)
  own <- function(name) system.file("report", name, package = "sccosin")
  page <- tags$html(
    lang = "en",
    tags$head(
      tags$meta(charset = "utf-8"),
      tags$meta(
        `http-equiv` = "Content-Security-Policy", content = content_policy
      ),
      tags$meta(
        name = "viewport", content = "width=device-width, initial-scale=1"
      ),
      tags$title(as_text(title)),
      tags$link(rel = "icon", href = "data:,"),
      tags$style(inline_file(own("report.css")))
    ),
    tags$body(
      tags$header(tags$h1(as_text(title))),
      tags$nav(each(link, ids, names(sections))),
      tags$main(
        tags$noscript(note("The tables need JavaScript. The rest does not.")),
        each(section, ids, names(sections), sections)
      ),
      tags$script(inline_file(own("report.js")))
    )
  )
  paste0("<!DOCTYPE html>\n", htmltools::doRenderTags(page), "\n")
}

# `Map()` for tags, where a name would become an attribute.
each <- function(make, ...) {
  unname(Map(make, ...))
}

inline_file <- function(path) {
  lines <- readLines(path, encoding = "UTF-8", warn = FALSE)
  htmltools::HTML(paste(lines, collapse = "\n"))
}

paragraph <- function(..., class = NULL) {
  tags$p(class = class, paste(c(...), collapse = " "))
}

note <- function(...) {
  if (length(c(...)) > 0) paragraph(..., class = "note")
}

# A ggplot as an image inside the page. Its size is in inches.
html_figure <- function(plot, description, width = 7, height = 4) {
  path <- tempfile(fileext = ".png")
  on.exit(unlink(path, expand = FALSE))
  # A graphics device reads "%" in a file name as the start of a page number.
  ggplot2::ggsave(gsub("%", "%%", path, fixed = TRUE), plot,
    width = width, height = height, dpi = 200, bg = "white"
  )
  encoded <- jsonlite::base64_enc(readBin(path, "raw", file.size(path)))
  tags$figure(class = "scroll", tags$img(
    src = paste0("data:image/png;base64,", gsub("\n", "", encoded)),
    alt = description, style = sprintf("width: %.0fpx", 110 * width)
  ))
}

most_table_rows <- 30000

# A table that sorts, filters and saves as `name`.csv. `columns` is a list of
# `table_column()` or NULL, by heading. The screen has `page` rows at a time,
# and paper has up to `printed`.
html_table <- function(name, columns, page = 10, printed = most_table_rows) {
  columns <- Filter(Negate(is.null), columns)
  total <- length(columns[[1]]$values)
  rows <- seq_len(min(total, most_table_rows))
  describe <- function(column, title) {
    list(title = title, format = column$format, values = I(column$values[rows]))
  }
  tags$div(
    class = "data-table", id = paste0("table-", name),
    json_script(list(
      name = name, page = page, printed = printed,
      columns = each(describe, columns, names(columns))
    )),
    note(shown_of(length(rows), total, "row"))
  )
}

json_script <- function(data) {
  json <- jsonlite::toJSON(data, auto_unbox = TRUE, digits = I(6), na = "null")
  # Without a "<", no name can end the element or open a comment.
  tags$script(
    type = "application/json",
    htmltools::HTML(gsub("<", "\\u003c", json, fixed = TRUE))
  )
}

# `format` is one of those in inst/report/report.js. A "program", "group" or
# "label" gets a menu. A "hidden" column is searched and saved, but not shown.
table_column <- function(values, format = "text") {
  if (is.numeric(values) && format == "text") format <- "number"
  if (!is.numeric(values)) values <- as_text(values)
  list(values = unname(values), format = format)
}

# A table of the page itself. Each of `rows` is a list of cells.
plain_table <- function(headings, rows, class = NULL) {
  tags$table(
    class = class,
    if (length(headings) > 0) {
      tags$thead(tags$tr(lapply(unname(headings), tags$th, scope = "col")))
    },
    tags$tbody(lapply(unname(rows), tags$tr))
  )
}

# A `plain_table()` of numbers whose headings stay in view.
grid_table <- function(headings, rows) {
  tags$div(
    class = "scroll grid-frame", plain_table(headings, rows, "numbers grid")
  )
}

# A table of names and their values, both text.
facts_table <- function(names, values) {
  row <- function(name, value) {
    list(tags$th(scope = "row", name), tags$td(value))
  }
  plain_table(NULL, each(row, names, values), "facts")
}

# A program's name, as a link if it has a card.
program_link <- function(report, name) {
  cards <- utils::head(report$summary$factors$factor, most_program_cards)
  if (!name %in% cards) {
    return(as_text(name))
  }
  tags$a(href = paste0("#", card_id(report, name)), as_text(name))
}

# Text that may break at "_", as HALLMARK_INTERFERON_ALPHA_RESPONSE must.
breakable <- function(text) {
  parts <- strsplit(text, "(?<=_)", perl = TRUE)[[1]]
  lapply(parts, list, tags$wbr(.noWS = "outside"))
}

# Numbers as text, whatever options(OutDec) says.
fixed_digits <- function(x, digits = 2) {
  sub("^-(0[.0]*)$", "\\1", sprintf("%.*f", digits, x))
}

probability_text <- function(p) {
  ifelse(p < 0.001, sub("e-0", "e-", sprintf("%.0e", p)), sprintf("%.2g", p))
}

share_text <- function(share) {
  paste0(fixed_digits(100 * share, ifelse(share < 0.1, 2L, 1L)), "%")
}
