"""The immune figures in docs/accuracy.md. Usage: python benchmarks/accuracy.py [SECTION...]."""

from itertools import product

import numpy as np
import pandas as pd
from cohorts import (
    Cohort,
    built_from_pure,
    cell_lines,
    data,
    departures_from_cibersort,
    melanoma_error,
    mixing_error,
    scored_cohorts,
    table,
)
from measuring import run_sections, show

import deconv
from deconv.engine.options import COMPARED_METHODS as METHODS

_RUNS = {
    "ssvr": {},
    "cibersort": {"method": "cibersort", "fractions": "rna"},
    "cibersort, RNA contents": {"method": "cibersort"},
    "sols": {"method": "sols"},
    "nnls": {"method": "nnls"},
    "simplex": {"method": "simplex"},
}


def methods() -> None:
    """Score every method on every cohort, with both signatures."""
    cohorts = scored_cohorts()
    for signature in ("LM22", "TIL10"):
        rows = {}
        for cohort in cohorts:
            runs = {name: cohort.run(signature, **own).proportions for name, own in _RUNS.items()}
            if signature == "LM22":
                runs["CIBERSORT.R"] = table(cohort.folder / "cibersort.tsv").iloc[:, :22]
            scores = {name: cohort.score(run) for name, run in runs.items()}
            rows[f"{cohort.name} ({len(cohort.truth)})"] = pd.DataFrame(scores).unstack()
        _show_pairs(f"{signature}: RMSE / r", pd.DataFrame(rows).T, "cohort (samples)")


def _show_pairs(title: str, scores: pd.DataFrame, rows: str) -> None:
    scores.loc["**mean**"] = scores.mean()
    texts = {
        name: [f"{error:.3f} / {r:.2f}" for error, r in scores[name].to_numpy()]
        for name in scores.columns.unique(0)
    }
    show(title, pd.DataFrame(texts, scores.index.rename(rows)))


def agreement() -> None:
    """Set `cibersort` beside the R script."""
    worst = departures_from_cibersort()
    quantiles = (
        worst.quantile([0.5, 0.95, 1]).to_frame("largest difference").rename_axis("quantile")
    )
    show(f"{len(worst)} samples against CIBERSORT.R", quantiles, ".4f")


def settings() -> None:
    """Choose C and nu on all cohorts but one and score that one; try the optional steps."""
    cohorts, grid = scored_cohorts(), list(product((3, 10, 30, 100), (0.5, 0.75, 0.9)))
    scores = np.array(
        [
            [
                [cohort.score(cohort.run(name, C=C, nu=nu).proportions) for C, nu in grid]
                for name in ("LM22", "TIL10")
            ]
            for cohort in cohorts
        ]
    )
    rows = {}
    for i, cohort in enumerate(cohorts):
        best = np.delete(scores, i, axis=0)[..., 0].mean(axis=(0, 1)).argmin()
        runs = {"--cross-validate": cohort.run("LM22", cross_validate=True)}
        runs["--batch-correct"] = cohort.run("LM22", batch_correct=cohort.mixture.shape[1] >= 8)
        own = {"LM22, left out": scores[i, 0, best], "TIL10, left out": scores[i, 1, best]}
        own |= {f"LM22, {name}": cohort.score(run.proportions).values for name, run in runs.items()}
        rows["{} ({}, {})".format(cohort.name, *grid[best])] = pd.DataFrame(own).unstack()
    _show_pairs("Settings: RMSE / r", pd.DataFrame(rows).T, "cohort (C, nu chosen without it)")


def known_mixtures() -> None:
    """Score mixtures of cell lines and of tissues, and the remainder in melanomas."""
    cases = {
        "GSE11103, CIBERSORT's signature": ("abbas_gse11103", cell_lines()),
        "the same with tumour RNA and noise": ("abbas_hct116_noise", cell_lines()),
        "GSE11103, signature built": ("abbas_gse11103", built_from_pure("abbas_gse11103")),
        "rat tissues, signature built": (rat := "shenorr_rat_gse19830", built_from_pure(rat)),
    }
    errors = {m: {k: mixing_error(*case, method=m) for k, case in cases.items()} for m in METHODS}
    show("Known mixtures: RMSE", pd.DataFrame(errors))
    print(f"Melanomas with TIL10 and --other, shares of all cells: RMSE {melanoma_error():.3f}\n")


def detection() -> None:
    """Find the least spike from which on all five mixtures are above all five blanks."""
    folder, rows = data("cohorts/abbas_jurkat_spike"), {}
    truth = table(folder / "truth.tsv")
    for method in ("ssvr", "cibersort"):
        result = deconv.deconvolve(folder / "mixture.tsv.gz", cell_lines(), method=method)
        found = truth.assign(estimate=result.proportions["Jurkat"])
        for tumour, own in found.groupby("HCT116"):
            by_share = own.groupby("Jurkat_of_leukocytes")["estimate"]
            from_here_on = by_share.min()[::-1].cummin()
            detected = from_here_on.index[from_here_on > by_share.max()[0]]
            least = f"{detected.min():.2%}" if len(detected) else "none"
            rows.setdefault(method, {})[f"{tumour:.0%}"] = least
    show("Smallest share of leukocytes detected", pd.DataFrame(rows).rename_axis("tumour content"))


def counts() -> None:
    """Score the same samples from raw counts and from TPM."""
    cohort = Cohort(data("cohorts/finotello_gse107572"))
    inputs = {"counts": table(cohort.folder / "counts_8samples.tsv.gz"), "TPM": cohort.mixture}
    cohort.truth = cohort.truth[cohort.truth.index.isin(inputs["counts"].columns)]
    errors = {
        signature: {
            name: cohort.score(deconv.deconvolve(values, signature).proportions)["RMSE"]
            for name, values in inputs.items()
        }
        for signature in ("LM22", "TIL10")
    }
    show("Counts against TPM: RMSE", pd.DataFrame(errors))


if __name__ == "__main__":
    run_sections(methods, agreement, settings, known_mixtures, detection, counts)
