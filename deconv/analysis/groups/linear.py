"""Least squares: the test of a term once others are held equal, and how much it explains."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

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
        groups = design.groups
        self.blocks = np.zeros(len(groups)) if design.pairs is None else design.pairs.factorize()[0]
        term = pd.get_dummies(groups, drop_first=True) if design.levels else groups.to_frame()
        columns = np.hstack([term.to_numpy(float), design.covariates.to_numpy(float)])
        # On a common scale, so that a column's unit cannot decide the rank.
        self.sizes = np.linalg.norm(columns, axis=0) + 1e-300
        self.columns, self.df = self._centred(columns / self.sizes), term.shape[1]
        self.columns = np.hstack([self.columns[:, : self.df], _basis(self.columns[:, self.df :])])
        self.spare = len(groups) - len(set(self.blocks)) - self.columns.shape[1]
        if _basis(self.columns).shape[1] < self.columns.shape[1] or self.spare < 1:
            raise InputError(
                f"The effect of {groups.name!r} cannot be told from that of --adjust-for: those "
                "columns determine it, or have too many levels for these samples. Adjust for fewer."
            )

    def test(self, values: Array) -> Outcome:
        """Return the term's coefficient, or if it has several, the share of variance explained."""
        from statsmodels.regression.linear_model import OLS  # The tests of two groups do without.

        model = OLS(self._centred(values[:, None])[:, 0], self.columns, hasconst=False)
        model.df_resid = self.spare  # The pairs' means were taken out, in place of a column each.
        fit = model.fit()
        fit.scale = max(fit.scale, 1e-24)
        term = fit.f_test(np.eye(self.df, self.columns.shape[1]))
        coefficients = fit.params[: self.df] / self.sizes[: self.df]
        if self.df > 1:
            effect = _explained(term.fvalue, self.df, self.spare)
        else:
            effect = coefficients[0], *fit.conf_int(2 * TAIL)[0] / self.sizes[0]
        return Outcome(*effect, float(term.pvalue), int(np.argmax([0, *coefficients])))

    def _centred(self, values: Array) -> Array:
        return values - pd.DataFrame(values).groupby(self.blocks).transform("mean").to_numpy()


def _basis(columns: Array) -> Array:
    """Return orthonormal columns that span some others, which are no longer than 1."""
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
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
