"""The figures on a tumour's immune cells in docs/accuracy.md. The tests use this too.

Usage: python benchmarks/lineages.py [SECTION...].
"""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from cohorts import Cohort, data, renormalized, rmse, scored_cohorts, table
from measuring import run_sections, show
from scipy import optimize, stats
from tumours import BLOOD, cohort_run, counted_mixture

import deconv

SIGNATURES = ("TME", "TIL10", "LM22")
IMAGED, STAINED = "leiden_colorectal", "imvigor_bladder"
# The columns of the three signatures that make up each kind of cell that was counted.
KINDS = {
    "b": r"B.cells",
    "cd4": r".*(CD4|follicular)",
    "treg": r".*Tregs",
    "cd8": r".*CD8",
    "nk": r"NK",
    "myeloid": r"Monocytes|Macrophages|Dendritic",
    "granulocytes": r"Neutrophils|Eosinophils",
}
_FLOOR = 0.002  # Of all cells. Ratios of smaller shares mean nothing.


def kinds(shares: pd.DataFrame) -> pd.DataFrame:
    """Sum the columns to the kinds that were counted."""
    sums = {k: shares.loc[:, shares.columns.str.match(own)].sum(axis=1) for k, own in KINDS.items()}
    return pd.DataFrame(sums)


def counts(name: str) -> pd.DataFrame:
    """Return a cohort's counted leukocytes."""
    return table(data(f"counted/{name}/truth.tsv")).filter(KINDS)


@cache
def counted_run(name: str, signature: str = "TME") -> pd.DataFrame:
    """Return the shares of the whole tumour."""
    return deconv.deconvolve(**counted_mixture(name), signature=signature, tumour=True).proportions


def against(found: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """Return each kind's rho across tumours, its median fold error, and the two means."""
    found = found.loc[truth.index, truth.columns]
    fold = np.exp(np.log((found + _FLOOR) / (truth + _FLOOR)).abs().median())
    rho = found.corrwith(truth, method="spearman")
    return pd.DataFrame({"rho": rho, "fold": fold, "mean": found.mean(), "counted": truth.mean()})


def counted_scores(signature: str) -> pd.DataFrame:
    """Score the imaged tumours, and the stained ones, of which only the order is known."""
    imaged, stained = (
        against(kinds(counted_run(n, signature)), counts(n)) for n in (IMAGED, STAINED)
    )
    return pd.concat([imaged, stained[["rho"]].rename({"cd8": "cd8, stained"})])


def headline(signature: str) -> pd.Series:
    """Return the figures that sum up a signature under --tumour."""
    scores = counted_scores(signature)
    return pd.Series(
        {
            "mean rho": scores["rho"].mean(),
            "fold error": np.exp(np.log(scores["fold"]).mean()),
            "CD8 against staining: rho": scores.loc["cd8, stained", "rho"],
            "Tregs for each other CD4 cell": scores["mean"]["treg"] / scores["mean"]["cd4"],
            "MSI by CD8: AUC": msi_auc(signature),
            "counts against TPM: worst column": counts_against_tpm(signature).max(),
            **melanoma_errors(signature).add_prefix("melanomas: RMSE, "),
        }
    )


def counts_against_tpm(signature: str) -> pd.Series:
    """Return each column's mean difference between two quantifications of the same tumours."""
    one, other = (
        deconv.deconvolve(data(f"formats/pancreas_{u}.tsv.gz"), signature, tumour=True, units=u)
        for u in ("counts", "tpm")
    )
    return (one.proportions - other.proportions).abs().mean()


def panel_scores(name: str) -> pd.Series:
    """Correlate the shares from the genes of an immune panel with those from all genes."""
    given = counted_mixture(name)
    whole, genes = table(given["mixture"]), table(data("formats/immune_panel.tsv.gz")).index
    shares = [
        deconv.deconvolve(own, "TME", units=given["units"]).proportions
        for own in (whole, whole[whole.index.isin(genes)])
    ]
    wider = [
        own.assign(T=own.filter(regex="^T").sum(axis=1), myeloid=kinds(own)["myeloid"])
        for own in shares
    ]
    return wider[0].corrwith(wider[1])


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


def counted() -> None:
    """Score each lineage and each signature, beside the peers."""
    show("TME", counted_scores("TME"))
    show("Signatures", pd.DataFrame({name: headline(name) for name in SIGNATURES}))
    peers, truth = table(data(f"counted/{IMAGED}/peers.tsv")), counts(IMAGED)
    shared = truth[truth.columns.intersection(peers.columns)]
    rows = {peer: against(own, shared)["rho"] for peer, own in peers.groupby("peer")}
    rows["deconv"] = against(kinds(counted_run(IMAGED)), shared)["rho"]
    show("Peers: rho", pd.DataFrame(rows).fillna(0).T.assign(mean=lambda t: t.mean(axis=1)), ".2f")


def panels() -> None:
    """Score three cohorts that are cut to a panel's genes."""
    rows = {name: panel_scores(name) for name in ("liu_melanoma", STAINED, IMAGED)}
    show("A panel against all genes: r", pd.DataFrame(rows), ".2f")


def blood() -> None:
    """Score what flow cytometry counted: diluted in tumours, and as it is."""
    rows = {}
    for signature, tumour in (("TME", True), ("TIL10", False), ("LM22", False)):
        scores = diluted_scores(signature, tumour=tumour)
        rows[signature + ", `--tumour`" * tumour] = {
            f"{share:.0%}": f"{error:.3f} / {r:.2f}" for share, error, r in scores.itertuples()
        }
    show("Diluted blood: RMSE / r", pd.DataFrame(rows).T.rename_axis("blood's share of the RNA"))
    scores = pd.DataFrame({c.name: c.score(c.run("TME").proportions) for c in scored_cohorts()})
    show("TME without --tumour", scores.assign(mean=scores.mean(axis=1)).T)


def yields() -> None:
    """Find what the yields in scripts/build_tme.py should be multiplied by: 1, once they are set.

    The imaged tumours weigh as much as the six cohorts from flow cytometry together.
    """
    lineages = deconv.load_signature("TME").profiles.columns
    flow = [c for c in scored_cohorts() if c.fractions == "cells"]
    pairs = [(c.run("TME").proportions, c.members(lineages), c.truth, 1) for c in flow]
    members = kinds(pd.DataFrame(np.eye(len(lineages)), lineages, lineages))
    pairs.append((counted_run(IMAGED)[lineages], members, counts(IMAGED), len(flow)))
    tied = pd.get_dummies(lineages.where(lineages != "Plasma.cells", "B.cells"), dtype=float)

    def errors(logs: np.ndarray, found: Any, members: Any, truth: Any, weight: int) -> pd.Series:
        found = renormalized(found.loc[truth.index] / np.exp(tied.to_numpy() @ logs) @ members)
        return weight**0.5 * np.log((found + 0.01) / (renormalized(truth) + 0.01)).mean()

    def all_errors(logs: np.ndarray) -> np.ndarray:
        return np.concatenate([logs / 2, *(errors(logs, *pair) for pair in pairs)])

    logs = optimize.least_squares(all_errors, np.zeros(tied.shape[1])).x
    show("Factors", pd.DataFrame([np.exp(tied.to_numpy() @ logs)], columns=lineages), ".2f")


if __name__ == "__main__":
    run_sections(counted, panels, blood, yields)
