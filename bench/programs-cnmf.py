"""Runs cNMF for bench/programs.R: 25 programs from 10 restarts.

    python3 bench/programs-cnmf.py FOLDER

Reads FOLDER/counts.mtx (genes by cells) and FOLDER/genes.txt (the rows to fit, from 0), and
writes FOLDER/usage.csv (cells by programs).
"""

import sys
from pathlib import Path

import anndata
import scipy.io
from cnmf import cNMF

PROGRAMS = 25
DENSITY_THRESHOLD = 0.5

folder = Path(sys.argv[1])
counts = scipy.io.mmread(folder / "counts.mtx").T.tocsr().astype("float64")
anndata.AnnData(counts).write_h5ad(folder / "counts.h5ad")

run = cNMF(output_dir=str(folder), name="run")
run.prepare(
    counts_fn=str(folder / "counts.h5ad"),
    components=[PROGRAMS],
    n_iter=10,
    seed=1,
    genes_file=str(folder / "genes.txt"),
)
run.factorize()
run.combine()
run.consensus(k=PROGRAMS, density_threshold=DENSITY_THRESHOLD, show_clustering=False)
usage = run.load_results(K=PROGRAMS, density_threshold=DENSITY_THRESHOLD)[0]
usage.to_csv(folder / "usage.csv", index=False)
