"""Writes the .h5ad files of tests/testthat/fixtures/h5ad with anndata.

Run it from the repository's root. The count of gene g in cell c, both from 1,
is (g * c) % 7, as in tests/testthat/test-input-h5ad.R.
"""

import pathlib

import anndata
import h5py
import numpy as np
import pandas as pd
from anndata.io import write_elem
from scipy import sparse

anndata.settings.allow_write_nullable_strings = True
folder = pathlib.Path("tests/testthat/fixtures/h5ad")
folder.mkdir(exist_ok=True)

counts = np.outer(np.arange(1, 6), np.arange(1, 41)) % 7
obs = pd.DataFrame(
    {
        "type": pd.Categorical(["T", "B", None, "T", "Tγδ"], ["T", "B", "Tγδ"]),
        "dose": pd.Categorical([10, 2, 2, 10, 2], ordered=True),
        "age": pd.array([30, None, 41, 2**40, 7], dtype="Int64"),
        "treated": pd.array([True, False, None, True, True], dtype="boolean"),
        "note": pd.array(["a", "NA", None, "d", "e"], dtype="string"),
        "kept": [True, True, False, True, True],
    },
    index=[f"c{i}" for i in range(1, 6)],
)
var = pd.DataFrame(index=pd.Index([f"G{i}" for i in range(1, 41)], name="gene"))

anndata.AnnData(
    sparse.csr_matrix(np.log1p(counts)), obs, var,
    layers={
        "counts": sparse.csr_matrix(counts, dtype="float32"),
        "csc": sparse.csc_matrix(counts, dtype="uint16"),
        "dense": counts.astype("uint8"),
    },
).write_h5ad(
    folder / "layers.h5ad",
    compression="gzip",
    convert_strings_to_categoricals=False,
)

whole = anndata.AnnData(sparse.csr_matrix(counts), obs[["type"]], var)
scaled = anndata.AnnData(counts[:, :3] - 0.5, obs[["type"]], var[:3])
scaled.raw = whole
scaled.write_h5ad(folder / "raw.h5ad", compression="lzf")

# Categories that are nullable strings, as anndata 0.12.6 wrote them, and a
# column under a filter that no HDF5 library has.
plain = anndata.AnnData(sparse.csr_matrix(counts), obs[[]], var)
plain.write_h5ad(folder / "columns.h5ad")
with h5py.File(folder / "columns.h5ad", "r+") as file:
    frame = file["obs"]
    write_elem(frame, "donor", pd.Categorical(["a", "b", None, "a", "b"]))
    write_elem(frame["donor"], "categories", pd.array(["a", "b"], dtype="string"))
    packed = frame.create_dataset(
        "packed", (5,), "i4", chunks=(5,), compression=400, allow_unknown_filter=True
    )
    packed.id.write_direct_chunk((0,), b"not plain")
    write_elem(frame, "after", np.arange(5))
    frame.attrs["column-order"] = ["donor", "packed", "after"]

# With HDF5 2.0 under h5py, compressed data get a layout that 1.14 cannot read.
with h5py.File(folder / "latest.h5ad", "w", libver="latest") as file:
    write_elem(file, "/", plain, dataset_kwargs={"compression": "gzip"})
