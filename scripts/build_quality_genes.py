"""Rebuild the genes of the quality check: python scripts/build_quality_genes.py FOLDER.

The folder holds the tables that deconv/quality/data/NOTICE.md lists. Build the landmarks first.
"""

import sys
from pathlib import Path

import pandas as pd
from build_landmarks import TARGET as LANDMARKS
from build_landmarks import expression, read

TARGET = Path(__file__).parents[1] / "deconv/quality/data/genes.tsv.gz"
BULK = ("tcga_medians.tsv.gz", "immucellai_immune.tsv.gz", "hpa_tissues.tsv.gz")
SILENT = 0.2  # TPM, in nine of ten profiles of every table.


def build(folder: Path) -> pd.DataFrame:
    """List the landmarks with two lengths each, and then the silent genes with none."""
    genes = read(folder / "human_genes.tsv.gz").set_index("symbol")
    genes = genes[genes["locus_group"] == "protein-coding gene"]
    tables = [expression(folder / name, genes.dropna(subset="ensembl_gene_id")) for name in BULK]
    levels = pd.concat([(1e6 * t / t.sum()).quantile(0.9, axis=1) for t in tables], axis=1)
    silent = genes.index.intersection(levels.index[levels.max(axis=1) < SILENT])
    steady = pd.Index(read(LANDMARKS)["symbol"])
    lengths = genes.loc[steady, ["length_union_exon", "length_median_transcript"]]
    table = lengths.set_axis(["exons", "transcript"], axis=1).reindex(steady.append(silent))
    return table.rename_axis("symbol")


if __name__ == "__main__":
    build(Path(sys.argv[1])).to_csv(
        TARGET, sep="\t", float_format="%.0f", compression={"method": "gzip", "mtime": 0}
    )
