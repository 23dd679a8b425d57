# For a Seurat object, `assay.type` names one of its assays, whose counts are
# taken, or else a layer of the default assay.
unpack_seurat <- function(x, assay, arg) {
  check_installed("SeuratObject", "Reading a Seurat object")
  loadNamespace("SeuratObject")
  check_string(assay, arg = "assay.type")
  assays <- names(x@assays)
  name <- seurat_assay_name(x, assay, arg)
  layer <- if (assay %in% assays) "counts" else assay
  if (is_corrected_assay(x, name)) {
    warn_cosin(c(
      "The assay {first_few(name)} holds counts that SCTransform corrected.",
      i = "The model is for raw counts: leave out {.arg assay.type}."
    ))
  }
  values <- seurat_layer(x[[name]], layer, arg)
  if (is.null(values)) {
    abort_cosin(c(
      "The assay {first_few(name)} of {.arg {arg}} has no layer
       {first_few(layer)}.",
      i = "Set {.arg assay.type} to the assay with the raw counts. The assays
           are: {first_few(assays, 20)}."
    ))
  }
  # Joined layers hold the cells sample by sample, not in the object's order.
  cells <- intersect(colnames(x), colnames(values))
  if (length(cells) < nrow(x[[]])) {
    inform_cosin(c(
      "Using {big_number(length(cells))} of the {count_of(nrow(x[[]]), 'cell')}
       of {.arg {arg}}: its assay {first_few(name)} has counts of no others.",
      i = "{.arg assay.type} can name another: {first_few(assays, 20)}."
    ))
  }
  if (!identical(cells, colnames(values))) {
    values <- values[, cells, drop = FALSE]
  }
  features <- x[[name]][[]]
  rows <- match(rownames(values), rownames(x[[name]]))
  list(
    values = values,
    names = dimnames(values),
    col_data = x[[]][match(cells, colnames(x)), , drop = FALSE],
    row_data = features[rows, , drop = FALSE],
    assay = if (layer == "counts") name else layer
  )
}

# Integration and SCTransform leave a default assay without the raw counts.
seurat_assay_name <- function(x, assay, arg) {
  assays <- names(x@assays)
  if (assay %in% assays) {
    return(assay)
  }
  default <- SeuratObject::DefaultAssay(x)
  raw <- Filter(function(name) {
    !is_corrected_assay(x, name) &&
      length(seurat_layer_names(x[[name]], assay)) > 0
  }, assays)
  if (default %in% raw) {
    if (default != "RNA" && "RNA" %in% raw) {
      inform_cosin("Using the default assay, {first_few(default)}.
                    {.code assay.type = \"RNA\"} takes the other.")
    }
    return(default)
  }
  source_assay(x, default, raw, arg)
}

# Which of the assays with `raw` counts the `default` one was made from.
source_assay <- function(x, default, raw, arg) {
  source <- recorded_source(x, default)
  name <- source %||% intersect(c("RNA", "Spatial", "originalexp"), raw)[1]
  if (length(name) == 1 && name %in% raw) {
    inform_cosin("Using the raw counts of the assay {first_few(name)}, as the
                  default assay {first_few(default)} has none.")
    return(name)
  }
  if (is_corrected_assay(x, default)) {
    abort_corrected(default, source, names(x@assays), arg)
  }
  default
}

abort_corrected <- function(name, source, assays, arg) {
  abort_cosin(c(
    "The assay {first_few(name)} of {.arg {arg}} comes from SCTransform, and its
     raw counts cannot be found.",
    i = if (length(source) > 0) "It was made from {first_few(source)}.",
    i = "Set {.arg assay.type} to the assay with the raw counts. The assays are:
         {first_few(assays, 20)}."
  ))
}

# Seurat 3 had no class for it, and conversions lose the class.
is_corrected_assay <- function(x, name) {
  assay <- x[[name]]
  name == "SCT" || inherits(assay, "SCTAssay") ||
    any(c("vst.out", "vst.set") %in% names(assay@misc))
}

# The assays from which `name` was made by SCTransform, also through others.
recorded_source <- function(x, name, seen = name) {
  assay <- x[[name]]
  sources <- if (methods::.hasSlot(assay, "SCTModel.list")) {
    lapply(assay@SCTModel.list, function(model) model@umi.assay)
  }
  sources <- unlist(sources) %||% as.list(assay@misc)[["umi.assay"]]
  unique(unlist(lapply(unique(sources), function(source) {
    onward <- source %in% setdiff(names(x@assays), seen) &&
      is_corrected_assay(x, source)
    if (onward) recorded_source(x, source, c(seen, source)) else source
  })))
}

# The layer itself, or the pieces (`counts.1`, `counts.2`) it was split into.
# An assay's only layer stands in for its counts, unless it is a derived one.
seurat_layer_names <- function(assay, layer) {
  derived <- c("data", "scale.data")
  if (!methods::.hasSlot(assay, "layers")) {
    filled <- layer %in% c("counts", derived) &&
      nrow(methods::slot(assay, layer)) > 0
    return(layer[filled])
  }
  layers <- names(assay@layers)
  pieces <- layers[startsWith(layers, paste0(layer, "."))]
  stems <- unique(sub("[.].*", "", layers))
  if (layer %in% layers) {
    layer
  } else if (length(pieces) == 0 && layer == "counts" && length(stems) == 1 &&
               !stems %in% c("data", "scale")) {
    layers
  } else {
    pieces
  }
}

seurat_layer <- function(assay, layer, arg) {
  pieces <- seurat_layer_names(assay, layer)
  if (!methods::.hasSlot(assay, "layers")) {
    return(if (length(pieces) > 0) methods::slot(assay, layer))
  }
  if (length(pieces) == 0 && identical(names(assay@layers), "data")) {
    pieces <- if (layer == "counts") "data"
  }
  if (length(pieces) == 0) {
    return(NULL)
  }
  if (!startsWith(pieces[1], layer)) {
    inform_cosin("Using the only layer, {first_few(pieces)}, as the counts.")
  }
  # Looked up by name, because SeuratObject 4 does not export it.
  layer_data <- getExportedValue("SeuratObject", "LayerData")
  pieces <- gene_layers(pieces, function(piece) assay@cells[[piece]], arg)
  layers <- lapply(pieces, function(piece) layer_data(assay, layer = piece))
  join_layers(layers, rownames(assay))
}

# Layers are of different cells, or else of different types of feature.
gene_layers <- function(pieces, cells_of, arg) {
  genes <- grepl("geneexpression", plain_heading(pieces), fixed = TRUE)
  if (any(genes) && !all(genes)) {
    types <- paste(c(other_feature_types, "custom"), collapse = "|")
    other <- !genes & grepl(types, plain_heading(pieces))
    if (any(other)) {
      inform_cosin("Left out the layers that are not of genes:
                    {first_few(pieces[other])}.")
    }
    pieces <- pieces[!other]
  }
  if (anyDuplicated(unlist(lapply(pieces, cells_of)))) {
    abort_cosin(c(
      "Several layers of {.arg {arg}} hold the same cells:
       {first_few(pieces, 20)}.",
      i = "Set {.arg assay.type} to the layer with the genes' raw counts."
    ))
  }
  pieces
}

# Side by side. As in Seurat, a gene that a layer lacks has zeros there.
join_layers <- function(layers, features) {
  if (length(layers) == 1) {
    return(layers[[1]])
  }
  genes <- intersect(features, unlist(lapply(layers, rownames)))
  partial <- sum(vapply(layers, nrow, 1) < length(genes))
  if (partial > 0) {
    inform_cosin("Some genes are absent from {count_of(partial, 'layer')}, and
                  were taken as zeros there.")
  }
  layers <- lapply(layers, with_genes, genes)
  if (!all(vapply(layers, inherits, NA, "dgCMatrix"))) {
    return(do.call(cbind, layers))
  }
  joined <- bind_blocks(length(genes), layers)
  dimnames(joined) <- list(genes, unlist(lapply(layers, colnames)))
  joined
}

with_genes <- function(layer, genes) {
  if (!inherits(layer, "IterableMatrix")) layer <- as_dgc(layer)
  absent <- setdiff(genes, rownames(layer))
  if (length(absent) > 0) {
    zeros <- zero_counts(length(absent), ncol(layer))
    dimnames(zeros) <- list(absent, colnames(layer))
    layer <- rbind(layer, zeros)
  }
  if (identical(rownames(layer), genes)) layer else layer[genes, , drop = FALSE]
}
