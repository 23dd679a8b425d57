# A study's files, joined into what `read_path()` returns for one. `sheet` is
# from `match_sample_sheet()`.
read_study <- function(paths, options, sheet = NULL) {
  options$files <- options$files * length(paths)
  files <- without_repeats(lapply(unname(paths), read_path, options))
  samples <- sample_names(paths, sheet)
  barcodes <- lapply(files, function(file) file$names[[2]])
  file_of <- rep(seq_along(files), lengths(barcodes))
  columns <- bind_columns(lapply(files, `[[`, "col_data"), lengths(barcodes))
  if (!is.null(columns[["sample"]])) {
    inform_cosin("The files' own column {.field sample} is kept as
                  {.field sample_in_file}.")
    columns$sample_in_file <- columns[["sample"]]
  }
  columns$sample <- samples[file_of]
  columns[names(sheet)] <- lapply(sheet, take_rows, file_of)
  if (length(files) == 1) {
    return(replace(files[[1]], "col_data", list(columns)))
  }
  columns$Barcode <- unlist(lapply(files, function(file) {
    file$col_data[["Barcode"]] %||% file$names[[2]]
  }))
  cells <- paste(make.unique(samples)[file_of], unlist(barcodes), sep = "_")
  genes <- join_genes(files, paths)
  check_matrix_size(length(genes$names), length(cells))
  list(
    values = join_values(lapply(files, `[[`, "values"), genes$rows),
    names = list(genes$names, make.unique(cells)),
    col_data = columns, row_data = genes$columns,
    pathways = Find(length, lapply(files, `[[`, "pathways"))
  )
}

# A message that every file would give is given once.
without_repeats <- function(code) {
  said <- character()
  withCallingHandlers(code, sccosin_message = function(message) {
    text <- paste(message$message, collapse = "\n")
    if (text %in% said) rlang::cnd_muffle(message)
    said <<- c(said, text)
  })
}

# Tables of so many rows, one below the other, with NA where one lacks a column.
bind_columns <- function(tables, sizes) {
  tables <- lapply(tables, as.list)
  headings <- unique(unlist(lapply(tables, names)))
  lapply(stats::setNames(nm = headings), function(heading) {
    pieces <- lapply(tables, `[[`, heading)
    factors <- vapply(pieces, is.factor, NA)
    absent <- vapply(pieces, is.null, NA)
    levels <- unique(unlist(lapply(pieces, levels)))
    pieces[factors] <- lapply(pieces[factors], as.character)
    pieces[absent] <- lapply(sizes[absent], rep, x = NA)
    column <- unlist(pieces, use.names = FALSE)
    if (all(factors | absent)) factor(column, levels) else column
  })
}

# What the genes of each file are joined by: ids if all have them, else symbols.
gene_keys <- function(files) {
  first_of <- function(headings) {
    lapply(files, function(file) {
      names <- file$names[[1]]
      keys <- c(naming_columns(file$row_data, headings), list(names))[[1]]
      strip_ensembl_version(ifelse(is.na(keys) | !nzchar(keys), names, keys))
    })
  }
  ids <- first_of(id_headings)
  symbols <- first_of(symbol_headings)
  has_ids <- !mapply(identical, ids, symbols) |
    vapply(ids, are_ensembl_genes, NA)
  keys <- if (all(has_ids)) ids else symbols
  if (any(has_ids) && !all(has_ids)) {
    inform_cosin("Joined the genes by symbol, as some files have no ids.")
  }
  lapply(keys, make.unique)
}

# The `names` and `columns` of all genes, and for each file the `rows` that it
# has them in, or NA.
join_genes <- function(files, paths) {
  keys <- gene_keys(files)
  each <- unlist(keys)
  first <- !duplicated(each)
  rows <- lapply(keys, match, x = each[first])
  check_shared_genes(keys, paths)
  # The files' own row names stay if they agree.
  names <- unlist(lapply(files, function(file) file$names[[1]]))
  gene <- match(each, each[first])
  if (!identical(names, names[first][gene])) names <- each
  columns <- bind_columns(lapply(files, `[[`, "row_data"), lengths(keys))
  columns <- lapply(columns, function(column) {
    known <- !is.na(column)
    column[known][match(seq_len(sum(first)), gene[known])]
  })
  columns$n_files_lacking <- length(files) - tabulate(gene)
  report_lacking(
    names[first][columns$n_files_lacking > 0], paths[vapply(rows, anyNA, NA)]
  )
  list(names = names[first], columns = columns, rows = rows)
}

# Spike-ins or antibodies may agree where no gene does, so a few are not enough.
check_shared_genes <- function(keys, paths) {
  for (k in seq_along(keys)[-1]) {
    if (sum(keys[[k]] %in% keys[[1]]) < min(lengths(keys[c(1, k)])) / 10) {
      abort_cosin(c(
        "{first_few(paths[1])} and {first_few(paths[k])} share few genes or
         none.",
        i = "One has names like {first_few(utils::head(keys[[1]], 3))}, and the
             other like {first_few(utils::head(keys[[k]], 3))}.",
        i = "Give them names of one kind. If a table has its cells in rows, set
             {.code cells = \"rows\"}."
      ))
    }
  }
}

report_lacking <- function(genes, paths) {
  if (length(genes) > 0) {
    inform_cosin(c(
      "Some files lack {count_of(length(genes), 'gene')}, taken as zeros there:
       {first_few(genes)}.",
      i = "The files: {first_few(paths, 3)}.",
      i = "If these genes were not measured, their zeros will look like
           differences between samples. Leave them out with
           {.code exclude_row = SummarizedExperiment::rowData(x)$n_files_lacking
           > 0}."
    ))
  }
}

# The files' counts side by side, each with the `rows` of `join_genes()`. Those
# on disk stay there.
join_values <- function(values, rows) {
  on_disk <- vapply(values, is_on_disk, NA)
  values <- Map(function(counts, rows, on_disk) {
    absent <- is.na(rows)
    if (any(absent)) {
      zeros <- zero_counts(sum(absent), ncol(counts))
      rows[absent] <- nrow(counts) + seq_len(sum(absent))
      counts <- if (on_disk) {
        DelayedArray::arbind(counts, DelayedArray::DelayedArray(zeros))
      } else {
        stack_blocks(counts, zeros)
      }
    }
    if (is.unsorted(rows)) counts[rows, , drop = FALSE] else counts
  }, values, rows, on_disk)
  if (any(on_disk)) {
    values <- lapply(values, DelayedArray::DelayedArray)
    return(do.call(DelayedArray::acbind, values))
  }
  stored <- sum(vapply(values, function(counts) length(counts@x), 1))
  check_fits_in_memory(stored, "paths")
  bind_blocks(length(rows[[1]]), values)
}
