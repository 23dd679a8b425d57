# The count matrices of 10x Genomics' Cell Ranger, and of tools that copy them.
# Version 3 has one matrix of all features, and version 2 one for each genome.

tenx_groups <- function(file) {
  names <- names(file$nodes)
  groups <- sub("/indptr$", "", grep("^[^/]+/indptr$", names, value = TRUE))
  groups <- groups[paste0(groups, "/barcodes") %in% names]
  if ("matrix" %in% groups) "matrix" else groups
}

read_tenx_h5 <- function(file, genome, on_disk) {
  groups <- tenx_groups(file)
  by_genome <- is.null(file$nodes[["matrix/features"]])
  if (by_genome) groups <- chosen_genomes(groups, genome, file$path)
  join_genomes(file$path, lapply(groups, function(group) {
    name <- function(part) paste0(group, "/", part)
    read <- function(part, n = NULL) h5_vector(file, name(part), n)
    cells <- as_text(read("barcodes"))
    sources <- if (by_genome) {
      c(ID = "genes", Symbol = "gene_names")
    } else {
      c(
        ID = "features/id", Symbol = "features/name",
        Type = "features/feature_type", Genome = "features/genome"
      )
    }
    # Some tools write only the names.
    ids <- file$nodes[[name(sources[["ID"]])]]$value
    if (!any(nzchar(ids))) sources[["ID"]] <- sources[["Symbol"]]
    n <- length(read(sources[["ID"]]))
    sources <- sources[name(sources) %in% names(file$nodes)]
    features <- lapply(sources, function(part) as_text(read(part, n)))
    if (by_genome) features$Genome <- rep(group, n)
    size <- c(n, length(cells))
    if (!isTRUE(all(read("shape", 2) == size))) {
      abort_damaged_file(file$path, "Its names do not fit its matrix.")
    }
    tenx_parts(read_h5_matrix(file, group, size, on_disk), features, cells)
  }))
}

tenx_parts <- function(values, features, cells) {
  list(
    values = values, names = list(features$ID, cells),
    col_data = list(Barcode = cells), row_data = features
  )
}

chosen_genomes <- function(genomes, genome, path) {
  if (!is.null(genome) && !genome %in% genomes) {
    abort_cosin(c(
      "{first_few(path)} has no genome {first_few(genome)}.",
      i = "Its genomes are: {first_few(genomes, 20)}."
    ))
  }
  genome %||% genomes
}

join_genomes <- function(path, genomes) {
  if (length(genomes) == 1) {
    return(genomes[[1]])
  }
  cells <- genomes[[1]]$names[[2]]
  features <- do.call(Map, c(c, lapply(unname(genomes), `[[`, "row_data")))
  if (!all(vapply(genomes, function(x) identical(x$names[[2]], cells), NA))) {
    abort_cosin(c(
      "The genomes of {first_few(path)} have different cells.",
      i = "Choose one with {.arg genome} in {.fn read_counts}:
           {first_few(unique(features$Genome), 20)}."
    ))
  }
  values <- lapply(unname(genomes), `[[`, "values")
  if (any(vapply(values, is_on_disk, NA))) {
    values <- do.call(
      DelayedArray::arbind, lapply(values, DelayedArray::DelayedArray)
    )
  } else {
    values <- do.call(rbind, values)
  }
  tenx_parts(values, features, cells)
}

# Features of no genome, such as antibodies, stay.
keep_genome <- function(parts, genome, path) {
  if (is.null(genome)) {
    return(parts)
  }
  genomes <- parts$row_data[["Genome"]]
  chosen_genomes(setdiff(genomes, ""), genome, path)
  kept <- genomes %in% c(genome, "")
  parts$values <- parts$values[kept, , drop = FALSE]
  parts$names[[1]] <- parts$names[[1]][kept]
  parts$row_data <- lapply(parts$row_data, `[`, kept)
  parts
}

# A Matrix Market file, with the lists of features and barcodes beside it. All
# three may have a prefix, as on GEO.
read_tenx_files <- function(path) {
  prefix <- sub("(matrix)?[.]mtx.*", "", lower_case(basename(path)))
  beside <- function(names) {
    names <- paste0(names, ".tsv")
    found <- locate_file(dirname(path), paste0(prefix, names)) %||%
      locate_file(dirname(path), paste0(prefix, ".", names)) %||%
      if (!grepl("matrix", lower_case(basename(path)), fixed = TRUE)) {
        locate_file(dirname(path), names)
      }
    if (is.null(found)) {
      abort_cosin(c(
        "{first_few(path)} has no {first_few(paste0(prefix, names[1]))} beside
         it.",
        i = "A 10x folder holds matrix.mtx, barcodes.tsv and features.tsv or
             genes.tsv, compressed or not."
      ))
    }
    read_name_list(found)
  }
  features <- utils::head(beside(c("features", "genes")), 3)
  names(features) <- c("ID", "Symbol", "Type")[seq_along(features)]
  features$Genome <- genome_prefixes(features$ID)
  cells <- beside("barcodes")[[1]]
  values <- read_mtx(path, c(length(features$ID), length(cells)))
  tenx_parts(values, features, cells)
}

# The columns of a file without a header.
read_name_list <- function(path) {
  lines <- read_text_lines(path)
  numbers <- grep("[^[:space:]]", lines)
  if (length(numbers) == 0) {
    abort_cosin(c(
      "{first_few(path)} is empty.",
      i = "It needs a line for each feature or barcode of the matrix."
    ))
  }
  lines <- lines[numbers]
  # A spreadsheet may have saved it with another separator.
  in_all <- function(mark) all(grepl(mark, lines, fixed = TRUE))
  separator <- Find(in_all, c("\t", ";", ",")) %||% "\t"
  records <- split_records(lines, numbers, separator, path)
  starts <- cumsum(records$width) - records$width
  lapply(seq_len(min(max(records$used), 3)), function(j) {
    ifelse(records$width >= j, records$texts[records$codes[starts + j]], "")
  })
}

# With several genomes, Cell Ranger writes ids as in "mm10___ENSMUSG...".
genome_prefixes <- function(ids) {
  prefixed <- grepl("^[^_]+_+ENS", ids)
  if (any(prefixed)) ifelse(prefixed, sub("_.*", "", ids), "")
}
