"""A tumour's RNA by compartment: leukocytes, fibroblasts, endothelium, and the rest.

A ``reference`` has a row for each column of ``Y``. docs/method.md gives the reason for each step.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from deconv.methods.base import MAX_STEPS, mix, shares_of, trust_in
from deconv.solver import Constraints, Solution, solve
from deconv.solver.linalg import Array

# Only their sum is used. Each has the lineage that it is a state of.
LEUKOCYTES = {
    "B": "B.cells", "Plasma": "Plasma.cells", "CD4 naive": "T.cells.CD4", "CD4": "T.cells.CD4",
    "Treg": "Tregs", "CD8": "T.cells.CD8", "NK": "NK.cells", "Monocytes": "Monocytes",
    "Macrophages": "Macrophages", "Resident macrophages": "Macrophages",
    "Dendritic": "Dendritic.cells", "Neutrophils": "Neutrophils", "Mast": "Mast.cells",
    "CD4 activated": "T.cells.CD4", "CD8 exhausted": "T.cells.CD8",
}  # fmt: skip
FIBROBLASTS = ["Fibroblasts", "Mesenchyme", "Smooth muscle"]
COLUMNS = [*LEUKOCYTES, *FIBROBLASTS, "Endothelial", "background"]
_PARTS = np.array([np.isin(COLUMNS, own) for own in ([*LEUKOCYTES], FIBROBLASTS, "Endothelial")])
_LEUKOCYTE_YIELD = 0.5  # What real leukocytes fit as: the reference overstates its own markers.
_MOST_MESENCHYME = 0.04  # Sarcomas express these genes too, so they count only this far.
_C, _NU = 1000, 0.7


class Compartments(NamedTuple):
    """One row per sample."""

    shares: Array  # Of the RNA: leukocytes, fibroblasts, endothelium and the rest.
    observed: Array  # The markers.
    fitted: Array
    solution: Solution


def find_compartments(reference: pd.DataFrame, Y: Array) -> Compartments:
    """Fit the markers, per unit of solid tissue. What the stroma leaves of that is the rest."""
    is_marker = reference["role"].to_numpy() == "marker"
    ratios = Y[:, ~is_marker] / reference["typical"].to_numpy()[~is_marker]
    # How much of the RNA is from solid tissue: near 1 in a tumour, 0.05 in blood. In a tumour the
    # total is the better scale, and in blood these genes are: hence the plateau.
    tissue = np.tanh(2 * np.sqrt(ratios).mean(axis=1, keepdims=True) ** 2 + 1e-3)
    X, Y = reference[COLUMNS].to_numpy()[is_marker], Y[:, is_marker]
    floor = 1 + reference["noise"].to_numpy()[is_marker]
    expected = mix(rough_fit(X, Y, floor), X) + floor
    weights = expected**-0.75
    weights /= (weights * expected).mean(axis=1, keepdims=True)
    weights *= trust_in(Y + floor, expected)
    # With every second row negated, the SVR's intercept explains nothing.
    weights[:, np.lexsort([X.sum(axis=1), X.max(axis=1)])[::2]] *= -1
    solution = solve(
        X, Y / tissue, _bounds(), C=_C, nu=_NU, row_scales=weights * tissue, max_steps=MAX_STEPS
    )
    coef = np.where(solution.coef > 1e-9, solution.coef, 0)
    amounts = mix(coef, _PARTS / [[_LEUKOCYTE_YIELD], [1], [1]])
    rest = np.maximum(1 - amounts[:, 1:].sum(axis=1), 0)
    # On both sides, the whole floor would make even shuffled genes correlate with their fit.
    floor = 0.9 + 0.1 * floor
    shares = shares_of(np.column_stack([amounts, rest]))
    return Compartments(shares, Y + floor, mix(coef * tissue, X) + floor, solution)


def rough_fit(X: Array, Y: Array, floor: Array) -> Array:
    """Return a rough non-negative fit, by multiplicative updates."""
    coef, columns = np.full((len(Y), X.shape[1]), 0.01), np.ascontiguousarray(X.T)
    for _ in range(20):
        fitted = mix(coef, X) + floor
        weights = fitted**-0.5
        coef *= mix(weights * (Y + floor) / fitted, columns) / (mix(weights, columns) + 1e-300)
    return coef


@cache
def _bounds() -> Constraints:
    p = len(COLUMNS)
    A = np.vstack([-np.eye(p), _PARTS[1:].sum(axis=0), np.isin(COLUMNS, "Mesenchyme")])
    return Constraints.of(p, A, np.append(np.zeros(p), [1, _MOST_MESENCHYME]))
