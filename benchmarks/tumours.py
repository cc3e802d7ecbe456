"""The figures on --tumour in docs/accuracy.md. Usage: python benchmarks/tumours.py [SECTION...].

The tests use this too.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd
from cohorts import Cohort, data, renormalized, rmse, table
from measuring import run_sections, show
from scipy import optimize, stats

import deconv
from deconv.methods.tumour.compartments import CellSize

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
    return summed(deconv.deconvolve(mixture, tumour=True, **options).proportions)


def summed(shares: pd.DataFrame) -> pd.DataFrame:
    """Return leukocytes, fibroblasts, endothelium and the rest."""
    rest = shares.reindex(columns=[*STROMA, "Other"], fill_value=0.0)
    return pd.concat([(1 - rest.sum(axis=1)).clip(lower=0).rename("leukocytes"), rest], axis=1)


def mixture_of(name: str) -> Path:
    """Return the counts of one of TCGA's cohorts."""
    folder = data(f"tumours/tcga_{name}")
    return folder / json.loads((folder / "cohort.json").read_text())["mixture"]


@cache
def cohort_run(name: str, signature: str = "TIL10", **options: Any) -> deconv.Result:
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
    return renormalized(shares * [1, *np.divide(CellSize(), (stroma, stroma, other))])


def fitted_sizes(names: tuple[str, ...]) -> np.ndarray:
    """Fit the RNA per stromal and per other cell to the DNA of some cohorts."""
    pairs = [(summed(cohort_run(name).proportions), dna(name)) for name in names]

    def error(sizes: np.ndarray) -> float:
        scores = [dna_scores(resized(shares, *sizes), truth) for shares, truth in pairs]
        return float(pd.concat(scores).filter(like="RMSE").sum())

    return optimize.minimize(error, [2, 2], method="Nelder-Mead", tol=1e-3).x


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
    for title, options in (("as shipped", {}), ("with `--other`", {"other": True})):
        own = [dna_scores(summed(cohort_run(k, **options).proportions), dna(k)) for k in COHORTS]
        scores.loc[f"mean, {title}"] = pd.DataFrame(own).mean()
    show("Against DNA, each cohort left out", scores)
    pairs = peer_scores().map("{:.3f}".format).replace("nan", "-")
    ours, theirs = (pairs.xs(side, level=1) for side in ("deconv", "peer"))
    show("deconv / the peer, on the peer's samples", (ours + " / " + theirs).rename_axis("peer"))
    print("RNA per stromal and per other cell, fitted to all:", fitted_sizes(COHORTS).round(2))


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


def diluted_scores(signature: str, **options: Any) -> pd.DataFrame:
    """Score blood that is mixed into the RNA of cold tumours, each sample into another."""
    cold, rows = table(data("tumours/cold_tpm.tsv.gz")), {}
    for cohort in (Cohort(data(f"cohorts/{name}")) for name in BLOOD):
        blood = cohort.mixture[cohort.truth.index].groupby(level=0).sum()
        blood, hosts = (1e6 * part / part.sum() for part in blood.align(cold, "inner", axis=0))
        draws = {}
        for share in (1.0, 0.2, 0.05):
            for seed in range(3):
                own = np.random.default_rng(seed).permutation(hosts.columns)[: blood.shape[1]]
                draws[share, seed] = share * blood + (1 - share) * hosts[own].to_numpy()
        mixture = pd.concat(draws, axis=1)
        named = mixture.set_axis(range(mixture.shape[1]), axis=1).add_prefix("sample ")
        shares = deconv.deconvolve(named, signature, units="tpm", **options).proportions
        for draw in draws:
            rows[*draw, cohort.name] = cohort.score(
                shares.set_axis(mixture.columns).sort_index().loc[draw]
            )
    return pd.DataFrame(rows).T.groupby(level=0, sort=False).mean()


def msi_auc(signature: str) -> float:
    """Return how well CD8 T cells tell colorectal tumours with MSI from the rest."""
    cd8 = cohort_run("coadread", signature).proportions.filter(like="CD8").sum(axis=1)
    msi = table(data("tumours/tcga_coadread/patients.tsv"))["msi"].reindex(cd8.index.str[:12])
    high, low = (cd8[(msi == status).to_numpy()] for status in ("MSI", "MSS"))
    return stats.mannwhitneyu(high, low).statistic / (len(high) * len(low))


def melanoma_errors(signature: str) -> pd.Series:
    """Return the RMSE of four lineages and of the cancer cells, in shares of all cells."""
    cohort = Cohort(data("cohorts/racle_melanoma"))
    shares = deconv.deconvolve(cohort.mixture, signature, tumour=True).proportions
    found = (shares @ cohort.members(shares.columns)).assign(Cancer=shares["Other"])
    truth = table(cohort.folder / "truth.tsv")
    truth.columns = truth.columns.str.replace("_?T?cells", "", regex=True)
    errors = [rmse(found, truth[own]) for own in (list(cohort.truth), ["Cancer"])]
    return pd.Series(errors, ["immune", "cancer"])


def split() -> None:
    """Score the second stage."""
    rows = {}
    for signature in ("TIL10", "LM22"):
        for tumour in (True, False):
            scores = diluted_scores(signature, tumour=tumour)
            rows[signature + ", `--tumour`" * tumour] = {
                f"{share:.0%}": f"{error:.3f} / {r:.2f}" for share, error, r in scores.itertuples()
            }
    show("Diluted blood: RMSE / r", pd.DataFrame(rows).T.rename_axis("blood's share of the RNA"))
    rows = {}
    for signature in ("TIL10", "LM22"):
        means = cohort_run("coadread", signature).proportions.mean()
        rows[signature] = {
            "MSI against the rest, by CD8 T cells: AUC": msi_auc(signature),
            "Tregs for each other CD4 cell": means.filter(like="Tregs").sum()
            / means.filter(regex="CD4|follicular").sum(),
            **melanoma_errors(signature).add_prefix("melanomas: RMSE, ").add_suffix(" cells"),
        }
    show("Real tumours", pd.DataFrame(rows))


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
    show("Ovarian arrays", dna_scores(*known("hgsoc_array")).dropna().to_frame("hgsoc_array").T)


if __name__ == "__main__":
    run_sections(against_dna, picture, split, controls)
