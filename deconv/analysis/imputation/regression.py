"""Regress genes on the samples' shares of RNA, with noise that is a factor.

It is least squares on logarithms, with a mild pull of a gene's types towards each other. So no
level is exactly zero, and one that the samples cannot show stays near the gene's others.
"""

from typing import NamedTuple

import numpy as np

from deconv.io.table import Array

_SPREAD = 1.5  # The usual standard deviation of ln(level) between a gene's types.
_RIDGE = 0.2  # For the linear fit that gives a start.
FLOOR = 0.05  # Of a gene's mean. It gives zeros a logarithm.
_MOST_STEPS, _LONGEST_STEP = 40, 1.5
_LAST_STEP = 1.0  # In standard errors. What is left after it is far smaller.
_VALUES_AT_ONCE = 250_000  # They stay in the processor's cache.


class Levels(NamedTuple):
    """Genes by cell types. A gene with too few values is NaN."""

    means: Array
    errors: Array


class Regression:
    """The model for one set of samples. ``shares`` is samples by cell types."""

    def __init__(self, shares: Array) -> None:
        self.shares = shares.astype(np.float32)
        self.n_types = n = shares.shape[1]
        # With these, a matrix product gives many genes' weighted Gram matrices at once.
        first, second = np.triu_indices(n)
        self.products = self.shares[:, first] * self.shares[:, second]
        self.places = np.zeros((n, n), int)
        self.places[first, second] = self.places[second, first] = range(len(first))
        self.start = np.linalg.solve(shares.T @ shares + _RIDGE * np.eye(n), shares.T).T

    def fit(self, Y: Array) -> Levels:
        """Fit genes by samples, which are linear and may be missing."""
        levels = np.full((2, len(Y), self.n_types), np.nan)
        step = max(_VALUES_AT_ONCE // Y.shape[1], 1)
        for start in range(0, len(Y), step):
            some, own = Y[start : start + step], levels[:, start : start + step]
            is_missing = np.isnan(some)
            counts = Y.shape[1] - is_missing.sum(axis=1)
            some = np.where(is_missing, 0, some) if is_missing.any() else some
            means = some.sum(axis=1) / np.maximum(counts, 1)
            are_enough = counts >= max(Y.shape[1] / 2, self.n_types + 2)
            own[:, are_enough & (means == 0)] = 0
            if len(rows := np.flatnonzero(are_enough & (means > 0))):
                scaled = (some[rows] / means[rows, None]).astype(np.float32)
                own[:, rows] = means[rows, None] * self._fit_scaled(scaled, ~is_missing[rows])
        return Levels(*levels)

    def _fit_scaled(self, Y: np.ndarray, present: np.ndarray) -> Array:
        """Fit genes whose mean is 1, and return their levels and standard errors."""
        spare = present.sum(axis=1) - self.n_types
        logs = np.log(np.maximum(1 + (Y - present) @ self.start, 0.2))
        raised, active = Y + np.float32(FLOOR), np.arange(len(Y))
        left: tuple[np.ndarray, ...] = raised, present, spare
        for _ in range(_MOST_STEPS):
            steps, sizes = self._step(logs[active], *left)
            logs[active] += steps
            if not (goes_on := sizes > _LAST_STEP).any():
                break
            if not goes_on.all():
                active, left = active[goes_on], tuple(values[goes_on] for values in left)
        # A fit of logarithms finds the typical sample, which is below the mean.
        levels = np.exp(logs)
        levels *= (Y.sum(axis=1) / (levels * (present @ self.shares)).sum(axis=1))[:, None]
        return np.array([levels, self._errors(levels, raised, present, spare)])

    def _step(
        self, logs: Array, Y: np.ndarray, present: np.ndarray, spare: Array
    ) -> tuple[Array, Array]:
        """Return each gene's damped Newton step, and its size in standard errors."""
        levels = np.exp(logs)
        weights = 1 / self._mixed(levels)
        residuals = np.log(Y * weights)
        if not present.all():
            weights, residuals = weights * present, residuals * present
        noise = np.einsum("gs,gs->g", residuals, residuals) / spare + 1e-6
        residuals *= weights
        weights *= weights
        pull, slope = (noise / _SPREAD**2)[:, None], residuals @ self.shares
        # The system is in the levels, where the Gram matrix needs no scaling. Leaving out that the
        # pull's centre moves too keeps it diagonal, and leads to the same answer.
        curvature, damping = self._gram(weights), np.maximum(-slope, 0) / levels + pull / levels**2
        np.einsum("gkk->gk", curvature)[:] += damping
        slope = slope - pull * (logs - logs.mean(axis=1, keepdims=True)) / levels
        steps = np.linalg.solve(curvature, slope[:, :, None])[:, :, 0]
        sizes = np.sqrt(np.abs(np.einsum("gk,gk->g", slope, steps)) / noise)
        return np.clip(steps / levels, -_LONGEST_STEP, _LONGEST_STEP), sizes

    def _errors(self, levels: Array, Y: np.ndarray, present: np.ndarray, spare: Array) -> Array:
        """Return what the samples alone leave open, since the pull is only a guess."""
        weights = present / self._mixed(levels)
        squares, gram = np.square(Y * weights - present), self._gram(weights**2)
        noise, diagonal = (squares.sum(axis=1) / spare)[:, None], np.einsum("gkk->gk", gram)
        # Types may be absent or collinear. Only levels that no cell can have are ruled out.
        diagonal += noise / (30 + 10 * levels) ** 2 + 1e-6 * diagonal + 1e-12
        inverse = np.linalg.inv(gram)
        usual = np.einsum("gkk->gk", inverse) * noise
        # Huber and White's, for genes that vary more in one type than in another.
        robust = (inverse @ self._gram(squares * weights**2) * inverse).sum(axis=2)
        return np.sqrt(np.maximum(usual, robust * (1 + self.n_types / spare)[:, None]))

    def _mixed(self, levels: Array) -> np.ndarray:
        return np.asarray((levels + FLOOR).astype(np.float32) @ self.shares.T)

    def _gram(self, weights: np.ndarray) -> Array:
        return np.asarray((weights @ self.products).astype(float).take(self.places, axis=1))
