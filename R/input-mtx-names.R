# The files beside a Matrix Market file that name its genes and cells.

# The names that each tool gives them, best first. All may have a prefix, as on
# GEO. `stem` is the matrix's name without its extension.
mtx_layouts <- function(stem) {
  named <- function(prefixes, names) c(t(outer(prefixes, names, paste0)))
  prefix <- sub("matrix$", "", stem)
  tenx <- c(prefix, paste0(prefix, "."), if (!grepl("matrix", stem)) "")
  kb <- c(stem, sub("[.][^.]*$", "", stem))
  parse <- sub("(count_matrix|dge)$", "", stem)
  list(
    tenx = list(
      genes = named(tenx, c("features.tsv", "genes.tsv")),
      cells = named(tenx, "barcodes.tsv")
    ),
    kb = list(
      genes = named(kb, ".genes.txt"), cells = named(kb, ".barcodes.txt"),
      symbols = named(kb, ".genes.names.txt")
    ),
    alevin = list(
      genes = named(stem, "_cols.txt"), cells = named(stem, "_rows.txt")
    ),
    parse = list(
      genes = named(parse, c("all_genes.csv", "genes.csv")),
      cells = named(parse, "cell_metadata.csv")
    )
  )
}

# The `tool` that wrote the matrix at `path`, and the paths of its `genes`, its
# `cells` and any `symbols`.
locate_mtx_names <- function(path) {
  stem <- sub("[.]mtx.*", "", lower_case(basename(path)))
  present <- without_compression(lower_case(list.files(dirname(path))))
  layouts <- mtx_layouts(stem)
  whole <- vapply(layouts, function(layout) {
    any(layout$genes %in% present) && any(layout$cells %in% present)
  }, NA)
  if (!any(whole)) {
    abort_cosin(c(
      "{first_few(path)} has no lists of its genes and cells beside it.",
      i = "A 10x folder holds matrix.mtx, barcodes.tsv and features.tsv or
           genes.tsv, compressed or not, and all with the same prefix or none.",
      i = "This one holds: {first_few(list.files(dirname(path)), 10)}."
    ))
  }
  tool <- names(which(whole))[1]
  c(tool = tool, lapply(layouts[[tool]], function(names) {
    locate_file(dirname(path), intersect(names, present)[1])
  }))
}

# The annotation of the `genes` and of the `cells`, each with its names first.
# `sizes` are those of the matrix.
read_mtx_names <- function(files, sizes) {
  if (files$tool == "parse") {
    return(list(
      genes = read_name_table(
        files$genes, c(ID = "geneid", Symbol = "genename", Genome = "genome")
      ),
      cells = read_name_table(files$cells, c(Barcode = "bcwells"))
    ))
  }
  genes <- read_features(files$genes, sizes)
  if (!is.null(files$symbols)) {
    symbols <- read_name_list(files$symbols, sizes)[[1]]
    if (length(symbols) == length(genes$ID)) genes$Symbol <- symbols
  }
  genes$Genome <- genome_prefixes(genes)
  list(genes = genes, cells = list(Barcode = read_barcodes(files$cells, sizes)))
}

# A table with a header. The columns with these `headings` come first, as text
# and under the names that 10x data get.
read_name_table <- function(path, headings) {
  columns <- plain_columns(parse_table(read_delimited(path)))
  at <- stats::setNames(
    match(headings, plain_heading(names(columns))), names(headings)
  )
  if (is.na(at[1])) at[1] <- 1
  at <- at[!is.na(at)]
  c(lapply(at, function(j) as_text(columns[[j]])), columns[-at])
}

read_barcodes <- function(path, sizes) {
  # Spaces may be part of a cell's name, unless they follow a number.
  columns <- read_name_list(path, sizes, spaced = "^\"?[0-9]+\"? ")
  numbered <- length(columns) > 1 && all(grepl("^[0-9]+$", columns[[1]]))
  columns[[1 + numbered]]
}

feature_types <- paste0(
  "(Gene|Protein) Expression|(Antibody|CRISPR Guide|Multiplexing|Antigen) ",
  "Capture|Negative Control (Probe|Codeword)"
)

read_features <- function(path, sizes) {
  columns <- read_name_list(path, sizes)
  # Numbers are Entrez ids, unless they count the rows or the ids follow them.
  numbered <- length(columns) > 1 && all(grepl("^[0-9]+$", columns[[1]])) &&
    (are_row_numbers(columns[[1]]) || are_ensembl_genes(columns[[2]]))
  if (numbered) columns <- columns[-1]
  features <- utils::head(columns, 3)
  names(features) <- c("ID", "Symbol", "Type")[seq_along(features)]
  # The words of a type may have become fields of their own.
  lines <- do.call(paste, columns)
  rest <- do.call(paste, c(list(""), columns[-(1:2)]))
  typed <- grepl(paste0("^ (", feature_types, ")"), rest)
  misplaced <- which(grepl(feature_types, lines) & !typed)
  if (length(misplaced) > 0) {
    abort_cosin(c(
      "Cannot tell the fields of {first_few(path)} apart in
       {first_few(trimws(lines[misplaced[1]]))}.",
      i = "Each line needs an id, a name and a type, with tabs between them."
    ))
  }
  if (any(typed)) {
    found <- regexpr(feature_types, rest[typed])
    features$Type[typed] <- regmatches(rest[typed], found)
  }
  features
}

# The columns of a list with one of `sizes` lines. R, pandas or a spreadsheet
# may have saved it again, with a header, quotes or another separator. That is a
# space if all lines match `spaced`.
read_name_list <- function(path, sizes, spaced = " ") {
  lines <- read_text_lines(path)
  numbers <- grep("[^[:space:],;]", lines)
  if (length(numbers) == 0) {
    abort_cosin(c(
      "{first_few(path)} is empty.",
      i = "It needs a line for each feature or barcode of the matrix."
    ))
  }
  first <- plain_heading(strsplit(lines[numbers[1]], "[\t,; ]")[[1]])
  header <- first %in% c(cell_headings, symbol_headings, id_headings) |
    grepl("^(x|v?[0-9]|(feature)?types?)?$", first)
  if (all(header) && !length(numbers) %in% sizes) numbers <- numbers[-1]
  lines <- trimws(lines[numbers], whitespace = " ")
  in_all <- function(mark) all(grepl(mark, lines))
  separator <- Find(in_all, c("\t", ";", ",")) %||%
    if (in_all(spaced) && !any(grepl("\t", lines))) " " else "\t"
  if (separator == " ") lines <- gsub(" +", " ", lines)
  records <- split_records(lines, numbers, separator, path)
  starts <- cumsum(records$width) - records$width
  lapply(seq_len(min(max(records$used, 1), 6)), function(j) {
    ifelse(records$width >= j, records$texts[records$codes[starts + j]], "")
  })
}
