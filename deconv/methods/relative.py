"""What a fit by relative errors needs.

Between two protocols each gene is off by a factor of its own. A gene then says as much when it is
faint as when it is huge, and only many genes together average the factors out.
"""

import numpy as np

from deconv.methods.base import mix
from deconv.solver.linalg import Array

_FLOOR = 0.15  # Of the median gene. Below it, a level is mostly noise.
_TYPICAL_ERROR = 0.7  # A factor of two. Larger errors pull no harder than this one.
_STEPS = 12


def floor_of(fitted: Array) -> Array:
    """Return, as a column, what is added to each sample's levels before they are compared."""
    typical = np.median(fitted, axis=1, keepdims=True) + 0.01 * fitted.mean(axis=1, keepdims=True)
    return _FLOOR * np.where(typical > 0, typical, 1)


def log_errors(Y: Array, fitted: Array) -> Array:
    """Return the logarithm of each value over its fit."""
    floor = floor_of(fitted)
    return np.log((Y + floor) / (fitted + floor))


def rough_fit(X: Array, Y: Array) -> Array:
    """Return positive coefficients that make the log errors small. Missing values have no say.

    Each step multiplies a coefficient by the mean error of the genes that its type explains.
    """
    coef = np.outer(np.nansum(Y, axis=1) / X.sum(), np.ones(X.shape[1]))
    present, Y = ~np.isnan(Y), np.nan_to_num(Y)
    for _ in range(_STEPS):
        fitted = mix(coef, X)
        floor = floor_of(fitted)
        errors = np.log((Y + floor) / (fitted + floor))
        say = present / ((fitted + floor) * np.sqrt(_TYPICAL_ERROR**2 + errors**2))
        pull, total = mix(say * errors, X.T), mix(say, X.T)
        coef *= np.exp(pull / np.where(total > 0, total, 1))
    return coef


def rarity(X: Array) -> Array:
    """Weigh each gene by the root of its leverage.

    The few genes that tell two similar types apart would else be outvoted by hundreds that do not.
    """
    patterns = X / (X.max(axis=1, keepdims=True) + floor_of(X.mean(axis=1)[None]))
    leverage = (patterns * np.linalg.pinv(patterns, 1e-8).T).sum(axis=1)
    return np.sqrt(np.maximum(leverage, 1e-12))
