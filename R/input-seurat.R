# For a Seurat object, `assay.type` names one of its assays, whose counts are
# taken, or else a layer of the default assay.
unpack_seurat <- function(x, assay, arg) {
  if (!requireNamespace("SeuratObject", quietly = TRUE)) {
    abort_cosin("Reading a Seurat object needs the package SeuratObject.")
  }
  check_string(assay, arg = "assay.type")
  assays <- names(x@assays)
  name <- if (assay %in% assays) assay else seurat_count_assay(x)
  layer <- if (assay %in% assays) "counts" else assay
  values <- seurat_layer(x[[name]], layer)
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
seurat_count_assay <- function(x) {
  name <- SeuratObject::DefaultAssay(x)
  derived <- inherits(x[[name]], "SCTAssay") ||
    length(seurat_layer_names(x[[name]], "counts")) == 0
  if (derived && name != "RNA" && "RNA" %in% names(x@assays)) {
    inform_cosin("Using the raw counts of the assay \"RNA\", as the default
                  assay {first_few(name)} has none.")
    return("RNA")
  }
  name
}

# The layer itself, or the pieces (`counts.1`, `counts.2`) it was split into.
seurat_layer_names <- function(assay, layer) {
  if (!methods::.hasSlot(assay, "layers")) {
    filled <- layer %in% c("counts", "data", "scale.data") &&
      nrow(methods::slot(assay, layer)) > 0
    return(layer[filled])
  }
  layers <- names(assay@layers)
  pieces <- layers[startsWith(layers, paste0(layer, "."))]
  if (layer %in% layers) layer else pieces
}

seurat_layer <- function(assay, layer) {
  pieces <- seurat_layer_names(assay, layer)
  if (length(pieces) == 0) {
    return(NULL)
  }
  if (!methods::.hasSlot(assay, "layers")) {
    return(methods::slot(assay, layer))
  }
  # Looked up by name, because SeuratObject 4 exports neither function.
  seurat <- function(name) getExportedValue("SeuratObject", name)
  if (length(pieces) > 1) {
    assay <- seurat("JoinLayers")(assay, layers = layer, new = layer)
    pieces <- layer
  }
  seurat("LayerData")(assay, layer = pieces)
}
