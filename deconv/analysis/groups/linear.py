"""Least squares: the test of a term once others are held equal, and how much it explains."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, optimize, special, stats

from deconv.analysis.groups.design import Design
from deconv.io.table import Array
from deconv.messages import InputError

TAIL = 0.025  # On each side of a 95% interval.


class Outcome(NamedTuple):
    """One cell type's test."""

    effect: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    p_value: float = np.nan
    highest: int = -1  # Which group, if any.


class LinearModel:
    """The groups as a term, beside the covariates and a mean for each pair."""

    def __init__(self, design: Design) -> None:
        self.blocks = (
            np.zeros(len(design.groups)) if design.pairs is None else design.pairs.factorize()[0]
        )
        term = design.groups.to_frame()
        term = pd.get_dummies(term, drop_first=True, dtype=float) if design.levels else term
        covariates = self._centred(design.covariates.to_numpy(float))
        # On a common scale, so that a column's unit cannot decide the rank.
        covariates = covariates / (
            np.linalg.norm(design.covariates.to_numpy(float), axis=0) + 1e-300
        )
        self.basis = _basis(covariates)
        self.term = self._residual(term.to_numpy(float))
        self.df = self.term.shape[1]
        self.spare = len(self.term) - len(set(self.blocks)) - self.basis.shape[1] - self.df
        scaled = self.term / np.linalg.norm(term.to_numpy(float), axis=0)
        if _basis(scaled).shape[1] < self.df or self.spare < 1:
            raise InputError(
                f"The effect of {design.groups.name!r} cannot be told from that of --adjust-for: "
                "those columns determine it, or have too many levels for these samples. Adjust "
                "for fewer."
            )

    def test(self, values: Array) -> Outcome:
        """Return the term's coefficient, or if it has several, the share of variance explained."""
        y = self._residual(values[:, None])[:, 0]
        coefficients = np.linalg.lstsq(self.term, y, rcond=None)[0]
        fitted = self.term @ coefficients
        variance = max(np.sum((y - fitted) ** 2) / self.spare, 1e-24)
        F = fitted @ fitted / self.df / variance
        p_value = stats.f.sf(F, self.df, self.spare)
        highest = int(np.argmax([0, *coefficients]))
        if self.df > 1:
            return Outcome(*_explained(F, self.df, self.spare), p_value, highest)
        [slope] = coefficients
        margin = stats.t.isf(TAIL, self.spare) * np.sqrt(variance) / np.linalg.norm(self.term)
        return Outcome(slope, slope - margin, slope + margin, p_value, highest)

    def _centred(self, values: Array) -> Array:
        if not values.size:
            return values
        return values - pd.DataFrame(values).groupby(self.blocks).transform("mean").to_numpy()

    def _residual(self, values: Array) -> Array:
        centred = self._centred(values)
        return centred - self.basis @ (self.basis.T @ centred)


def _basis(columns: Array) -> Array:
    """Return orthonormal columns that span some others, which are no longer than 1."""
    if not columns.size:
        return columns
    vectors, sizes, _ = linalg.svd(columns, full_matrices=False)
    return np.asarray(vectors[:, sizes > 1e-10])


def _explained(F: float, df: int, spare: int) -> tuple[float, float, float]:
    """Return epsilon squared, with the interval that inverts the noncentral F distribution."""
    estimate = max(0.0, (F - 1) * df / (F * df + spare))
    if estimate > 0.9999:
        return 1.0, np.nan, np.nan  # With no scatter left, there is none to go by.

    def end(chance: float) -> float:
        def excess(share: float) -> float:
            noncentrality = (df + spare + 1) * share / (1 - share)
            return float(np.nan_to_num(special.ncfdtr(df, spare, noncentrality, F))) - chance

        if excess(0) <= 0:
            return 0.0
        top = 1 - (1 - estimate) / 100
        return top if excess(top) > 0 else float(optimize.brentq(excess, 0, top))

    return estimate, min(end(1 - TAIL), estimate), max(end(TAIL), estimate)
