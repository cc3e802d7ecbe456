"""The first stage: leukocytes, fibroblasts, endothelium, and the rest.

A ``reference`` has a row for each column of ``Y``. docs/tumour.md gives the reason for each step.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from deconv.methods.base import MAX_STEPS, Cone, mix, shares_of, trust_in
from deconv.solver import Constraints, Solution, solve
from deconv.solver.linalg import Array

# RNA per cell, on quanTIseq's scale. Those of plasma and mast cells are guesses.
LEUKOCYTES = {
    "B": 0.66, "Plasma": 0.66, "CD4 naive": 0.64, "CD4": 0.64, "Treg": 0.73, "CD8": 0.70,
    "NK": 1.18, "Monocytes": 1.31, "Macrophages": 1.25, "Resident macrophages": 1.25,
    "Dendritic": 1.41, "Neutrophils": 0.28, "Mast": 0.95,
    "CD4 activated": 0.64, "CD8 exhausted": 0.70,
}  # fmt: skip
FIBROBLASTS = ["Fibroblasts", "Mesenchyme", "Smooth muscle"]
COLUMNS = [*LEUKOCYTES, *FIBROBLASTS, "Endothelial", "background"]
_LEUKOCYTE_YIELD = 0.5  # What real leukocytes fit as: the reference overstates its own markers.
_MOST_MESENCHYME = 0.04  # Sarcomas express these genes too, so they count only this far.
_NO_RIDGE = 30  # Unknowns in units this large feel no ridge.


class CellSize(NamedTuple):
    """RNA per cell, on the scale of `LEUKOCYTES`."""

    fibroblasts: float = 3.06
    endothelial: float = 3.06
    other: float = 2.26


class Compartments(NamedTuple):
    """One row per sample."""

    coef: Array  # Of `COLUMNS`, per unit of solid tissue.
    tissue: Array  # How much of the RNA is from solid tissue: near 1 in a tumour, 0.05 in blood.
    observed: Array  # The markers.
    fitted: Array
    solution: Solution

    def shares(self, size: CellSize | None) -> Array:
        """Return leukocytes, fibroblasts, endothelium and the rest: of all cells, or of all RNA."""
        lift, offset = _amounts(size)
        has_priors = self.solution.coef.shape[1] > len(COLUMNS)
        rest = offset * (1 + has_priors * self.solution.coef[:, -1:])
        return shares_of(np.maximum(mix(self.coef, lift) + rest, 0))

    def possible_split(self, n_types: int) -> Array:
        """Return shares of the leukocytes under which the priors hold. Without any, equal ones."""
        amounts = np.maximum(self.solution.coef[:, len(COLUMNS) : -1], 0)
        return shares_of((amounts if amounts.size else np.zeros((len(amounts), n_types))) + 1e-30)


def find_compartments(
    reference: pd.DataFrame, Y: Array, cone: Cone | None, size: CellSize | None
) -> Compartments:
    """Fit the markers. ``cone`` is on the types of leukocytes, and then the three compartments."""
    is_marker = reference["role"].to_numpy() == "marker"
    ratios = Y[:, ~is_marker] / reference["typical"].to_numpy()[~is_marker]
    # In a tumour the total is the better scale, and in blood these genes are: hence the plateau.
    tissue = np.tanh(2 * np.sqrt(ratios).mean(axis=1, keepdims=True) ** 2 + 1e-3)
    X, Y = reference[COLUMNS].to_numpy()[is_marker], Y[:, is_marker]
    floor = 1 + reference["noise"].to_numpy()[is_marker]
    expected = mix(rough_fit(X, Y, floor), X) + floor
    weights = expected**-0.75
    weights /= (weights * expected).mean(axis=1, keepdims=True)
    weights *= trust_in(Y + floor, expected)
    # With every second row negated, the SVR's intercept explains nothing.
    weights[:, np.lexsort([X.sum(axis=1), X.max(axis=1)])[::2]] *= -1
    constraints = _constraints(cone, size)
    design = np.pad(X, [(0, 0), (0, constraints.polyhedron.n_features - X.shape[1])])
    scales = weights * tissue
    solution = solve(
        design, Y / tissue, constraints, C=1000, nu=0.9, row_scales=scales, max_steps=MAX_STEPS
    )
    coef = np.where(solution.coef > 1e-9, solution.coef, 0)[:, : len(COLUMNS)]
    # On both sides, the whole floor would make even shuffled genes correlate with their fit.
    floor = 0.9 + 0.1 * floor
    return Compartments(coef, tissue, Y + floor, mix(coef * tissue, X) + floor, solution)


def _amounts(size: CellSize | None) -> tuple[Array, Array]:
    """Return ``lift, offset``: the four compartments are in the ratios ``lift @ coef + offset``."""
    lift, n = np.zeros((4, len(COLUMNS))), len(LEUKOCYTES)
    lift[0, :n] = 1 / _LEUKOCYTE_YIELD
    lift[1, n : n + len(FIBROBLASTS)] = lift[2, COLUMNS.index("Endothelial")] = 1
    lift[3], offset = -lift[1] - lift[2], np.array([0.0, 0, 0, 1])
    if size:
        lift[0, :n] /= [*LEUKOCYTES.values()]
        lift[1:] /= np.array(size)[:, None]
        offset[1:] /= size
    return lift, offset


def rough_fit(X: Array, Y: Array, floor: Array) -> Array:
    """Return a rough non-negative fit, by multiplicative updates."""
    coef, columns = np.full((len(Y), X.shape[1]), 0.01), np.ascontiguousarray(X.T)
    for _ in range(20):
        fitted = mix(coef, X) + floor
        weights = fitted**-0.5
        coef *= mix(weights * (Y + floor) / fitted, columns) / (mix(weights, columns) + 1e-300)
    return coef


def _constraints(cone: Cone | None, size: CellSize | None) -> Constraints:
    (lift, offset), p = _amounts(size), len(COLUMNS)
    bounded = np.eye(1, p, COLUMNS.index("Mesenchyme"))
    if cone is None:
        A = np.vstack([-np.eye(p), -lift[3], bounded])
        return Constraints.of(p, A, np.append(np.zeros(p), [offset[3], _MOST_MESENCHYME]))
    # Further unknowns, which no gene sees. One for each type of leukocyte ensures that some split
    # meets the priors. The last corrects the amount of other cells, which is the least sure: so a
    # prior on it rescales leukocytes and stroma together, and leaves their ratios to the markers.
    n_types = cone.zero.shape[1] - 3
    width = p + n_types + 1
    types, lift = _NO_RIDGE * np.eye(n_types, width, p), np.pad(lift, [(0, 0), (0, width - p)])
    lift[3, -1], add_up = offset[3], types.sum(axis=0) - lift[0]
    lift, offset = np.vstack([types, lift[1:]]), np.append(np.zeros(n_types), offset[1:])
    bounded = np.pad(bounded, [(0, 0), (0, width - p)])
    A = np.vstack([-np.eye(width - 1, width), -lift[-1], bounded, cone.at_most_zero @ lift])
    b = np.hstack([np.zeros(width - 1), offset[-1], _MOST_MESENCHYME, -cone.at_most_zero @ offset])
    Gamma, d = np.vstack([add_up, cone.zero @ lift]), np.append(0, -cone.zero @ offset)
    return Constraints.of(width, A, b, Gamma, d)
