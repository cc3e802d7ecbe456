"""The least-squares baselines."""

import numpy as np

from deconv.methods.base import Fit, Settings, ZScores, mix, shares_of
from deconv.solver.linalg import Array


def nnls(X: Array, Y: Array, settings: Settings) -> Fit:
    """Fit non-negative least squares to the linear values, and divide by the sum."""
    coef = np.array([_non_negative(X, y) for y in Y])
    return Fit(shares_of(coef), coef.sum(axis=1), mix(coef, X), np.isfinite(coef[:, 0]), {})


def sols(X: Array, Y: Array, settings: Settings) -> Fit:
    """Fit least squares on the simplex to z-scores."""
    z = ZScores(X, Y)
    shares = np.array([simplex_least_squares(z.X, y) for y in z.Y])
    return Fit(shares, np.ones(len(Y)), z.fitted(shares), np.isfinite(shares[:, 0]), {})


def simplex_least_squares(X: Array, y: Array) -> Array:
    """Minimize ``|X beta - y|`` on the simplex, exactly.

    There ``X beta - y = (X - y) beta``. The non-negative ``u`` that minimizes
    ``|(X - y) u|^2 + (sum(u) - 1)^2`` is a multiple of the best ``beta``.
    """
    differences = X - y[:, None]
    system = np.vstack([differences / (np.abs(differences).max() or 1), np.ones(X.shape[1])])
    return shares_of(_non_negative(system, np.append(np.zeros(len(y)), 1.0)))


def _non_negative(X: Array, y: Array) -> Array:
    from scipy import optimize

    x_size, y_size = np.abs(X).max() or 1, np.abs(y).max() or 1
    try:
        coef = optimize.nnls(X / x_size, y / y_size, maxiter=100 * X.shape[1])[0]
    except RuntimeError:  # Out of iterations.
        return np.full(X.shape[1], np.nan)
    return np.asarray(coef * y_size / x_size)
