"""Rebuild the signature TME: python scripts/build_tme.py FOLDER.

The folder holds the tables that signatures/compartments.LICENSE lists. Of all counted cells, only
`YIELDS` enter. docs/method.md gives the reasons for the rules.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from build_compartments import (
    NOT_PARENCHYMA,
    OF_LEUKOCYTES,
    SELDOM_CANCER,
    per_million,
    sources,
)
from build_landmarks import expression, read

from deconv.methods.base import mix, shares_of
from deconv.methods.tumour.compartments import FIBROBLASTS
from deconv.methods.tumour.lineages import LINEAGES, PULLS, Markers, find_lineages, usual_amounts
from deconv.reference import Signature
from deconv.reference.catalogue import FOLDER, table_digest
from deconv.reference.compartments import compartment_reference

# How many times its profile's markers a lineage shows in counted samples. `python
# benchmarks/lineages.py yields` fits them. Plasma cells have the B cells', and mast cells none.
YIELDS = dict(zip(LINEAGES, [1.2, 1.2, 0.6, 1.2, 3.2, 0.3, 0.95, 1.25, 1.3, 1.4, 1.0]))
# A marker belongs to one family. Cytotoxic genes are as good as those of all T cells.
OTHERS = [["B.cells", "Plasma.cells"], ["Monocytes", "Macrophages"]]
OTHERS += [["Dendritic.cells"], ["Neutrophils"], ["Mast.cells"]]
FAMILIES = [
    [["T.cells.CD4", "Tregs", "T.cells.CD8"], ["NK.cells"], *OTHERS],
    [["T.cells.CD4", "Tregs"], ["T.cells.CD8", "NK.cells"], *OTHERS],
]
LEAST_TPM, LEAD_OVER_CANCER, LEAD_OVER_ANY_CELL, LEAST_IN_FAMILY = 150, 30, 3, 0.6
# CD4 T cells have hardly a marker of their own, and are what the other two leave of all T cells. So
# the markers' levels are set with the three held at these shares: an assumption.
T_CELLS = {"T.cells.CD4": 0.5, "T.cells.CD8": 0.35, "Tregs": 0.15}
LEAST_ERROR = 0.6  # Of any gene's logarithm, in a single tumour.


def profiles_of(immune: pd.DataFrame, states: pd.DataFrame) -> pd.DataFrame:
    """Blend each lineage's states as a tumour has them: mostly activated, or resident."""

    def blend(in_tissue: pd.Series, in_blood: pd.Series) -> pd.Series:
        return (2 * in_tissue + in_blood) / 3

    cd4 = blend(states["CD4 activated"], states[["CD4", "CD4 naive"]].mean(axis=1))
    profiles = [
        states["B"],
        states["Plasma"],
        cd4,
        blend(states["CD8 exhausted"], states["CD8"]),
        states["Treg"] + (states["Treg"] - 1.5 * cd4).clip(lower=0),  # Their own markers, twice.
        states["NK"],
        immune["CMonocyte"],
        blend(states["Resident macrophages"], states["Macrophages"]),
        immune[["cDC1", "cDC2", "pDC"]].mean(axis=1),  # Those grown from monocytes are macrophages.
        states["Neutrophils"],
        states["Mast"],
    ]
    return pd.concat(profiles, axis=1, keys=LINEAGES)


def are_markers(profiles: pd.DataFrame, cells: pd.DataFrame, states: pd.DataFrame) -> pd.Series:
    """Find the genes that are high in one family of leukocytes, and in no other cell."""
    peaks = profiles.max(axis=1)
    rivals = cells.drop(columns=[*NOT_PARENCHYMA, *SELDOM_CANCER]).join(cells["Erythroid cells"])
    rivals = pd.concat([rivals, states[[*FIBROBLASTS, "Endothelial"]]], axis=1)
    totals = [sum(profiles[own].max(axis=1) for own in families) for families in FAMILIES]
    return (
        (peaks > LEAST_TPM)
        & (peaks > LEAD_OVER_CANCER * states["noise"])
        & (peaks > LEAD_OVER_ANY_CELL * rivals.max(axis=1))
        & (peaks > LEAST_IN_FAMILY * np.minimum(*totals))
    )


def departures(markers: Markers, bulk: pd.DataFrame, usual: np.ndarray) -> np.ndarray:
    """Return the mean and the variance of each marker's log error in some bulk samples."""
    Y = bulk.to_numpy().T
    usual, is_t = usual.copy(), np.isin(LINEAGES, list(T_CELLS))
    usual[is_t] = usual[is_t].sum() * np.array([*T_CELLS.values()])
    amounts = find_lineages(markers, Y, usual, {**PULLS, tuple(T_CELLS): 1e4})
    fitted = mix(amounts, markers.profiles)
    errors = np.log((Y + markers.floor) / (fitted + markers.floor))
    seen = 1 / (1 + markers.floor / np.maximum(Y, fitted))  # The floor hides the rest of an error.
    bias = (errors * seen).sum(axis=0) / np.square(seen).sum(axis=0)
    return np.array(
        [bias, np.square(errors - bias * seen).sum(axis=0) / np.square(seen).sum(axis=0)]
    )


def build(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the markers' profiles, and their floors, weights and levels in a typical tumour."""
    (cells, immune, cancers), states = sources(folder), compartment_reference()
    genes = read(folder / "human_genes.tsv.gz").set_index("symbol")
    tissues = expression(folder / "hpa_tissues.tsv.gz", genes).reindex(states.index)
    bulks = [cancers.drop(columns=OF_LEUKOCYTES), per_million(tissues.dropna(axis=1))]
    profiles = profiles_of(immune, states)
    profiles = profiles[are_markers(profiles, cells, states)]
    states, lineage = states.loc[profiles.index], profiles.idxmax(axis=1)

    # In tissue, each marker gets the level that it keeps to its lineage's other markers. It weighs
    # as much as it follows them, and less if it is so much higher that other cells must make it.
    markers = Markers(
        profiles.to_numpy(), 0.1 + 0.3 * states["noise"].to_numpy(), np.ones(len(states))
    )
    for _ in range(4):
        usual = shares_of(usual_amounts(markers, states["typical"].to_numpy()))
        own = [departures(markers, bulk.loc[profiles.index], usual) for bulk in bulks]
        bias, variance = (pd.Series(part, profiles.index) for part in np.mean(own, axis=0))
        excess = (bias - bias.groupby(lineage).transform("median")).clip(lower=0)
        weights = 1 / (LEAST_ERROR**2 + variance + excess**2 / 2)
        markers = markers._replace(weights=(weights / weights.mean()).to_numpy())
    profiles = profiles.mul(np.exp(bias), axis=0) * pd.Series(YIELDS)
    about = states[["typical"]].assign(floor=markers.floor, weight=markers.weights)
    return profiles.round(1), about


if __name__ == "__main__":
    for table, name in zip(build(Path(sys.argv[1])), ("TME.tsv", "TME.genes.tsv")):
        table.to_csv(FOLDER / name, sep="\t", float_format="%.3g", index_label="gene")
    written = Signature(read(FOLDER / "TME.tsv").set_index("gene"))
    print("For signatures/catalogue.json:", table_digest(written))
