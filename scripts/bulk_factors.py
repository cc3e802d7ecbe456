"""Rebuild deconv/reference/data/bulk_factors.tsv.gz.

usage: python scripts/bulk_factors.py FOLDER

The folder holds hpa_cell_types.tsv.gz, hpa_tissues.tsv.gz and immucellai_immune.tsv.gz, each with a
column `symbol`. The notice beside the result says where they come from.

Each bulk profile is fitted as a mixture of single-cell types. What a gene exceeds those fits by, in
every profile that expresses it, is taken for the difference between the protocols.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from deconv.prepare.genes.nomenclature import nomenclature

OUTPUT = Path(__file__).parents[1] / "deconv/reference/data/bulk_factors.tsv.gz"
BULK = ("hpa_tissues", "immucellai_immune")
ROUNDS = 3
EXPRESSED = 10.0  # TPM. A source in which a gene reaches this level has half of its full say.
DOUBT = 0.05  # The say of "no difference", which decides for genes that are nowhere expressed.


def read(path: Path) -> pd.DataFrame:
    """Return complete rows under today's symbols, without the mitochondrial genes."""
    table = pd.read_csv(path, sep="\t").set_index("symbol").select_dtypes("number").dropna()
    table = table.groupby(lambda name: nomenclature("human").identify(str(name)).key).max()
    return table[~table.index.str.startswith("MT-")]


def shares(types: np.ndarray, profile: np.ndarray) -> np.ndarray:
    """Fit relative errors, so that the highest genes do not decide."""
    weights = 1 / (profile / 2 + types.mean(axis=1) / 2 + 3 * EXPRESSED)
    basis, triangle = np.linalg.qr(types * weights[:, None])
    return nnls(triangle, basis.T @ (profile * weights), maxiter=5000)[0]


def log_factors(cells: pd.DataFrame, bulk: pd.DataFrame) -> pd.DataFrame:
    """Return each gene's log2 factor by one source, and how much say that source has."""
    cells, bulk = cells.align(bulk, join="inner", axis=0)
    types, profiles = ((1e6 * table / table.sum()).to_numpy() for table in (cells, bulk))
    factors = np.zeros(len(types))
    for _ in range(ROUNDS):
        corrected = types * 2 ** factors[:, None]
        fits = np.column_stack([types @ shares(corrected, profile) for profile in profiles.T])
        ratios, levels = np.log2((profiles + 1) / (fits + 1)), np.sqrt(profiles * fits) + 1e-6
        ratios -= np.nanmedian(np.where(levels > EXPRESSED, ratios, np.nan), axis=0)
        factors = np.average(ratios, axis=1, weights=levels)
    level = np.average(levels, axis=1, weights=levels)
    return pd.DataFrame({"factor": factors, "say": level / (level + EXPRESSED)}, cells.index)


def main(folder: Path) -> None:
    """Pool the sources, and write the table."""
    cells = read(folder / "hpa_cell_types.tsv.gz")
    found = pd.concat(log_factors(cells, read(folder / f"{name}.tsv.gz")) for name in BULK)
    sums = found.assign(factor=found["factor"] * found["say"]).groupby(level=0).sum()
    pooled = (sums["factor"] / (sums["say"] + DOUBT)).round(2).rename("log2_factor")
    packing = {"method": "gzip", "mtime": 0}
    pooled[pooled != 0].to_csv(OUTPUT, sep="\t", index_label="symbol", compression=packing)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
