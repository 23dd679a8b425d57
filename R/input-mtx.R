# A Matrix Market file of coordinates, with the names beside it. Only 10x and
# its followers write genes in rows.
read_mtx <- function(path, cells = "auto") {
  files <- locate_mtx_names(path)
  header <- read_mtx_header(path)
  names <- read_mtx_names(files, header$size)
  size <- c(length(names$genes[[1]]), length(names$cells[[1]]))
  if (any(sort(header$size) != sort(size))) {
    abort_cosin(c(
      "{first_few(path)} has {count_of(header$size[1], 'row')} and
       {count_of(header$size[2], 'column')}, but
       {first_few(basename(files$genes))} lists {count_of(size[1], 'feature')}
       and {first_few(basename(files$cells))} {count_of(size[2], 'barcode')}.",
      i = "The three files must belong together, and the lists have no header."
    ))
  }
  check_matrix_size(size[1], size[2])
  check_fits_in_memory(header$entries, path)
  entries <- read_mtx_entries(path, header)
  usual <- cells == "rows" || cells == "auto" && files$tool != "tenx"
  turned <- if (size[1] == size[2]) usual else header$size[1] != size[1]
  if (turned && !usual) {
    inform_cosin("{first_few(path)} has cells in rows, and was transposed.")
  }
  if (turned) entries[1:2] <- entries[2:1]
  if (files$tool == "alevin" && has_splicing_states(names$genes$ID)) {
    inform_cosin("Added up the spliced, unspliced and ambiguous counts of each
                  gene in {first_few(path)}.")
    size[1] <- size[1] / 3
    entries[[1]] <- (entries[[1]] - 1) %% size[1] + 1
    names$genes <- lapply(names$genes, utils::head, size[1])
  }
  list(
    values = Matrix::sparseMatrix(
      entries[[1]], entries[[2]],
      x = entries[[3]], dims = size
    ),
    names = list(names$genes[[1]], names$cells[[1]]),
    col_data = names$cells, row_data = names$genes
  )
}

# alevin-fry's USA mode lists all genes three times.
has_splicing_states <- function(ids) {
  genes <- sub("-S$", "", utils::head(ids, length(ids) %/% 3))
  identical(ids[-seq_along(genes)], c(paste0(genes, "-U"), paste0(genes, "-A")))
}

read_mtx_header <- function(path) {
  start <- first_bytes(path, 2^16)
  start[start == 0 | start > 127] <- charToRaw("?")
  lines <- strsplit(lower_case(rawToChar(start)), "\r?\n")[[1]]
  numbers <- "((unsigned-)?integer|real|double)"
  banner <- paste("%%matrixmarket", "matrix", "coordinate", numbers, "general")
  if (!grepl(banner, gsub("\\s+", " ", lines[1]))) {
    abort_cosin(c(
      "{first_few(path)} is not a Matrix Market file of sparse counts.",
      i = "Its first line must be as in
           \"%%MatrixMarket matrix coordinate integer general\"."
    ))
  }
  line <- grep("^\\s*[^%[:space:]]", lines[-1])[1] + 1
  if (!grepl("^\\s*[0-9]+\\s+[0-9]+\\s+[0-9]+\\s*$", lines[line])) {
    abort_damaged_file(path, "It does not state its size.")
  }
  numbers <- as.numeric(strsplit(trimws(lines[line]), "\\s+")[[1]])
  list(lines = line, size = numbers[1:2], entries = numbers[3])
}

# The rows, columns and values.
read_mtx_entries <- function(path, header) {
  bytes <- read_contents(path, 1e6 + 100 * header$entries)
  entries <- rust(rust_mtx_entries(bytes, header$lines))
  if (is.null(entries) || length(entries$x) != header$entries) {
    abort_damaged_file(path, paste(
      "It does not hold the", count_of(header$entries, "line"),
      "of a row, a column and a number that it states."
    ))
  }
  for (j in 1:2) checked_indices(entries[[j]] - 1L, header$size[j], path)
  entries
}
