# A folder of files, each of which may be compressed:
#   counts.csv    or counts.tsv, a Matrix Market file, or a tool's own folders
#   cells.csv     optional: a row for each cell, named in any column
#   genes.csv     optional: likewise for genes
#   pathways.gmt  optional
read_folder <- function(path, options) {
  parts <- read_folder_counts(path, options)
  parts$col_data <- add_annotation(parts, locate_file(path, "cells.csv"), 2)
  parts$row_data <- add_annotation(parts, locate_file(path, "genes.csv"), 1)
  pathways <- locate_file(path, "pathways.gmt")
  if (!is.null(pathways)) parts$pathways <- read_gmt(pathways)
  parts
}

# The file in `folder` with one of the `names`, in any case and compressed or
# not; NULL for none.
locate_file <- function(folder, names) {
  files <- list.files(folder)
  found <- files[without_compression(lower_case(files)) %in% names]
  if (length(found) > 1) {
    abort_cosin("{first_few(folder)} has both {first_few(found)}: keep one.")
  }
  if (length(found) == 1) file.path(folder, found)
}

without_compression <- function(names) {
  sub("[.](gz|bz2|xz)$", "", names)
}

mtx_files <- function(folder) {
  list.files(folder, "[.]mtx([.](gz|bz2|xz))?$", full.names = TRUE)
}

read_folder_counts <- function(path, options) {
  found <- locate_file(path, c("counts.csv", "counts.tsv")) %||%
    locate_file(path, "matrix.mtx") %||% mtx_files(path)
  if (length(found) == 0) {
    found <- tool_output(path, isTRUE(options$on_disk))
    if (length(found) == 0) {
      return(read_inner_folders(path, options))
    }
    if (length(found) == 1) {
      inform_cosin("Reading {first_few(basename(found))} in the folder.")
    }
  }
  if (length(found) > 1) {
    abort_cosin(c(
      "{first_few(path)} holds several matrices: {first_few(basename(found))}.",
      i = "Pass the path of one of them, or of one for each sample."
    ))
  }
  read_path(found, options)
}

# Where tools put their counts, with the filtered cells first.
output_names <- c(
  # Cell Ranger's count and multi, Space Ranger and Xenium
  "per_sample_outs", "(.*_)?filtered_(feature|gene|peak)_bc_matri(x|ces)",
  "(sample_feature_bc|cell_feature)_matrix", "outs", "count",
  # STARsolo, kb, Parse and alevin-fry
  "(counts_|dge_)?filtered", "(counts_|dge_)unfiltered", "all-(sample|well)",
  "(.*[._])?solo[.]out", "gene|genefull.*", "af_quant", "alevin"
)

# The entries of a folder with the first such name. Of a folder and an HDF5 file
# of one name, the file is taken only if the counts are to stay `on_disk`.
tool_output <- function(path, on_disk) {
  entries <- list.files(path, full.names = TRUE)
  for (name in output_names) {
    named <- function(end) {
      grepl(paste0("^(", name, ")", end, "$"), lower_case(basename(entries)))
    }
    folders <- entries[named("") & dir.exists(entries)]
    files <- entries[named("[.]h5")]
    if (length(files) > 0 && (on_disk || length(folders) == 0)) {
      return(files)
    }
    if (length(folders) > 0) {
      return(folders)
    }
  }
}

# Cell Ranger's multi has a folder for each sample, and its version 2 one for
# each genome.
read_inner_folders <- function(path, options) {
  inner <- list.dirs(path, recursive = FALSE)
  if (basename(path) == "per_sample_outs" && length(inner) > 0) {
    return(read_study(stats::setNames(inner, basename(inner)), options))
  }
  inner <- Filter(function(x) !is.null(locate_file(x, "matrix.mtx")), inner)
  if (length(inner) == 0) {
    abort_cosin(c(
      "{first_few(path)} has no counts.csv, counts.tsv or matrix.mtx.",
      i = "It holds: {first_few(list.files(path), 10)}.",
      i = "Pass the path of the counts, or a path for each sample."
    ))
  }
  if (any(lengths(lapply(inner, locate_file, "genes.tsv")) == 0)) {
    if (length(inner) > 1) abort_samples(path, basename(inner))
    inform_cosin("Reading {first_few(basename(inner))} in the folder.")
    return(read_path(inner, options))
  }
  names <- chosen_genomes(basename(inner), options$genome, path)
  options["genome"] <- list(NULL)
  genomes <- lapply(names, function(name) {
    matrix <- locate_file(file.path(path, name), "matrix.mtx")
    parts <- read_path(matrix, options)
    parts$row_data$Genome <- rep(name, nrow(parts$values))
    parts
  })
  ids <- lapply(genomes, function(parts) unique(parts$names[[1]]))
  if (anyDuplicated(unlist(ids))) abort_samples(path, names)
  join_genomes(path, genomes)
}

abort_samples <- function(path, names) {
  abort_cosin(c(
    "{first_few(path)} holds several samples or matrices: {first_few(names)}.",
    i = "Pass the path of one, or a path for each sample to {.fn read_counts}."
  ))
}

# The annotation of the genes (`margin` 1) or cells (2), with the table at
# `path` laid over it. Its names are in whichever column matches best.
add_annotation <- function(parts, path, margin) {
  own <- as.list(parts[[c("row_data", "col_data")[margin]]])
  if (is.null(path)) {
    return(own)
  }
  table <- read_delimited(path)
  axes <- quiet_axes(parts)
  text <- lapply(seq_along(table$header), column_text, table = table)
  key <- best_key(text, axes[[margin]], own)
  rows <- match_keys(
    key %||% list(keys = text[[1]]), axes[[margin]], axes[[3 - margin]],
    basename(path), "counts"
  )
  others <- seq_along(text)[-(key$column %||% 1)]
  columns <- lapply(others, parse_column, table = table, rows = rows)
  columns <- plain_columns(stats::setNames(columns, table$header[others]))
  own[names(columns)] <- columns
  own
}
