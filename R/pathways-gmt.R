#' Read gene sets from GMT, GMX or GRP files
#'
#' Each line of a GMT file is one set: its name, a description, and then its
#' genes, separated by tabs. MSigDB, Enrichr and Reactome publish sets this way.
#' A GMX file has the same in columns. A GRP file is one set, with a gene on
#' each line, and takes its name from the file.
#'
#' @details
#' The file may be compressed with gzip, bzip2 or xz. Any line ends, UTF-8,
#' UTF-16, quoted fields, blank lines, trailing tabs and lines of comment that
#' start with `#` are all read alike. Other encodings are read as Windows-1252,
#' with a message. Weights, as in Enrichr's `CDK1,1.0`, are left out.
#'
#' @param path The paths of one or more files.
#' @return A named list with a character vector of genes for each set.
#' @seealso [pathway_matrix()]
#' @examples
#' path <- tempfile(fileext = ".gmt")
#' writeLines(c(
#'   "cycle\tcell cycle\tCDK1\tCCNB1\tPLK1",
#'   "interferon\t\tISG15\tMX1"
#' ), path)
#' read_gmt(path)
#' unlink(path)
#' @export
read_gmt <- function(path) {
  if (!is.character(path) || length(path) == 0 || anyNA(path)) {
    abort_argument(path, "path", "the paths of one or more files")
  }
  do.call(c, lapply(unname(path), read_set_file))
}

file_extension <- function(path) {
  sub("^[^.]*$|.*[.]", "", without_compression(lower_case(basename(path))))
}

# `aliases`, from `gene_aliases()`, show where a file has its genes.
read_set_file <- function(path, aliases = NULL) {
  extension <- file_extension(path)
  lines <- read_text_lines(path)
  fields <- split_tabs(lines)
  filled <- vapply(fields, function(x) sum(nzchar(x)), 1)
  used <- which(filled > 0 & !(startsWith(lines, "#") & filled < 3))
  if (length(used) == 0) {
    abort_cosin(c(
      "{first_few(path)} is empty.",
      i = "Each line of a GMT file has a name, a description and genes."
    ))
  }
  sets <- if (extension == "grp") {
    grp_sets(lines, path)
  } else if (extension == "gmx" || starts_like_gmx(fields[used])) {
    # The line of descriptions may be blank.
    rows <- fields[union(used[1] + 0:(length(fields) > used[1]), used)]
    columns <- lapply(seq_len(max(lengths(rows))), function(j) {
      vapply(rows, function(row) if (j <= length(row)) row[j] else "", "")
    })
    gmt_sets(Filter(function(x) any(nzchar(x)), columns), path, aliases)
  } else {
    top <- if (extension != "gmt") set_table_header(lines[used], aliases)
    if (isTRUE(top > 0)) {
      lines[seq_len(used[top] - 1)] <- ""
      return(read_set_table(path, lines, aliases))
    }
    check_gmt_layout(lines, fields, used, path)
    gmt_sets(fields[used], path, aliases)
  }
  report_date_genes(unlist(sets, use.names = FALSE), path)
  sets
}

# The trimmed fields of each line. A field may be in double quotes, and can then
# hold tabs; other quotes are text, as descriptions are full of them.
split_tabs <- function(lines) {
  quoted <- grepl("\"", lines, fixed = TRUE)
  lines <- paste0(lines, rep("\t", length(lines)))
  fields <- strsplit(lines, "\t", fixed = TRUE)
  fields[quoted] <- strsplit(
    lines[quoted],
    "(?:^|(?<=\t)) *\"(?:[^\"]|\"\")*+\" *(?=\t)(*SKIP)(*FAIL)|\t",
    perl = TRUE
  )
  all <- as.character(unlist(fields))
  distinct <- unique(all)
  line <- factor(rep(seq_along(lines), lengths(fields)), seq_along(lines))
  unname(split(unquote(distinct)[match(all, distinct)], line))
}

unquote <- function(x) {
  # Spaces of every kind, the zero-width ones of pasted text too.
  trim <- function(x) trimws(x, whitespace = "[\\h\\v\u200b]")
  x <- trim(x)
  quoted <- nchar(x) > 1 & startsWith(x, "\"") & endsWith(x, "\"")
  inner <- substr(x[quoted], 2, nchar(x[quoted]) - 1)
  x[quoted] <- trim(gsub("\"\"", "\"", inner, fixed = TRUE))
  x
}

# In a GMT file the second line has a set's name and genes, and in a GMX file
# nothing but descriptions.
starts_like_gmx <- function(fields) {
  describes <- function(x) {
    grepl("^(na|n/a|https?:.*|.+ .+)$", lower_case(x[nzchar(x)]))
  }
  length(fields) > 2 && all(describes(fields[[2]])) &&
    (sum(nzchar(fields[[2]])) > 2 || lower_case(fields[[2]][1]) == "na")
}

# Each of `fields` has a name, a description and then genes.
gmt_sets <- function(fields, path, aliases) {
  names <- vapply(fields, `[`, "", 1)
  second <- vapply(fields, `[`, "", 2)
  telling <- which(second != names & !grepl("^([0-9]*|na|NA)$", second))
  undescribed <- !is.null(aliases) &&
    sum(names_a_gene(second[telling], aliases)) > length(fields) / 2
  if (undescribed) {
    inform_cosin("{first_few(path)} has genes where the descriptions belong, as
                  in {first_few(second[1])}. They were taken as members.")
  }
  genes <- lapply(fields, `[`, if (undescribed) -1 else -(1:2))
  set <- factor(rep(seq_along(genes), lengths(genes)), seq_along(genes))
  genes <- sub(
    ", ?[-+]?[0-9]*[.]?[0-9]+([eE][-+]?[0-9]+)?$", "", unlist(genes),
    perl = TRUE
  )
  sets <- lapply(split(genes, set), function(x) unique(x[nzchar(x)]))
  stats::setNames(sets, fill_names(names, length(sets), "pathway"))
}

# MSigDB starts the file with the set's name, and then a comment.
grp_sets <- function(lines, path) {
  lines <- unquote(lines)
  lines <- lines[nzchar(lines)]
  comment <- grepl("^[#>]", lines)
  name <- sub("[.][^.]*$", "", without_compression(basename(path)))
  if (!comment[1] && (isTRUE(comment[2]) || lines[1] == name)) {
    name <- lines[1]
    comment[1] <- TRUE
  }
  stats::setNames(list(unique(lines[!comment])), as_text(name))
}

check_gmt_layout <- function(lines, fields, used, path) {
  # A lone name is an empty set, but a line of separators is a set gone wrong.
  width <- lengths(fields[used])
  untabbed <- used[width == 1 & grepl("[,;|].*[,;|]|  ", lines[used])]
  if (all(width < 3) || length(untabbed) > 0) {
    abort_cosin(c(
      "{first_few(path)} is not a GMT file: line {c(untabbed, used)[1]} does
       not have a name, a description and genes, separated by tabs.",
      x = "It starts {first_few(substr(lines[c(untabbed, used)[1]], 1, 50))}.",
      i = "Save it as tab-delimited text. A table of sets and genes can be
           passed as a data frame."
    ))
  }
}
