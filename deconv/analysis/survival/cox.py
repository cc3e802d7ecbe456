"""Cox's model with Efron's ties, for one term at a time beside the same covariates."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, special

from deconv.analysis.survival.curves import kaplan_meier
from deconv.io.table import Array

_Z = special.ndtri(0.975)
_FLAT = 1e-7  # The slope of the log-likelihood at which a fit ends.
_STILL_MOVING = 1e-3  # At a true maximum, Newton's next step is far smaller than this.


class Fit(NamedTuple):
    """One term's result. It is all NaN if the likelihood has no maximum."""

    hazard_ratio: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    p_value: float = np.nan
    ph_p_value: float = np.nan


class Maximum(NamedTuple):
    """Where the search for the best slopes ended, and which of them have no finite value."""

    slopes: Array
    variances: Array
    unbounded: np.ndarray


class Cox:
    """Patients' outcomes, with at least one event, and the covariates to hold equal."""

    def __init__(self, time: Array, event: Array, covariates: Array) -> None:
        order = np.lexsort((-event, time))  # At each time, the events come first.
        self.rows = order[event[order].argmax() :]  # Who left before any event tells nothing.
        self.time, self.event = time[self.rows], event[self.rows]
        self.covariates = _basis(covariates[self.rows])

    @cached_property
    def baseline(self) -> Maximum:
        """The fit of the covariates alone, from which every other one starts."""
        none = np.zeros(self.covariates.shape[1])
        return self._maximum(self.covariates, none) if none.size else Maximum(none, none, none > 0)

    def fit(self, term: Array) -> Fit:
        """Return the ratio for one unit of a term, with Wald's interval and test."""
        term = term[self.rows]
        if np.ptp(term) == 0:
            return Fit()
        terms = np.column_stack([(term - term.mean()) / term.std(), self.covariates])
        slopes, variances, unbounded = self._maximum(terms, np.r_[0, self.baseline.slopes])
        if unbounded[0]:
            return Fit()
        slope, error = slopes[0] / term.std(), np.sqrt(variances[0]) / term.std()
        with np.errstate(over="ignore"):
            ratio, lower, upper = np.exp(slope + _Z * error * np.array([0, -1, 1]))
        p_value = 2 * special.ndtr(-abs(slope / error))
        return Fit(ratio, lower, upper, p_value, self._drift(terms, slopes))

    def _maximum(self, terms: Array, start: Array) -> Maximum:
        from statsmodels.duration.hazard_regression import PHReg  # It is slow to import.

        model = PHReg(self.time, terms, self.event, ties="efron")
        # PHReg.fit takes whole Newton steps, which overshoot on a type that few patients have,
        # and fails for every term if one level of a covariate has no events.
        with np.errstate(all="ignore"):
            try:
                found = optimize.minimize(
                    lambda slopes: -model.loglike(slopes),
                    start,
                    method="trust-exact",
                    jac=lambda slopes: -model.score(slopes),
                    hess=lambda slopes: -model.hessian(slopes),
                    options={"gtol": _FLAT, "maxiter": 100},
                )
                inverse = np.linalg.inv(found.hess)
            except ValueError:  # The hazards overflowed, or the curvature is gone.
                return Maximum(start, start * np.nan, np.ones(len(start), bool))
        variances = np.diag(inverse)
        is_settled = (np.abs(inverse @ found.jac) < _STILL_MOVING) & (1 / variances > _FLAT)
        return Maximum(found.x, variances, ~is_settled)

    def _drift(self, terms: Array, slopes: Array) -> float:
        """Test whether the first slope changes with time, as R's ``cox.zph`` does.

        This is the score test of the term times 1 - Kaplan-Meier, which statsmodels lacks.
        """
        places = np.flatnonzero(self.event)
        first = np.searchsorted(self.time, self.time[places])
        tied = np.bincount(first)[first]
        curve = kaplan_meier(self.time, self.event).shift(fill_value=1.0)
        before = curve.loc[self.time[places]].to_numpy()
        clock = before.mean() - before
        risk = special.softmax(terms @ slopes)
        gone = (places - first) / tied  # Efron's part of the tied events.

        def at_events(values: Array) -> Array:
            """Sum the columns over those at risk at each event, weighted by their hazards."""
            later = np.cumsum(np.vstack([values * risk[:, None], 0 * values[:1]])[::-1], 0)[::-1]
            return np.asarray(later[first] + gone[:, None] * (later[first + tied] - later[first]))

        total = at_events(np.ones((len(terms), 1)))
        means = at_events(terms) / total
        covariances = [at_events(terms * x[:, None]) / total for x in terms.T]
        information = np.array(covariances) - means.T[:, :, None] * means
        score, shared = clock @ (terms[places, 0] - means[:, 0]), clock @ information[0]
        whole = clock**2 @ information[0, :, 0]
        variance = whole - shared @ np.linalg.pinv(information.sum(axis=1)) @ shared
        return float(special.chdtrc(1, score**2 / variance)) if variance > 1e-9 else np.nan


def _basis(columns: Array) -> Array:
    """Return uncorrelated columns of unit variance, which say all that the given ones say."""
    columns = columns[:, np.ptp(columns, axis=0) > 1e-12 * np.abs(columns).max(axis=0)]
    if not columns.size:
        return columns
    scaled = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    return np.asarray(linalg.orth(scaled, rcond=1e-9) * np.sqrt(len(columns)))
