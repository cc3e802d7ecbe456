"""Unconstrained SVRs on z-scores, made into shares afterwards."""

from collections.abc import Callable

import numpy as np

from deconv.methods.base import MAX_STEPS, Fit, Settings, ZScores, certificate, mix, shares_of
from deconv.solver import solve
from deconv.solver.linalg import Array

NUS = (0.25, 0.5, 0.75)


def cibersort(X: Array, Y: Array, settings: Settings) -> Fit:
    """Set negative coefficients to zero and divide by the sum, as CIBERSORT does."""
    return _best_of_three(X, Y, settings, lambda coef: np.maximum(coef, 0))


def psvr(X: Array, Y: Array, settings: Settings) -> Fit:
    """Project the coefficients onto the simplex."""
    return _best_of_three(X, Y, settings, project_on_simplex)


def project_on_simplex(points: Array) -> Array:
    """Return the nearest point of the simplex to each row."""
    descending = -np.sort(-points, axis=-1)
    shifts = (descending.cumsum(axis=-1) - 1) / np.arange(1, points.shape[-1] + 1)
    return np.maximum(points - shifts.max(axis=-1, keepdims=True), 0)


def _best_of_three(X: Array, Y: Array, settings: Settings, mend: Callable[[Array], Array]) -> Fit:
    z = ZScores(X, Y)
    if settings.solver == "libsvm":
        coefs = np.array([[libsvm_coef(z.X, y, nu) for y in z.Y] for nu in NUS])
        converged = np.ones(len(Y), bool)
        details: dict[str, Array] = {}
    else:
        # libsvm's cost of 1 is the paper's C = n.
        solutions = [solve(z.X, z.Y, C=len(X), nu=nu, max_steps=MAX_STEPS) for nu in NUS]
        coefs = np.array([solution.coef for solution in solutions])
        converged, details = certificate(solutions)
    weights = mend(coefs)
    errors = [np.square(mix(shares, z.X) - z.Y).mean(axis=1) for shares in shares_of(weights)]
    best = np.nan_to_num(errors, nan=np.inf).argmin(axis=0)
    chosen = weights[best, np.arange(len(Y))]
    shares = shares_of(chosen)
    details["nu"] = np.take(NUS, best)
    return Fit(shares, chosen.sum(axis=1), z.fitted(shares), converged, details)


def libsvm_coef(X: Array, y: Array, nu: float) -> Array:
    """Fit as CIBERSORT's R script does, which stops a little short of the optimum."""
    from sklearn.svm import NuSVR

    return np.asarray(NuSVR(kernel="linear", C=1.0, nu=nu).fit(X, y).coef_[0])
