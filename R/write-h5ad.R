# AnnData's format on disk:
# https://anndata.readthedocs.io/en/latest/fileformat-prose.html

# An attribute of the root. anndata drops it when it saves the file again.
h5ad_mark <- "sccosin-version"

is_own_h5ad <- function(path) {
  has_mark <- function(file, mark) rhdf5::H5Aexists(file, mark)
  tryCatch(
    run_isolated(path, has_mark, list(mark = h5ad_mark)),
    sccosin_error = function(error) FALSE
  )
}

# A data frame of numbers and factors, whose first column is the `index`.
h5ad_frame <- function(columns, index) {
  columns <- lapply(Filter(is.atomic, as.list(columns)), h5ad_column)
  given <- as_utf8(names(columns))
  # In HDF5 a slash parts a path, and a dot is the group itself.
  keys <- sub("^[.]?$", "unnamed", gsub("/", "_", given, fixed = TRUE))
  keys <- make.unique(c("_index", replace(keys, is.na(keys), "unnamed")))
  renamed <- is.na(given) | keys[-1] != given
  if (any(renamed)) {
    inform_cosin("Wrote the {cli::qty(sum(renamed))}column{?s}
                  {first_few(given[renamed])} as
                  {first_few(keys[-1][renamed])}.")
  }
  list2DF(stats::setNames(c(list(index), columns), keys))
}

# anndata's logicals, and so its integers with missing values, need an HDF5
# enumeration, which rhdf5 2.42 cannot write.
h5ad_column <- function(x) {
  if (!is.numeric(x)) {
    if (!is.factor(x)) x <- factor(as_utf8(x))
    return(factor(x, setdiff(levels(x), NA)))
  }
  if (is.integer(x) && !anyNA(x)) as.integer(x) else as.double(x)
}

# `elements` is a named list of matrices, `h5ad_frame()`s and such lists.
write_h5ad <- function(elements, path) {
  file <- rhdf5::H5Fcreate(path)
  on.exit(rhdf5::H5Fclose(file))
  set_encoding(file, "anndata", "0.1.0")
  set_text(file, h5ad_mark, format(utils::packageVersion("sccosin")))
  write_elements(file, elements)
  rhdf5::H5Fflush(file)
}

write_elements <- function(parent, elements) {
  for (i in seq_along(elements)) {
    x <- elements[[i]]
    write <- if (is.list(x) || is.factor(x)) write_group else write_array
    write(parent, names(elements)[i], x)
  }
}

write_group <- function(parent, name, x) {
  group <- rhdf5::H5Gcreate(parent, name)
  on.exit(rhdf5::H5Gclose(group))
  if (is.factor(x)) {
    set_encoding(group, "categorical", "0.2.0")
    rhdf5::h5writeAttribute(
      as.integer(is.ordered(x)), group, "ordered",
      asScalar = TRUE
    )
    codes <- replace(as.integer(x) - 1L, is.na(x), -1L)
    x <- list(codes = codes, categories = levels(x))
  } else if (is.data.frame(x)) {
    set_encoding(group, "dataframe", "0.2.0")
    set_text(group, "_index", names(x)[1])
    set_text(group, "column-order", names(x)[-1], scalar = FALSE)
  } else {
    set_encoding(group, "dict", "0.1.0")
  }
  write_elements(group, x)
}

write_array <- function(parent, name, x) {
  # HDF5 stores rows together, and R columns.
  if (is.matrix(x)) x <- t(x)
  if (is.character(x)) x <- as_utf8(x)
  rhdf5::h5createDataset(parent, name, dim(x) %||% length(x),
    storage.mode = storage.mode(x), encoding = "UTF-8", chunk = NULL, level = 0
  )
  dataset <- rhdf5::H5Dopen(parent, name)
  on.exit(rhdf5::H5Dclose(dataset))
  if (length(x) > 0) rhdf5::H5Dwrite(dataset, x)
  type <- if (is.character(x)) "string-array" else "array"
  set_encoding(dataset, type, "0.2.0")
}

set_encoding <- function(node, type, version) {
  set_text(node, "encoding-type", type)
  set_text(node, "encoding-version", version)
}

set_text <- function(node, name, text, scalar = TRUE) {
  rhdf5::h5createAttribute(node, name,
    dims = if (!scalar) length(text), storage.mode = "character",
    encoding = "UTF-8"
  )
  attribute <- rhdf5::H5Aopen(node, name)
  on.exit(rhdf5::H5Aclose(attribute))
  if (length(text) > 0) rhdf5::H5Awrite(attribute, text)
}
