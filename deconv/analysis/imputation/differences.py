"""Test whether a cell type's expression differs between two groups.

It is one weighted regression of a gene on the shares, and on the shares times the group. The
weights come from a fit that does not know the groups. The type that is tested is left free, so its
difference is not shrunken. The others are held to plausible sizes, or a dozen rare types that
cannot matter to the gene would use up what the samples can show.
"""

from typing import NamedTuple

import numpy as np

from deconv.analysis.imputation.regression import FLOOR, Regression
from deconv.io.table import Array

_PLAUSIBLE = 3.0  # The standard deviation of another type's change, in multiples of its level.
_PRIOR_SAMPLES = 10  # The weight of the usual error beside Huber and White's.
_ENOUGH = 20  # Effective samples. Small groups are asked for less.
_VALUES_AT_ONCE = 500_000


class Differences(NamedTuple):
    """Genes by cell types."""

    first: Array
    second: Array
    errors: Array
    p_values: Array


class _Contrast(NamedTuple):
    differences: Array
    errors: Array
    carriers: Array  # The effective number of samples behind each difference.
    freedom: Array


class Comparison:
    """The model for two groups of samples. ``shares`` is samples by cell types."""

    def __init__(self, shares: Array, is_second: np.ndarray) -> None:
        self.sides, self.n_types = np.array([~is_second, is_second]), shares.shape[1]
        self.pooled = Regression(shares)
        self.apart = [Regression(shares[side]) for side in self.sides]
        self.shares = shares
        self.design = np.hstack([shares, shares * (is_second - is_second.mean())[:, None]])
        self.second_part = shares[is_second].sum(axis=0) / (shares.sum(axis=0) + 1e-12)

    def rest_on_few(self) -> np.ndarray:
        """Flag the types whose differences a handful of the samples would decide."""
        ordinary = 1 + 0.5 * (-1.0) ** np.arange(len(self.shares))  # A gene alike in all types.
        carriers = self._contrast(ordinary[None], np.ones((1, self.n_types))).carriers[0]
        return np.asarray(carriers < min(_ENOUGH, self.sides.sum(axis=1).min() / 8))

    def fit(self, Y: Array, types: np.ndarray) -> Differences:
        """Compare genes by samples, which are linear and may be missing, in the flagged types."""
        from scipy import special  # Every use from Python imports this module.

        first, second = (own.fit(Y[:, side]).means for own, side in zip(self.apart, self.sides))
        errors, p_values = np.full((2, *first.shape), np.nan)
        is_seen = (Y > 0).sum(axis=1) >= max(3, self.sides.sum(axis=1).min() / 4)
        varies = np.fmax.reduce(Y, axis=1) > np.fmin.reduce(Y, axis=1)
        tested = np.flatnonzero(is_seen & varies & ~np.isnan(first + second).any(axis=1))
        step = max(_VALUES_AT_ONCE // self.design.size, 1)
        means = np.nanmean(Y[tested], axis=1, keepdims=True)
        levels = self.pooled.fit(Y[tested]).means / means
        for start in range(0, len(tested), step):
            own = slice(start, start + step)
            rows, mean = tested[own], means[own]
            found = self._contrast(Y[rows] / mean, levels[own])
            errors[rows] = mean * found.errors
            p_values[rows] = 2 * special.stdtr(
                found.freedom, -np.abs(found.differences) / found.errors
            )
            # The two means keep their centre, and move apart to the difference that is tested.
            change = mean * found.differences
            centre = first[rows] + self.second_part * (second[rows] - first[rows])
            before = np.maximum(centre - self.second_part * change, np.maximum(-change, 0))
            first[rows] = np.where(types, before, first[rows])
            second[rows] = np.where(types, before + change, second[rows])
        return Differences(first, second, errors, p_values)

    def _contrast(self, Y: Array, levels: Array) -> _Contrast:
        """Fit genes whose mean is 1, around the ``levels`` that they have in both groups."""
        present, levels = ~np.isnan(Y), levels + FLOOR
        expected = levels @ self.shares.T
        excess = np.where(present, (Y + FLOOR) / expected - 1, 0)
        X = self.design * (present / expected)[:, :, None]
        noise = np.square(excess).sum(axis=1) / present.sum(axis=1) + 1e-8
        pull = np.tile(noise[:, None] / (_PLAUSIBLE * levels) ** 2, 2)
        gram = X.transpose(0, 2, 1) @ X
        np.einsum("gkk->gk", gram)[:] += pull
        inverse = np.linalg.inv(gram)
        weights = X @ inverse  # Each coefficient is a weighted sum of the samples.
        coefficients = (excess[:, None] @ weights)[:, 0]
        leverages = np.einsum("gsk,gsk->gs", weights, X)
        residuals = excess - (X @ coefficients[:, :, None])[:, :, 0]
        squares = residuals**2 / np.maximum(1 - leverages, 1e-6)

        # Dividing by what the pull keeps of a coefficient is the same as leaving that one free.
        own = slice(self.n_types, None)
        kept = np.maximum(1 - np.einsum("gkk->gk", inverse) * pull, 1e-12)[:, own]
        influence = np.square(weights[:, :, own] / kept[:, None])
        carriers = influence.sum(axis=1) ** 2 / (np.square(influence).sum(axis=1) + 1e-300)
        # Huber and White's error is erratic where few samples carry a type. There it leans on
        # the usual one, from each group's own variance.
        usual = (squares @ self.sides.T / (1.0 * present @ self.sides.T)) @ self.sides
        robust, plain = ((each[:, None] @ influence)[:, 0] for each in (squares, usual))
        variances = (carriers * robust + _PRIOR_SAMPLES * plain) / (carriers + _PRIOR_SAMPLES)
        spare = (present - leverages).sum(axis=1, keepdims=True)
        trust = carriers / (carriers + _PRIOR_SAMPLES)
        # Satterthwaite's degrees of freedom, for that blend.
        freedom = 1 / (trust / (carriers + _PRIOR_SAMPLES) + (1 - trust**2) / spare)
        errors = np.sqrt(np.where(variances > 0, variances, np.nan))
        return _Contrast(coefficients[:, own] / kept, errors, carriers, np.minimum(freedom, spare))
