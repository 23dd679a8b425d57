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
