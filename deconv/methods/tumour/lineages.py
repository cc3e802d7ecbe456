"""The lineages of a tumour's leukocytes, by a fit on logarithms.

A gene's bias, from its length, probe or capture, is nearly the same in every sample. A mean of
logarithms turns all those biases into one constant, so that they cannot change how samples rank.
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from deconv.methods.base import mix, shares_of
from deconv.solver.linalg import Array

LINEAGES = (
    "B.cells", "Plasma.cells", "T.cells.CD4", "T.cells.CD8", "Tregs", "NK.cells", "Monocytes",
    "Macrophages", "Dendritic.cells", "Neutrophils", "Mast.cells",
)  # fmt: skip
Pulls = Mapping[tuple[str, ...], float]
# How many genes' worth pulls the ratios within each group towards a usual tumour's. Relatives share
# most of their markers, so without it a bias in a few genes would decide between them.
PULLS: Pulls = {
    LINEAGES: 0.2,
    ("T.cells.CD4", "T.cells.CD8", "Tregs"): 1.5,
    ("T.cells.CD4", "Tregs"): 3.0,
    ("Monocytes", "Macrophages"): 3.0,
}
_STEPS, _LONGEST_STEP = 16, 1.5


class Markers(NamedTuple):
    """The reference, with a row or an entry for each gene."""

    profiles: Array  # By `LINEAGES`, in TPM.
    floor: Array  # Below it, a level may come from any cell.
    weights: Array  # Their mean is 1.

    def of(self, genes: np.ndarray) -> Self:
        """Return some of the genes."""
        return type(self)(*(part[genes] for part in self))


def find_lineages(markers: Markers, Y: Array, usual: Array, pulls: Pulls = PULLS) -> Array:
    """Return each lineage's amount of RNA in samples that have the scale of TPM.

    The pull towards the ``usual`` shares grows with a sample's misfit: an exact mixture feels none.
    """
    X, floor, weights = markers
    observed, centre, pull = np.log(Y + floor), np.log(usual), _pull(pulls)
    level = (weights * np.sqrt(Y / (X @ usual))).sum(axis=1, keepdims=True) / weights.sum()
    logs = centre + np.log(level**2 + 1e-9)
    for _ in range(_STEPS):  # Gauss-Newton, in the logarithms of the amounts.
        amounts = np.exp(logs)
        fitted = mix(amounts, X) + floor
        errors = observed - np.log(fitted)
        say = weights / np.sqrt(1 + errors**2)  # Some cancer expresses nearly any gene.
        misfit = (say * errors**2).sum(axis=1, keepdims=True) / say.sum(axis=1, keepdims=True)
        slope = mix(say * errors / fitted, X.T) * amounts
        curvature = _information(X, amounts, say / fitted**2) + misfit[..., None] * pull
        curvature += np.eye(len(usual)) * (np.abs(slope[..., None]) / 2 + 1e-9)  # Damping.
        step = np.linalg.solve(curvature, (slope - misfit * mix(logs - centre, pull))[..., None])
        logs += np.clip(step[..., 0], -_LONGEST_STEP, _LONGEST_STEP)
    return np.asarray(np.exp(logs))


def uncertainty(markers: Markers, amounts: Array) -> Array:
    """Return the standard errors of the log amounts, for log errors of 1 in the genes."""
    X, floor, weights = markers
    [information] = _information(X, amounts[None], weights / (X @ amounts + floor)[None] ** 2)
    return np.sqrt(np.diag(np.linalg.inv(information + 1e-6 * np.eye(len(amounts)))))


def usual_amounts(markers: Markers, typical: Array) -> Array:
    """Return the lineages of a typical tumour, which has these values of the markers."""
    amounts = np.ones(len(LINEAGES))
    for _ in range(5):  # Until the pull has nothing left to pull.
        [amounts] = find_lineages(markers, typical[None], shares_of(amounts))
    return amounts


def _information(X: Array, amounts: Array, weights: Array) -> Array:
    p = X.shape[1]
    products = (X.T[:, None] * X.T).reshape(p * p, -1)
    return np.asarray(
        mix(weights, products).reshape(-1, p, p) * amounts[:, None] * amounts[..., None]
    )


def _pull(pulls: Pulls) -> Array:
    members = np.array([np.isin(LINEAGES, group) for group in pulls], float)
    spreads = [np.diag(own) - np.outer(own, own) / own.sum() for own in members]
    return np.tensordot([*pulls.values()], spreads, 1)
