"""Rebuild the table of landmark genes: python scripts/build_landmarks.py FOLDER.

The folder holds the tables that deconv/prepare/units/data/NOTICE.md lists.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

TARGET = Path(__file__).parents[1] / "deconv/prepare/units/data/landmarks.tsv.gz"
N_LANDMARKS = 3000
RIDGE = 30  # In units of a gene's mean variance.


def read(path: Path) -> pd.DataFrame:
    """Read a table, in which only an empty field is missing."""
    return pd.read_csv(path, sep="\t", keep_default_na=False, na_values=[""], low_memory=False)


def expression(path: Path, genes: pd.DataFrame) -> pd.DataFrame:
    """Return a table's profiles under the genes' current symbols."""
    table = read(path)
    names = table.iloc[:, 0]
    if "ensembl_gene_id" in table:
        names = names.map(dict(zip(genes["ensembl_gene_id"], genes.index)))
    return table.select_dtypes("number").groupby(names.to_numpy()).max()


def build(folder: Path) -> pd.DataFrame:
    """Choose steady genes, and find the weights that measure steepness and length bias in them."""
    genes = read(folder / "human_genes.tsv.gz").set_index("symbol")
    genes = genes[genes["locus_group"] == "protein-coding gene"].dropna(
        subset=["ensembl_gene_id", "length_union_exon", "length_median_transcript"]
    )
    files = ["tcga_medians.tsv.gz", "immucellai_immune.tsv.gz", "hpa_tissues.tsv.gz"]
    files += ["hpa_cell_types.tsv.gz", "tcga_coadread_6.tsv"]
    tables = [expression(folder / name, genes) for name in files]
    for table in tables:
        genes = genes[genes.index.isin(table.index)]
    tumours, immune, tissues, cells, reads = (
        np.log2(1e6 * table.loc[genes.index] / table.loc[genes.index].sum() + 0.1).to_numpy()
        for table in tables
    )
    exons = np.log2(genes[["length_union_exon"]].to_numpy())
    transcript = np.log2(genes[["length_median_transcript"]].to_numpy())
    # Pipelines divide by different lengths, and none of their results may pass for reads.
    molecules = [tumours, immune, tissues, cells, tumours + exons - transcript, reads - exons]
    counts = [tumours + exons, immune + exons, tissues + exons, reads]

    unsteadiness = np.mean([bulk.var(axis=1) for bulk in (tumours, immune, tissues)], axis=0)
    expressed = np.quantile(np.hstack(molecules + counts), 0.1, axis=1) > 2
    chosen = np.sort(np.argsort(np.where(expressed, unsteadiness, np.inf))[:N_LANDMARKS])
    kinds = [[p[chosen] - p[chosen].mean(axis=0) for p in kind] for kind in (molecules, counts)]
    means = [np.mean([profiles.mean(axis=1) for profiles in kind], axis=0) for kind in kinds]
    design = np.column_stack([means[0], means[1] - means[0]])

    # Generalized least squares: the weights ignore the ways in which tissues and protocols differ.
    noise = np.hstack(
        [
            (profiles - mean[:, None]) / np.sqrt(profiles.shape[1])
            for kind, mean in zip(kinds, means)
            for profiles in kind
        ]
    )
    ridge = RIDGE * np.sum(noise**2) / N_LANDMARKS * np.eye(noise.shape[1])
    weights = design - noise @ np.linalg.solve(noise.T @ noise + ridge, noise.T @ design)

    columns = ["level", "excess_in_reads", "level_weight", "excess_weight"]
    landmarks = pd.DataFrame(np.hstack([design, weights]), genes.index[chosen], columns)
    mice = read(folder / "mouse_human_orthologues.tsv.gz").dropna(subset="mouse_symbol")
    mice = mice.drop_duplicates(["mouse_symbol", "human_symbol"])
    mice = mice.drop_duplicates("human_symbol", keep=False).set_index("human_symbol")
    landmarks.insert(0, "mouse_symbol", mice["mouse_symbol"])
    return landmarks


if __name__ == "__main__":
    build(Path(sys.argv[1])).to_csv(
        TARGET, sep="\t", float_format="%.2f", compression={"method": "gzip", "mtime": 0}
    )
