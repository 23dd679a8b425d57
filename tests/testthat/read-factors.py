"""Usage: read-factors.py OUTPUT FILE...

Writes as JSON what anndata finds in each file from write_factors(), once it has
saved the file again. Its warnings about the format are errors.
"""

import json
import sys
import warnings

import anndata


def columns(frame):
    return {
        name: json.loads(values.to_json(orient="values"))
        for name, values in frame.reset_index().items()
    }


def describe(path):
    anndata.read_h5ad(path).write_h5ad(path)
    data = anndata.read_h5ad(path)
    assert data.X is None
    return {
        "shape": [*data.shape, data.obsm["X_cosin"].shape[1]],
        "scores": data.obsm["cosin_scores"].tolist(),
        "loadings": data.varm["cosin_loadings"].tolist(),
        "factors": columns(data.uns["cosin_factors"]),
        "obs": columns(data.obs.head(4)),
        "var": columns(data.var),
        "doses": list(data.obs["dose"].cat.categories) if "dose" in data.obs else [],
    }


warnings.simplefilter("error", anndata.OldFormatWarning)
with open(sys.argv[1], "w") as output:
    json.dump([describe(path) for path in sys.argv[2:]], output)
