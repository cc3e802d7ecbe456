"""The figures on a tumour's compartments in docs/accuracy.md. The tests use this too.

Usage: python benchmarks/tumours.py [SECTION...].
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd
from cohorts import data, renormalized, table
from measuring import run_sections, show
from scipy import optimize

import deconv
from deconv.engine.tumour import CELL_SIZES

COHORTS = ("acc", "chol", "coadread", "kich", "ucs")
BLOOD = ("hoek_pbmc", "finotello_gse107572")
STROMA = ["Fibroblasts", "Endothelial"]
_BREAST_CELLS = {
    "leukocytes": ["B-cells", "Myeloid", "Plasmablasts", "T-cells"],
    "Fibroblasts": ["CAFs", "PVL"],
    "Endothelial": ["Endothelial"],
    "Other": ["Cancer Epithelial", "Normal Epithelial"],
}


def compartments(mixture: Any, **options: Any) -> pd.DataFrame:
    """Run --tumour, and sum the leukocytes."""
    return summed(deconv.deconvolve(mixture, "TME", tumour=True, **options).proportions)


def summed(shares: pd.DataFrame) -> pd.DataFrame:
    """Return leukocytes, fibroblasts, endothelium and the rest."""
    rest = shares.reindex(columns=[*STROMA, "Other"], fill_value=0.0)
    return pd.concat([(1 - rest.sum(axis=1)).clip(lower=0).rename("leukocytes"), rest], axis=1)


def mixture_of(name: str) -> Path:
    """Return the counts of one of TCGA's cohorts."""
    folder = data(f"tumours/tcga_{name}")
    return folder / json.loads((folder / "cohort.json").read_text())["mixture"]


def counted_mixture(name: str) -> dict[str, Any]:
    """Return the mixture and the units of a cohort whose cells were counted."""
    facts = json.loads(data(f"counted/{name}/cohort.json").read_text())
    return {"mixture": data(f"counted/{name}") / facts["mixture"], "units": facts["units"]}


@cache
def cohort_run(name: str, signature: str = "TME", **options: Any) -> deconv.Result:
    """Deconvolve one of TCGA's cohorts, by default with --tumour."""
    options = options or {"tumour": True}
    return deconv.deconvolve(mixture_of(name), signature, units="counts", **options)


def dna(name: str) -> pd.DataFrame:
    """Return a cohort's purity and leukocyte fraction."""
    return table(data(f"tumours/tcga_{name}/truth.tsv"))


def dna_scores(estimate: pd.DataFrame, truth: pd.DataFrame) -> pd.Series:
    """Return r and the RMSE for purity and leukocytes, over the samples that have both sides."""
    estimate, scores = estimate.rename(columns={"Other": "purity"}), {}
    for name in estimate.columns.intersection(truth.columns):
        both = pd.concat([estimate[name], truth[name]], axis=1, keys=[0, 1]).dropna()
        if len(both) >= 8:
            scores[f"{name} r"] = both[0].corr(both[1])
            scores[f"{name} RMSE"] = np.sqrt(np.square(both[0] - both[1]).mean())
    names = [f"{name} {score}" for name in ("purity", "leukocytes") for score in ("r", "RMSE")]
    return pd.Series(scores, names, dtype=float)


def resized(shares: pd.DataFrame, stroma: float, other: float) -> pd.DataFrame:
    """Return the compartments under other RNA contents than the shipped ones."""
    return renormalized(shares * [1, *np.divide([*CELL_SIZES.values()], (stroma, stroma, other))])


def fitted_sizes(names: tuple[str, ...]) -> np.ndarray:
    """Fit the RNA per stromal and per other cell to the DNA of some cohorts."""
    pairs = [(summed(cohort_run(name).proportions), dna(name)) for name in names]

    def error(sizes: np.ndarray) -> float:
        scores = [dna_scores(resized(shares, *sizes), truth) for shares, truth in pairs]
        return float(pd.concat(scores).filter(like="RMSE").sum())

    return optimize.minimize(error, [250, 250], method="Nelder-Mead", tol=0.1).x


@cache
def left_out() -> dict[str, pd.DataFrame]:
    """Return each cohort's compartments, with RNA contents that were fitted to the others."""
    return {
        name: resized(
            summed(cohort_run(name).proportions),
            *fitted_sizes(tuple(other for other in COHORTS if other != name)),
        )
        for name in COHORTS
    }


def peer_scores() -> pd.DataFrame:
    """Return each peer's mean scores over its cohorts, and ours on the same samples."""
    rows = {}
    for name, ours in left_out().items():
        peers = pd.read_csv(data(f"tumours/tcga_{name}/peers.tsv"), sep="\t", index_col=0)
        for peer, theirs in peers.groupby("peer"):
            known = dna_scores(theirs, dna(name))
            rows[peer, "peer", name] = known
            rows[peer, "deconv", name] = dna_scores(ours.loc[theirs.index], dna(name)) + 0 * known
    return pd.DataFrame(rows).T.groupby(level=[0, 1]).mean()


def against_dna() -> None:
    """Score the five cohorts, beside --other and the peers."""
    rows = {f"{k} ({len(dna(k))})": dna_scores(own, dna(k)) for k, own in left_out().items()}
    scores = pd.DataFrame(rows).T.rename_axis("cohort (samples)")
    scores.loc["**mean**"] = scores.mean()
    runs = {"as shipped": {}, "with TIL10": {"signature": "TIL10"}}
    runs["TIL10 with `--other`"] = {"signature": "TIL10", "other": True}
    for title, options in runs.items():
        own = [dna_scores(summed(cohort_run(k, **options).proportions), dna(k)) for k in COHORTS]
        scores.loc[f"mean, {title}"] = pd.DataFrame(own).mean()
    show("Against DNA, each cohort left out", scores)
    pairs = peer_scores().map("{:.3f}".format).replace("nan", "-")
    ours, theirs = (pairs.xs(side, level=1) for side in ("deconv", "peer"))
    show("deconv / the peer, on the peer's samples", (ours + " / " + theirs).rename_axis("peer"))
    print("RNA per stromal and per other cell, fitted to all:", fitted_sizes(COHORTS).round())


def picture() -> None:
    """Draw docs/tumour_dna.png."""
    from matplotlib.figure import Figure

    figure = Figure((8, 4), layout="constrained")
    titles = {"Other": "Cancer cells (Other)", "leukocytes": "Leukocytes"}
    for ax, (column, title), truth in zip(figure.subplots(1, 2), titles.items(), dna("acc")):
        for name in sorted(COHORTS, key=lambda name: -len(dna(name))):
            measured = dna(name)[truth]
            estimate = left_out()[name].loc[measured.index, column]
            ax.scatter(measured, estimate, 9, alpha=0.6, linewidths=0, label=name.upper())
        ax.axline((0, 0), (1, 1), color="0.4", linewidth=0.8)
        ax.set(xlim=(0, 1.02), ylim=(0, 1.02), title=title, xlabel="from DNA", ylabel="from RNA")
    ax.legend(frameon=False, markerscale=2, loc="lower right")
    figure.savefig(Path(__file__).parents[1] / "docs/tumour_dna.png", dpi=110)


def pseudobulks() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return 60 random sums of the breast tumour's cells and four pure ones, and their shares."""
    cells, random = (
        anndata.read_h5ad(data("singlecell/wu_breast_cid4465.h5ad")),
        np.random.default_rng(0),
    )
    pools = [np.flatnonzero(cells.obs["cell_type"].isin(own)) for own in _BREAST_CELLS.values()]
    shares = np.vstack([random.dirichlet(np.ones(4), 60), np.eye(4)])
    drawn = [
        np.concatenate([random.choice(pool, round(500 * n)) for pool, n in zip(pools, own)])
        for own in shares
    ]
    sums = [np.bincount(own, minlength=len(cells)) @ cells.X for own in drawn]
    truth = pd.DataFrame(shares, columns=list(_BREAST_CELLS)).rename("sum {}".format)
    return pd.DataFrame(sums, truth.index, cells.var_names).T, truth


def pseudobulk_scores() -> pd.DataFrame:
    """Return each compartment's r in the random sums, and its share of a pure one."""
    mixture, truth = pseudobulks()
    found = compartments(mixture, units="umi")
    return pd.DataFrame({"r": found[:-4].corrwith(truth[:-4]), "pure": np.diag(found[-4:])}).T


def known(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the compartments of some cell lines or of the ovarian arrays, and their truth."""
    folder = data(f"compartments/{name}")
    return compartments(folder / "mixture.tsv.gz"), table(folder / "truth.tsv")


def controls() -> None:
    """Score samples whose compartments are known in other ways, and to which nothing was fitted."""
    names = (*BLOOD, "linsley_gse60424")
    rows = {name: compartments(data(f"cohorts/{name}/mixture.tsv.gz")).mean() for name in names}
    samples = [pd.DataFrame(rows).T, known("roadmap_pure")[0], known("scdc_mix")[0]]
    show("Blood (means) and cell lines", pd.concat(samples), ".2f")
    show("Sums of a breast tumour's cells", pseudobulk_scores(), ".2f")
    rows = {"hgsoc_array": dna_scores(*known("hgsoc_array"))}
    for name in ("leiden_colorectal", "liu_melanoma"):
        truth = table(data(f"counted/{name}/truth.tsv")).rename(columns={"cancer": "purity"})
        rows[name] = dna_scores(compartments(**counted_mixture(name)), truth)
    show("Other tumours", pd.DataFrame(rows).dropna().T)


if __name__ == "__main__":
    run_sections(against_dna, picture, controls)
