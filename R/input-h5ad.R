# AnnData files, as anndata has written them since version 0.5. `file` is from
# `survey_h5()`.
read_h5ad <- function(file, layer, on_disk) {
  matrices <- h5ad_matrices(file)
  if (!is.null(layer) && !layer %in% names(matrices)) {
    abort_cosin(c(
      "{first_few(file$path)} has no layer {first_few(layer)}.",
      i = "It has {first_few(names(matrices), 20)}."
    ))
  }
  name <- matrices[[layer %||% find_raw_counts(file, matrices)]]
  cells <- read_h5ad_frame(file, "obs")
  genes <- read_h5ad_frame(file, sub("^(raw.)?.*", "\\1var", name))
  size <- c(length(genes$names), length(cells$names))
  format <- h5ad_format(file, name, size)
  list(
    values = read_h5_matrix(file, name, size, on_disk, format == "csc"),
    names = list(genes$names, cells$names),
    col_data = cells$columns, row_data = genes$columns, assay = layer
  )
}

# The places of the matrices, named as `layer` names them.
h5ad_matrices <- function(file) {
  found <- grep("^(X|raw[./]X|layers/[^/]+)$", names(file$nodes), value = TRUE)
  found <- found[order(startsWith(found, "layers/"), found != "X")]
  names <- sub("^layers/", "", sub("^raw.X$", "raw", found))
  # A layer may itself be called "raw" or "X".
  names[duplicated(names)] <- found[duplicated(names)]
  stats::setNames(found, names)
}

count_layer_names <- c(
  "counts", "rawcounts", "countsraw", "count", "rawcount", "umicounts", "umi",
  "umis", "layersraw"
)

find_raw_counts <- function(file, matrices) {
  whole <- vapply(matrices, function(name) {
    node <- file$nodes[[paste0(name, "/data")]] %||% file$nodes[[name]]
    isTRUE(node$holds_counts)
  }, NA)
  found <- names(matrices)[whole]
  if (length(found) == 0) {
    abort_cosin(c(
      "{first_few(file$path)} holds no raw counts: there are none in
       {first_few(names(matrices), 20)}.",
      i = "Save the counts before normalising, as {.code layers[\"counts\"]}.",
      i = "For estimated counts, read them with {.arg layer} in
           {.fn read_counts}, and use {.code round()}."
    ))
  }
  rank <- match(plain_heading(found), c(count_layer_names, "x", "raw"))
  if (all(is.na(rank)) && length(found) > 1) {
    abort_cosin(c(
      "Several layers of {first_few(file$path)} could be the raw counts:
       {first_few(found, 20)}.",
      i = "Choose one with {.arg layer} in {.fn read_counts}, or
           {.arg assay.type} in {.fn cosin}."
    ))
  }
  best <- order(rank)[1]
  inform_cosin(c(
    "Took the raw counts from {first_few(matrices[[found[best]]])}.",
    i = if (length(found) > 1) {
      "There are whole numbers in {first_few(found[-best])} too, which
       {.arg layer} in {.fn read_counts} can choose."
    }
  ))
  found[best]
}

# "csr", "csc" or "dense", once the matrix is seen to be of `size`.
h5ad_format <- function(file, name, size) {
  node <- file$nodes[[name]]
  about <- node$attributes
  format <- "dense"
  found <- node$dim
  if (node$group) {
    format <- about[["encoding-type"]] %||% about[["h5sparse_format"]]
    format <- sub("_matrix$", "", as_text(format)[1])
    found <- rev(about[["shape"]] %||% about[["h5sparse_shape"]])
  }
  known <- !node$group || format %in% c("csr", "csc")
  if (!known || length(found) != 2 || !isTRUE(all(found == size))) {
    abort_damaged_file(file$path, paste(
      first_few(name), "is not a matrix of its", count_of(size[2], "cell"),
      "and", paste0(count_of(size[1], "gene"), ".")
    ))
  }
  format
}

# The `names` and `columns` of obs or var.
read_h5ad_frame <- function(file, name) {
  node <- file$nodes[[name]]
  if (is.data.frame(node$value) && ncol(node$value) > 0) {
    return(read_h5ad_records(file, node$value))
  }
  index <- as_utf8(node$attributes[["_index"]] %||% "_index")[1]
  names <- read_h5ad_column(file, name, index)
  if (is.null(names)) {
    problem <- column_problem(file, paste0(name, "/", index))
    abort_h5(file$path, problem %||% paste(first_few(name), "has no names."))
  }
  headings <- node$attributes[["column-order"]]
  headings <- if (is.character(headings)) as_utf8(c(headings))
  columns <- lapply(
    stats::setNames(nm = headings), read_h5ad_column,
    file = file, frame = name, n = length(names)
  )
  unread <- vapply(columns, is.null, NA)
  if (any(unread)) {
    inform_cosin("Left out columns of {name} that cannot be read as plain
                  vectors: {first_few(headings[unread])}.")
  }
  list(names = as_text(names), columns = plain_columns(columns))
}

# Why the library could not read a column or one of its parts, or NULL.
column_problem <- function(file, name) {
  parts <- paste0(name, c("", "/codes", "/values", "/mask"))
  unlist(lapply(file$nodes[parts], `[[`, "problem"))[1]
}

# NULL for one that cannot be read, or whose encoding is not known.
read_h5ad_column <- function(file, frame, heading, n = NULL) {
  name <- paste0(frame, "/", heading)
  has <- function(name) !is.null(file$nodes[[name]]$value)
  part <- function(part, n) h5_vector(file, paste0(name, "/", part), n)
  if (!is.null(column_problem(file, name))) {
    return(NULL)
  }
  if (has(paste0(name, "/codes"))) {
    categories <- read_h5ad_column(file, name, "categories")
    return(if (!is.null(categories)) {
      decode_categories(file, part("codes", n), categories)
    })
  }
  if (has(paste0(name, "/mask"))) {
    values <- part("values", n)
    return(replace(values, part("mask", length(values)) %in% TRUE, NA))
  }
  if (!is_h5_vector(file$nodes[[name]]$value)) {
    return(NULL)
  }
  values <- h5_vector(file, name, n)
  # anndata 0.7 kept the categories apart.
  categories <- paste0(frame, "/__categories/", heading)
  if (is.null(file$nodes[[categories]])) {
    values
  } else if (has(categories)) {
    decode_categories(file, values, h5_vector(file, categories))
  }
}

# Before anndata 0.7, a table was one array of records with the names first, and
# its categories were in `uns`.
read_h5ad_records <- function(file, records) {
  records <- Filter(function(x) is.atomic(x) && NCOL(x) == 1, records)
  columns <- lapply(records, plain_h5_vector)
  for (heading in names(columns)[-1]) {
    categories <- paste0("uns/", heading, "_categories")
    if (!is.null(file$nodes[[categories]]) && is.integer(columns[[heading]])) {
      columns[[heading]] <- decode_categories(
        file, columns[[heading]], h5_vector(file, categories)
      )
    }
  }
  list(names = as_text(columns[[1]]), columns = plain_columns(columns[-1]))
}

# Codes count from 0, and -1 is missing.
decode_categories <- function(file, codes, categories) {
  if (!is.numeric(codes) || !all((codes + 1) %in% 0:length(categories))) {
    abort_damaged_file(file$path, "A column has codes without a category.")
  }
  levels <- as_text(categories)
  factor(c(NA, levels)[codes + 2], unique(levels))
}
