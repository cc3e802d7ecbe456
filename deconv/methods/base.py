"""What a method is: a function from a signature and some complete samples to a `Fit`."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from deconv.solver.linalg import Array

# Real samples need none of GSMO's steps. This many take about a second, and then one is refused.
MAX_STEPS = 200_000
_EXCESS = 8.0  # A gene this many times above its fit comes from cells that the signature lacks.


class Cone(NamedTuple):
    """Shares ``s`` with ``at_most_zero @ s <= 0`` and ``zero @ s = 0``, whatever their sum."""

    at_most_zero: Array
    zero: Array


class Settings(NamedTuple):
    """What a method may be told."""

    C: float | None = None
    nu: float | None = None
    other: bool = False
    cone: Cone | None = None  # On shares of RNA, with the remainder last if there is one.
    solver: str = "gsmo"
    relative: bool = False  # The signature is from single cells, so each gene is off by a factor.


class Fit(NamedTuple):
    """One row, or one entry, per sample."""

    shares: Array  # Of RNA, with the remainder last if there is one. NaN if nothing fits.
    total: Array  # The sum of the coefficients before they became shares.
    fitted: Array  # In the mixture's units.
    converged: NDArray[np.bool_]
    details: dict[str, Array]  # Columns for the diagnostics.


Method = Callable[[Array, Array, Settings], Fit]


def shares_of(coef: Array) -> Array:
    """Divide each row by its sum. A row without one becomes NaN."""
    total = coef.sum(axis=-1, keepdims=True)
    return coef / np.where(total > 0, total, np.nan)


def mix(shares: Array, X: Array) -> Array:
    """Return ``shares @ X.T``, row by row, so that not even rounding knows of other samples."""
    return np.asarray(np.ascontiguousarray(shares)[:, None] @ X.T)[:, 0]


def trust_in(observed: Array, fitted: Array) -> Array:
    """Return weights that are 1, but fall for genes far above a first fit."""
    return np.minimum(_EXCESS * fitted / observed, 1) ** 2


def log_level(values: Array) -> Array:
    """Return logarithms, with 1% of each row's mean added so that zeros have one too."""
    floor = 0.01 * np.nansum(values, axis=1, keepdims=True) / values.shape[1]
    return np.log(values + floor + np.finfo(float).tiny)


def certificate(solutions: Sequence[Any]) -> tuple[NDArray[np.bool_], dict[str, Array]]:
    """Sum up the solver's reports on all the fits behind one answer."""
    details = {
        "optimality_score": np.max([solution.score for solution in solutions], axis=0),
        "interior_steps": np.sum([solution.interior_steps for solution in solutions], axis=0),
        "gsmo_steps": np.sum([solution.gsmo_steps for solution in solutions], axis=0),
    }
    return np.all([solution.converged for solution in solutions], axis=0), details


class ZScores:
    """CIBERSORT's standardization: the signature as a whole, and each sample by itself."""

    def __init__(self, X: Array, Y: Array) -> None:
        self.means, self.spreads = Y.mean(axis=1)[:, None], Y.std(axis=1, ddof=1)[:, None]
        self.X, self.Y = (X - X.mean()) / (X.std(ddof=1) or 1), (Y - self.means) / self.spreads

    def fitted(self, shares: Array) -> Array:
        """Return a mixture of the standardized profiles, in each sample's own units."""
        return self.means + self.spreads * mix(shares, self.X)
