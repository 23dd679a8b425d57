# Calls `work(file, ...)` on an HDF5 file in a new R process, with limits on its
# time and memory that grow with the file and with the `stored` values to read.
# To start fast, that process loads only rhdf5, and `work` can use nothing else.
run_isolated <- function(path, work, arguments, stored = 0) {
  folder <- withr::local_tempdir()
  files <- file.path(folder, c("job", "result"))
  bytes <- min(1e9 + 50 * file.size(path), 2e10) + 32 * stored
  main <- isolated_main
  environment(main) <- environment(work) <- baseenv()
  saveRDS(file = files[1], as.call(list(
    main, work, arguments, normalizePath(path), files[2], .libPaths(), bytes
  )))
  withr::local_envvar(
    R_TESTS = "", TMPDIR = folder, HDF5_USE_FILE_LOCKING = "FALSE"
  )
  # Not callr, after which parallel no longer sees its forks end.
  status <- suppressWarnings(system2(
    file.path(R.home("bin"), "Rscript"),
    c(
      "--vanilla", "--default-packages=methods,utils", "-e",
      shQuote(c("eval(readRDS(commandArgs(TRUE)))", files[1]))
    ),
    stdout = FALSE, stderr = FALSE,
    timeout = ceiling(isolated_seconds + (file.size(path) + 10 * stored) / 1e6)
  ))
  if (status == 124) {
    abort_cosin(c(
      "The HDF5 library did not finish reading {first_few(path)}.",
      i = "A damaged file can make it hang. Copy or download it again."
    ))
  }
  if (!file.exists(files[2])) {
    abort_cosin(c(
      "Cannot start an R process with rhdf5, to read {first_few(path)}.",
      i = "Check that {.code library(rhdf5)} works, and that
           {.file {tempdir()}} has room."
    ))
  }
  result <- tryCatch(readRDS(files[2]), error = function(error) {
    list(error = "The HDF5 library crashed.")
  })
  if (isTRUE(result$interrupted)) rlang::interrupt()
  if (!is.null(result$error)) abort_h5(path, result$error, result$newest_format)
  result$value
}

# Enough for a table of some thousand columns on a busy machine.
isolated_seconds <- 120

abort_h5 <- function(path, problem, newest_format = FALSE) {
  problem <- substr(as_text(problem), 1, 300)
  if (grepl("filters (available|set on)", problem)) {
    abort_cosin(c(
      "{first_few(path)} is compressed in a way that rhdf5 cannot read here.",
      i = "Update the package rhdf5filters, or save the file with
           {.code compression=\"gzip\"}."
    ))
  }
  if (isTRUE(newest_format)) {
    abort_cosin(c(
      "{first_few(path)} seems to be in a newer format of HDF5 than this rhdf5
       can read.",
      x = "{problem}",
      i = "Update rhdf5, or save the file again without h5py's
           {.code libver=\"latest\"}."
    ))
  }
  abort_damaged_file(path, problem)
}

# What follows runs in the other process.

isolated_main <- function(work, arguments, path, result, libraries, bytes) {
  .libPaths(libraries)
  loadNamespace("rhdf5")
  mem.maxVSize(bytes / 2^20)
  # An empty result shows that the process started, and then died.
  file.create(result)
  newest_format <- FALSE
  saveRDS(compress = FALSE, file = result, tryCatch(
    {
      file <- rhdf5::H5Fopen(path, "H5F_ACC_RDONLY")
      # The file opened, so it is whole. This byte is its superblock's version.
      newest_format <- readBin(path, "raw", 9)[9] == 3
      list(value = do.call(work, c(list(file), arguments)))
    },
    error = function(error) {
      list(error = conditionMessage(error), newest_format = newest_format)
    },
    interrupt = function(interrupt) list(interrupted = TRUE)
  ))
}

# Also for the counts that stay on disk.
read_datasets <- function(file, names, ...) {
  lapply(names, function(name) {
    values <- rhdf5::h5read(file, name, ..., bit64conversion = "double")
    if (is.factor(values)) values <- values == "TRUE"
    if (is.raw(values) || is.logical(values)) values <- as.integer(values)
    if (!is.numeric(values)) stop("The counts are not numbers.")
    values
  })
}

survey_nodes <- function(file, matrices, values, columns) {
  read <- function(name, ...) {
    rhdf5::h5read(file, name, ..., bit64conversion = "double")
  }
  # From the start, the middle and the end of the last dimension.
  holds_counts <- function(name, dim) {
    last <- dim[length(dim)]
    count <- dim
    count[length(dim)] <- min(last, ceiling(1e5 * last / prod(dim)))
    starts <- unique(1 + floor((last - count[length(dim)]) * 0:2 / 2))
    found <- unlist(lapply(starts, function(start) {
      c(read(name, start = c(rep(1, length(dim) - 1), start), count = count))
    }))
    found <- if (is.raw(found)) as.integer(found) else found[!is.na(found)]
    is.numeric(found) && isTRUE(all(
      any(found > 0), found > -1e-8, abs(found - round(found)) <= 1e-8
    ))
  }
  describe <- function(name, group) {
    node <- list(group = group)
    wanted <- grepl(values, name, useBytes = TRUE)
    if (!wanted && !grepl(matrices, name, perl = TRUE, useBytes = TRUE)) {
      return(node)
    }
    if (group) {
      node$attributes <- Filter(is.atomic, rhdf5::h5readAttributes(file, name))
      return(node)
    }
    dataset <- rhdf5::H5Dopen(file, name)
    node$dim <- as.double(
      rhdf5::H5Sget_simple_extent_dims(rhdf5::H5Dget_space(dataset))$size
    )
    rhdf5::H5Dclose(dataset)
    if (wanted) {
      node$value <- if (any(node$dim == 0)) logical() else read(name)
    } else if (!endsWith(name, "/indices")) {
      node$holds_counts <- all(node$dim > 0) && holds_counts(name, node$dim)
    }
    node
  }
  # A column that cannot be read is left without a value.
  try_column <- function(name, group) {
    tryCatch(describe(name, group), error = function(error) {
      if (!grepl(columns, name, useBytes = TRUE)) stop(error)
      list(group = group, problem = conditionMessage(error))
    })
  }
  listed <- rhdf5::h5ls(file, datasetinfo = FALSE)
  names <- sprintf("%s/%s", listed$group, listed$name)
  names <- sub("^/+", "", names, useBytes = TRUE)
  Map(try_column, names, listed$otype == "H5I_GROUP")
}
