# Which columns of a table of counts are not cells, and which rows not genes.

# Headings of what counting tools and annotation exports put beside the counts,
# as `plain_heading()` spells them.
annotation_headings <- paste0(
  "^((gene|tx|transcript|exon|exonic|cds|eff|effective|feature)?",
  "(length|len|size|width)(kb|bp)?|",
  "chr|chrom|chromosome(name)?|seqnames?|strand|",
  "(start|end)(position|pos)|gene(start|end)(bp)?|",
  "(percentage)?(gene)?gccontent|percentgc|gcpercent|",
  "(gene)?biotype|genetype|featuretype|description|",
  "(transcript|ncbi|hgnc|mgi)(gene)?ids?|",
  "total(counts)?|(row)?sums?|(base)?mean)$"
)

# These could be samples too, and count only beside one of those above.
vague_headings <- c("start", "end", "stop", "gc")

describes_genes <- function(headings) {
  headings <- plain_heading(headings)
  found <- grepl(annotation_headings, headings)
  found | headings %in% c(symbol_headings, id_headings) |
    headings %in% vague_headings & any(found)
}

# The roles of a table's columns, given their `headings` and which of them hold
# only `text`:
#   names       the one that names the genes, or NULL
#   annotation  the others that are not cells
#   cells       the rest
column_roles <- function(headings, text, has_row_names = FALSE) {
  known <- describes_genes(headings)
  other <- which(known | text)
  plain <- plain_heading(headings)
  naming <- !grepl(annotation_headings, plain) & !plain %in% vague_headings |
    grepl("id$", plain) & seq_along(plain) == 1
  names <- intersect(other, which(naming))
  if (has_row_names) names <- intersect(names, 1)
  names <- if (length(names) > 0) names[1]
  # Cells follow the names, so what comes before those is row numbers or the
  # like, unless the names come last.
  if (any(setdiff(seq_along(headings), other) > names)) {
    other <- union(seq_len(names), other)
  }
  list(
    names = names, annotation = setdiff(other, names),
    cells = setdiff(seq_along(headings), other)
  )
}

report_annotation <- function(headings) {
  if (length(headings) > 0) {
    inform_cosin("Took {count_of(length(headings), 'column')} as annotation of
                  the genes, not as cells: {first_few(headings, 10)}.")
  }
}

# What `unpack_container()` returns for a data frame.
unpack_frame <- function(x, arg) {
  columns <- as.list(x)
  text <- vapply(columns, is.character, NA) | vapply(columns, is.factor, NA)
  # A cell with a stray word among its counts is no annotation.
  later <- setdiff(which(text), 1)
  text[later] <- vapply(columns[later], function(column) {
    mean(!is.na(parse_numbers(as_text(column)))) < 0.1
  }, NA)
  rows <- table_row_names(x)
  if (starts_with_index(columns, any(text) || !is.null(rows))) text[1] <- TRUE
  roles <- column_roles(names(columns), text, !is.null(rows))
  if (!is.null(roles$names)) rows <- columns[[roles$names]]
  values <- columns_to_matrix(columns[roles$cells], nrow(x), arg)
  names <- list(if (!is.null(rows)) as_text(rows), colnames(values))
  turned <- has_cells_in_rows(
    names, c(names(columns)[roles$names], "")[1], paste0("`", arg, "`"),
    "Pass a matrix of genes by cells, made with {.fn t} if need be. Or read its
     file with {.code cells = \"rows\"} or {.code cells = \"columns\"} in
     {.fn read_counts}."
  )
  if (turned) {
    inform_cosin("{.arg {arg}} has cells in rows, and was transposed.")
    values <- t(values)
  }
  oriented_parts(values, names, columns[roles$annotation], turned)
}

# Whether the first column holds the rows' numbers: under the heading of cells,
# or, if they are not `named`, under what R's readers make of no heading.
starts_with_index <- function(columns, named) {
  heading <- names(columns)[1]
  blank <- heading %in% c("X", "...1") ||
    plain_heading(heading) %in% index_headings ||
    heading %in% "V1" && !"V2" %in% names(columns)
  plain_heading(heading) %in% cell_headings ||
    !named && blank && are_row_numbers(as_text(columns[[1]]))
}

columns_to_matrix <- function(columns, n, arg) {
  numeric <- vapply(columns, function(column) {
    (is.numeric(column) || is.logical(column)) && is.null(dim(column))
  }, NA)
  if (!all(numeric)) {
    abort_cosin(c(
      "{.arg {arg}} has columns that are not numbers:
       {first_few(names(columns)[!numeric])}.",
      i = "Make them numeric, or remove them."
    ))
  }
  values <- vapply(columns, as.double, numeric(n), USE.NAMES = FALSE)
  dim(values) <- c(n, length(columns))
  colnames(values) <- names(columns)
  values
}

# Annotation stays among the columns when a table is made into a matrix.
unpack_matrix <- function(x) {
  parts <- list(values = x, names = dimnames(x))
  other <- misplaced_annotation(parts$names[[2]])
  if (length(other) > 0) {
    report_annotation(colnames(x)[other])
    parts$row_data <- as.data.frame(as.matrix(x[, other, drop = FALSE]))
    parts$values <- x[, -other, drop = FALSE]
    parts$names <- dimnames(parts$values)
  }
  parts
}

# Among many cells, it is looked for at the two ends only.
misplaced_annotation <- function(cells) {
  all <- seq_along(cells)
  ends <- union(utils::head(all, 50), utils::tail(all, 50))
  ends[describes_genes(cells[ends])]
}

# The tallies of HTSeq, STAR, featureCounts and CITE-seq-Count, sums, spike-ins,
# antibodies, and the control probes of imaging platforms. Other tools may have
# rewritten the punctuation.
other_row_names <- paste0(
  "^(x?[^a-z0-9]{2})?(no.feature|ambiguous|too.low.aqual|not.aligned|",
  "alignment.not.unique|unmapped)$|",
  "^n.(unmapped|multimapping|nofeature|ambiguous)$|^unassigned.[a-z]|",
  "^(grand.)?totals?$|^sum$|^ercc.[0-9]{5}$|.pabo$|.totalseq[abc]$|",
  "^(negcontrol(probe|codeword)|(unassigned|deprecated)codeword|",
  "blank.[0-9]|negprb[0-9]|systemcontrol[0-9])"
)

other_feature_types <- c(
  "antibodycapture", "crisprguidecapture", "multiplexingcapture",
  "antigencapture", "proteinexpression", "peaks", "adt", "hto", "spikein"
)

# Whether each row of `counts` is something other than a gene. A matrix of
# nothing else is taken as it is.
not_genes <- function(counts) {
  other <- grepl(other_row_names, lower_case(counts$given_genes), perl = TRUE)
  headings <- c("type", "featuretype", "featuretypes", "featurebiotype")
  for (type in naming_columns(counts$row_data, headings)) {
    type <- plain_heading(type)
    other <- other | if ("geneexpression" %in% type) {
      !type %in% c("geneexpression", "", NA)
    } else {
      type %in% other_feature_types
    }
  }
  other & !all(other)
}
