"""Several methods on one mixture, scored against the truth or against each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from deconv.analysis.truth import Truth
from deconv.io.kinds import SheetLike
from deconv.messages import InputError, Log
from deconv.results.run import Run

ALL = "(all)"
Finished = TypeVar("Finished", bound=Run)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Generic[Finished]):
    """Methods side by side.

    Attributes
    ----------
    proportions : DataFrame
        One row per ``method``, ``sample`` and ``cell_type``, with its ``proportion``.
    scores : DataFrame
        One row per ``method`` and ``cell_type``, and one for ``"(all)"`` types pooled: ``rmse``,
        ``mae`` and ``r`` ``against`` the truth, or without one against the first method.
        ``fit_r``, ``fit_log_r`` and ``fit_rmse`` are the medians of the method's diagnostics.
    results : dict
        Each method's `Result`.
    """

    proportions: pd.DataFrame
    scores: pd.DataFrame
    results: dict[str, Finished]

    def __repr__(self) -> str:
        return self.scores[self.scores["cell_type"] == ALL].round(3).to_string(index=False)


def side_by_side(
    runs: Sequence[Finished],
    log: Log,
    truth: SheetLike | None = None,
    truth_map: SheetLike | None = None,
    renormalize: bool = False,
) -> Comparison[Finished]:
    """Compare finished runs, and gather what they had to say."""
    results, first = {run.provenance["options"]["method"]: run for run in runs}, runs[0]
    _check_comparable(runs, results)
    shared = set.intersection(*(set(run.provenance["warnings"]) for run in runs))
    for method, run in results.items():
        doubts = (w if w in shared else f"{method}: {w}" for w in run.provenance["warnings"])
        log.take(run.provenance["notes"], doubts)
    estimates = {method: run.proportions for method, run in results.items()}
    tidy = pd.concat(estimates).stack(future_stack=True).rename("proportion")

    against, reference = next(iter(estimates.items()))
    if truth is not None:
        lineages = first.signature.lineages or {}
        measured = Truth(truth, first.proportions, lineages, truth_map, renormalize, log)
        against, reference = "truth", measured.shares
        estimates = {method: measured.grouped(own) for method, own in estimates.items()}
    elif truth_map is not None or renormalize:
        raise InputError("--truth-map and --renormalize say how to read --truth. Give that too.")
    scores = [
        {"method": method, "cell_type": name, "against": against}
        | errors(own[columns].to_numpy().ravel(), reference[columns].to_numpy().ravel())
        | results[method].diagnostics[["r", "log_r", "rmse"]].median().add_prefix("fit_").to_dict()
        for method, own in estimates.items()
        for name, columns in [*zip(reference, reference), (ALL, reference.columns)]
    ]
    tidy = tidy.rename_axis(["method", "sample", "cell_type"]).reset_index()
    return Comparison(tidy, pd.DataFrame(scores), results)


def errors(estimate: np.ndarray, reference: np.ndarray) -> dict[str, float]:
    """Score the pairs that are complete. Pearson's r is NaN if either side is constant."""
    complete = ~np.isnan(estimate + reference)
    estimate, reference = estimate[complete], reference[complete]
    misses = pd.Series(estimate - reference)
    varies = len(misses) > 2 and min(np.ptp(estimate), np.ptp(reference)) > 1e-9
    return {
        "rmse": (misses**2).mean() ** 0.5,
        "mae": misses.abs().mean(),
        "r": np.corrcoef(estimate, reference)[0, 1] if varies else np.nan,
        "n": len(misses),
    }


def _check_comparable(runs: Sequence[Run], by_method: Mapping[str, Run]) -> None:
    if len(by_method) < len(runs):
        raise InputError("Two of the results are from one method. Give one result per method.")
    first = runs[0]
    for method, run in by_method.items():
        same_axes = all(a.equals(b) for a, b in zip(run.proportions.axes, first.proportions.axes))
        if not same_axes or run.provenance["meaning"] != first.provenance["meaning"]:
            raise InputError(
                f"The result of {method} cannot be compared with the first: they need the same "
                "samples, cell types and --fractions. Run them again with the same options."
            )
