"""Large inputs, for docs/speed.md. It needs 4 GB of disk. Usage: python benchmarks/scale.py."""

import sys
import tempfile
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
from cohorts import TUMOURS, data, table
from measuring import DECONV, process, run_sections, show
from scipy import sparse

_GENES, _CELLS = 20_000, 200_000


def samples() -> pd.DataFrame:
    """Run LM22 on h5ad files of real tumours, repeated with noise."""
    tumours = table(data(TUMOURS)).drop(columns="Entrez_Gene_Id").fillna(0)
    tumours, rows = tumours[tumours.index.notna() & ~tumours.index.duplicated()][:_GENES], {}
    for count in (5000, 50_000):
        with tempfile.TemporaryDirectory() as folder:
            _write_cohort(tumours, count, path := Path(folder, "cohort.h5ad"))
            output = Path(folder, "proportions.parquet")
            rows[count] = process(
                *DECONV, "run", "--signature=LM22", "--mixture", path, "-o", output
            )
    usage = pd.DataFrame(rows, ["seconds", "peak MB"]).T.rename_axis("samples")
    show(f"{_GENES:,} genes from h5ad, on all cores", usage, ".1f")
    return usage


def _write_cohort(tumours: pd.DataFrame, count: int, path: Path) -> None:
    obs = pd.DataFrame(index=[f"sample {i}" for i in range(count)])
    anndata.AnnData(obs=obs, var=pd.DataFrame(index=tumours.index)).write_h5ad(path)
    random, values = np.random.default_rng(0), tumours.to_numpy(np.float32).T
    with h5py.File(path, "a") as file:
        X = file.create_dataset("X", (count, _GENES), np.float32)
        X.attrs.update({"encoding-type": "array", "encoding-version": "0.2.0"})
        for start in range(0, count, 1000):
            noise = 0.8 + 0.4 * random.random((1000, _GENES), np.float32)
            X[start : start + 1000] = values[random.integers(len(values), size=1000)] * noise


def cells() -> None:
    """Build a signature from sparse cells in memory, beside only loading them."""
    real = anndata.read_h5ad(data("singlecell/wu_breast_cid4465.h5ad"))
    drawn = np.random.default_rng(0).integers(len(real), size=_CELLS)
    obs = real.obs.iloc[drawn].set_axis([f"cell {i}" for i in range(_CELLS)])
    X = sparse.csr_matrix(real.X, dtype=np.float32)[drawn]
    with tempfile.TemporaryDirectory() as folder:
        anndata.AnnData(X, obs, real.var).write_h5ad(path := Path(folder, "cells.h5ad"))
        steps = {
            "importing": "import sys, scanpy, deconv.tl",
            "and loading": "cells = scanpy.read_h5ad(sys.argv[1])",
            "and building": "deconv.tl.build_signature(cells, 'cell_type')",
        }
        rows = {
            name: process(sys.executable, "-c", "; ".join(list(steps.values())[: i + 1]), path)
            for i, name in enumerate(steps)
        }
    size = (X.data.nbytes + X.indices.nbytes + X.indptr.nbytes) / 1e6
    title = f"{_CELLS:,} cells, in a matrix of {size:.0f} MB"
    show(title, pd.DataFrame(rows, ["seconds", "peak MB"]).T, ".1f")


if __name__ == "__main__":
    run_sections(samples, cells)
