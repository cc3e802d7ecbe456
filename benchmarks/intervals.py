"""How often the 95% intervals hold measured values, and the margins that make them do so.

Usage: python benchmarks/intervals.py [SECTION...]. The tests use this too.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from cohorts import Cohort, renormalized, scored_cohorts
from lineages import IMAGED, counts, kinds
from measuring import run_sections, show
from tumours import COHORTS, STROMA, counted_mixture, dna, mixture_of

import deconv
from deconv.engine.intervals import margins_of, widened

_AIM, _MARGINS = 0.94, np.arange(0, 0.5, 0.005)


class Measured(NamedTuple):
    """Intervals and the truth, as flat arrays."""

    lower: np.ndarray
    estimate: np.ndarray
    upper: np.ndarray
    truth: np.ndarray

    @classmethod
    def of(cls, result: deconv.Result, truth: pd.DataFrame) -> "Measured":
        """Take the values that have a truth."""
        tables = (result.lower, result.proportions, result.upper, truth)
        values = np.array([t.loc[truth.index, truth.columns].to_numpy().ravel() for t in tables])
        return cls(*values[:, ~np.isnan(values[-1])])

    def score(self, margin: float | np.ndarray = np.nan) -> pd.Series:
        """Return the coverage and the mean width, after widening by a margin if there is one."""
        lower = widened(self.lower, self.estimate, margin, -1)
        upper = widened(self.upper, self.estimate, margin, 1)
        holds = (lower <= self.truth + 1e-12) & (self.truth <= upper)
        return pd.Series({"coverage": holds.mean(), "width": (upper - lower).mean()})


def lineages_in(cohort: Cohort, signature: str, draws: int, **options: Any) -> Measured:
    """Put the measured lineages on the scale of the estimate's total for them."""
    members = cohort.members(deconv.load_signature(signature).profiles.columns)
    names = members.idxmax(axis=1).where(members.any(axis=1), "unmeasured")
    result, truth = cohort.run(signature, lineages=names, bootstrap=draws, **options), cohort.truth
    total = result.proportions.loc[truth.index, truth.columns].sum(axis=1)
    return Measured.of(result, renormalized(truth).mul(total, axis=0))


def compartments_in(name: str, draws: int, **options: Any) -> dict[str, Measured]:
    """Set a cohort's compartments beside DNA. The stroma's truth is only what DNA leaves over."""
    one = dict.fromkeys(deconv.load_signature("TME").cell_types, "leukocytes")
    options |= {"units": "counts", "tumour": True, "lineages": one, "bootstrap": draws}
    result, truth = deconv.deconvolve(mixture_of(name), "TME", **options), dna(name)
    rest = (1 - truth.sum(axis=1, skipna=False)).clip(lower=0)
    stroma = renormalized(result.proportions.loc[truth.index, STROMA] + 1e-9).mul(rest, axis=0)
    truths = {"Other": truth[["purity"]].set_axis(["Other"], axis=1), "stroma": stroma}
    truths["leukocytes"] = truth[["leukocytes"]]
    return {what: Measured.of(result, own) for what, own in truths.items()}


def counted_in(draws: int, **options: Any) -> deconv.Result:
    """Return the intervals of the kinds of cells that were counted in the imaged tumours."""
    types = deconv.load_signature("TME").profiles.columns
    members = kinds(pd.DataFrame(np.eye(len(types)), types, types))
    names = members.idxmax(axis=1).where(members.any(axis=1), "not counted")
    options |= {"tumour": True, "lineages": names, "bootstrap": draws}
    return deconv.deconvolve(**counted_mixture(IMAGED), signature="TME", **options)


def counted() -> None:
    """Find the lineages' margin on all kinds of cells but one, and score that one."""
    result, truth = counted_in(200, interval_kind="genes"), counts(IMAGED)
    shares = result.proportions.loc[truth.index]

    def score(kind: str, margin: float) -> pd.Series:
        margins = margins_of(shares, {kind: margin}, True)[:, shares.columns.get_loc(kind)]
        return Measured.of(result, truth[[kind]]).score(margins)

    def margin(some: pd.Index) -> float:
        return next(m for m in _MARGINS if np.mean([score(k, m)["coverage"] for k in some]) >= _AIM)

    rows = pd.DataFrame({kind: score(kind, margin(truth.columns.drop(kind))) for kind in truth})
    plain = pd.DataFrame({kind: score(kind, np.nan) for kind in truth})
    rows = pd.concat([rows, plain.add_suffix(", genes alone", axis=0)])
    title = f"Counted cells, each kind left out. On all, the margin is {margin(truth.columns):.3f}"
    show(title, rows.assign(mean=rows.mean(axis=1)))


def margin_for(cohorts: list[Measured]) -> float:
    """Return the least margin at which the cohorts' mean coverage reaches the aim."""
    return next(m for m in _MARGINS if np.mean([c.score(m)["coverage"] for c in cohorts]) >= _AIM)


def _left_out(cohorts: Mapping[str, Measured]) -> pd.Series:
    plain = pd.DataFrame([own.score() for own in cohorts.values()])
    wide = pd.DataFrame(
        own.score(margin_for([other for other in cohorts.values() if other is not own]))
        for own in cohorts.values()
    )
    figures = {"coverage": wide["coverage"].mean(), "lowest": wide["coverage"].min()}
    figures |= {"width": wide["width"].mean(), "margin": margin_for([*cohorts.values()])}
    return pd.Series(figures | plain.mean().add_suffix(", genes alone").to_dict())


def calibration() -> None:
    """Find each margin on all cohorts but one, and score that one."""
    rows, plain = {}, {"interval_kind": "genes"}
    for signature in ("LM22", "TIL10", "TME"):
        cohorts = {c.name: lineages_in(c, signature, 200, **plain) for c in scored_cohorts()}
        rows[f"{signature}'s lineages"] = _left_out(cohorts)
    tumours = pd.DataFrame(
        {name: pd.Series(compartments_in(name, 50, **plain)) for name in COHORTS}
    )
    parts = {f"`--tumour`: {what}": _left_out(own.to_dict()) for what, own in tumours.iterrows()}
    rows |= parts | {"`--tumour`: mean of the three": pd.DataFrame(parts).mean(axis=1)}
    show("95% intervals, each cohort left out", pd.DataFrame(rows).T)


def simulation() -> None:
    """Mix LM22 in random shares, with log-normal noise of 30%, and resample the genes alone."""
    random, X = np.random.default_rng(0), deconv.load_signature("LM22").profiles
    shares = pd.DataFrame(random.dirichlet(np.full(X.shape[1], 0.5), 100), columns=X.columns)
    shares = shares.rename("sample {}".format)
    mixture = X @ shares.T * random.lognormal(0, 0.3, (len(X), len(shares)))
    options = {"fractions": "rna", "bootstrap": 200, "interval_kind": "genes"}
    scores = Measured.of(deconv.deconvolve(mixture, "LM22", **options), shares).score()
    show("Simulated", scores.to_frame("genes alone").T, ".2f")


if __name__ == "__main__":
    run_sections(calibration, counted, simulation)
