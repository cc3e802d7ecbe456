"""The real cohorts, and how an estimate is scored on them. The tests use this too."""

import json
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import deconv

TUMOURS = "formats/coadred_data_RNA_Seq_v2_expression_median.txt.gz"
# The words by which a column of LM22 or TIL10 belongs to a lineage that was measured.
_WORDS = {
    "B": ("B cells", "Plasma"),
    "CD4": ("CD4", "follicular", "Tregs"),
    "CD8": ("CD8",),
    "T": ("T cells", "Tregs"),
    "NK": ("NK",),
    "Lymph": ("B cells", "Plasma", "T cells", "Tregs", "NK"),
    "Mono": ("Monocytes", "Macrophages"),
    "DC": ("Dendritic",),
    "Neu": ("Neutrophils",),
}


def data(path: str = "") -> Path:
    """Return a path in the folder of real data."""
    if "DECONV_TEST_DATA" not in os.environ:
        sys.exit("Set DECONV_TEST_DATA to the folder of real data: see docs/contributing.md.")
    return Path(os.environ["DECONV_TEST_DATA"], path).resolve()


def table(path: Path) -> pd.DataFrame:
    """Read a plain table, without deconv's help."""
    return pd.read_csv(path, sep="\t", index_col=0).dropna(axis=1, how="all")


class Cohort:
    """A mixture whose lineages were measured."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.name = folder, folder.name
        self.mixture, self.truth = table(folder / "mixture.tsv.gz"), table(folder / "lineages.tsv")
        facts = json.loads((folder / "cohort.json").read_text())
        self.fractions, self.is_array = facts["truth"], facts["platform"] == "array"

    def run(self, signature: Any, **options: Any) -> deconv.Result:
        """Deconvolve, by default into the kind of shares that was measured."""
        return deconv.deconvolve(self.mixture, signature, **{"fractions": self.fractions} | options)

    def members(self, cell_types: pd.Index) -> pd.DataFrame:
        """Return which cell types make up each measured lineage."""
        names = cell_types.str.replace(".", " ")
        members = {k: names.str.contains("|".join(_WORDS[k])) for k in self.truth}
        return pd.DataFrame(members, cell_types, dtype=float)

    def score(self, proportions: pd.DataFrame) -> pd.Series:
        """Return the RMSE, and the lineages' mean r across samples, of renormalized shares."""
        estimate = renormalized(
            proportions.loc[self.truth.index] @ self.members(proportions.columns)
        )
        r = [estimate[k].corr(self.truth[k]) if estimate[k].std() > 1e-7 else 0 for k in estimate]
        return pd.Series({"RMSE": rmse(estimate, self.truth), "r": np.mean(r)})


def scored_cohorts() -> list[Cohort]:
    """Return the cohorts with measured lineages."""
    return [Cohort(path.parent) for path in sorted(data("cohorts").glob("*/cohort.json"))]


def departures_from_cibersort() -> pd.Series:
    """Return each sample's largest difference in a fraction from the R script's."""
    differences = []
    for cohort in scored_cohorts():
        old = {"method": "cibersort", "gene_matching": "exact", "fractions": "rna"}
        ours = cohort.run("LM22", quantile_normalize=cohort.is_array, **old).proportions
        theirs = table(cohort.folder / "cibersort.tsv").loc[ours.index, ours.columns]
        differences.append((ours - theirs).abs().max(axis=1))
    return pd.concat(differences)


def renormalized(shares: pd.DataFrame) -> pd.DataFrame:
    """Make each row add up to one."""
    return shares.div(shares.sum(axis=1).replace(0, 1), axis=0)


def rmse(estimate: pd.DataFrame, truth: pd.DataFrame) -> float:
    """Pool all of the truth's samples and columns."""
    return float(np.sqrt(np.square(estimate.loc[truth.index, truth.columns] - truth).values.mean()))


def mixing_error(cohort: str, signature: Any, **options: Any) -> float:
    """Return the RMSE on mixtures that were made to measure, over the signature's columns."""
    folder = data("cohorts") / cohort
    estimate = deconv.deconvolve(folder / "mixture.tsv.gz", signature, **options).proportions
    return rmse(estimate, renormalized(table(folder / "truth.tsv")[estimate.columns]))


def cell_lines() -> Path:
    """Return CIBERSORT's own signature of the four cell lines of GSE11103."""
    return data("cohorts/abbas_gse11103/signature_cibersort.txt")


def melanoma_error() -> float:
    """Return the RMSE in shares of all cells, with TIL10 and a remainder."""
    folder = data("cohorts/racle_melanoma")
    estimate = deconv.deconvolve(folder / "mixture.tsv.gz", other=True, lineages=True).proportions
    names = {"Bcells": "B", "CD4_Tcells": "CD4 T", "CD8_Tcells": "CD8 T", "NKcells": "NK"}
    truth = table(folder / "truth.tsv")[list(names)].rename(columns=names).add_suffix(" cells")
    return rmse(estimate, truth)


def built_from_pure(cohort: str) -> deconv.Signature:
    """Build a signature from a cohort's pure samples."""
    folder = data("cohorts") / cohort
    return deconv.tl.build_bulk_signature(folder / "pure.tsv.gz", folder / "pure_annotations.tsv")
