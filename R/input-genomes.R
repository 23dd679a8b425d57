# Counts against a reference of several genomes.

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

# Each feature's genome, or NULL. Cell Ranger puts it before both id and symbol,
# and pads it with underscores to one width: "GRCh38_CD3E", "HSV1___UL1".
genome_prefixes <- function(features) {
  ids <- features$ID
  symbols <- features$Symbol %||% ids
  gene <- plain_heading(features$Type %||% "") %in% c("geneexpression", "")
  if (!any(grepl("_", ids[gene], fixed = TRUE))) {
    return(NULL)
  }
  both <- paste(ids, symbols, sep = "\t")
  prefix <- sub("^(?:(.+?_)ENS|(.+_).*\t\\2)?.*", "\\1\\2", both, perl = TRUE)
  prefix[!gene] <- ""
  ensembl <- nzchar(prefix) & startsWith(ids, paste0(prefix, "ENS"))
  # Where id and symbol are the same, only the width tells where a name starts.
  sure <- ensembl | nzchar(prefix) & ids != symbols
  if (!any(ensembl) && !(any(sure) && all(nzchar(prefix[gene])))) {
    return(NULL)
  }
  width <- min(nchar(prefix[sure]))
  padded <- !ensembl & substr(prefix, width, width) == "_"
  prefix[padded] <- substr(prefix[padded], 1, width)
  sub("_+$", "", prefix)
}
