"""Klopfenstein and Vaiter's SSVR as published: z-scores, and coefficients on the simplex."""

from itertools import product

import numpy as np

from deconv.methods.base import MAX_STEPS, Fit, Settings, ZScores, certificate, mix, shares_of
from deconv.solver import Constraints, Solution, solve
from deconv.solver.linalg import Array

C, NU = 1.0, 0.5  # The paper has no defaults. These are those of `SimplexSVR`.
GRID = list(product(np.logspace(-3, 3, 10), np.linspace(0.05, 1, 10)))  # Its grid at unit scale.
_FOLDS = 5


def simplex(X: Array, Y: Array, settings: Settings) -> Fit:
    """Estimate shares of RNA."""
    z = ZScores(X, Y)
    return _fit(z, [_solve(z.X, z.Y, settings.C or C, settings.nu or NU)])


def cross_validated_simplex(X: Array, Y: Array, settings: Settings) -> Fit:
    """Fit each sample with the pair that has the least squared error on held-out genes."""
    z, errors = ZScores(X, Y), np.zeros((len(GRID), len(Y)))
    folds = np.argsort(np.argsort(X.max(axis=1), kind="stable")) % _FOLDS  # Each spans all levels.
    for (i, pair), fold in product(enumerate(GRID), range(min(_FOLDS, len(X)))):
        held = folds == fold
        trained = _solve(z.X[~held], z.Y[:, ~held], *pair)
        misses = z.Y[:, held] - mix(trained.coef, z.X[held]) - trained.intercept[:, None]
        errors[i] += np.where(trained.converged, np.square(misses).sum(axis=1), np.inf)
    best = np.array(GRID)[errors.argmin(axis=0)]
    fit = _fit(z, [_solve(z.X, y[None], *pair) for y, pair in zip(z.Y, best)])
    return fit._replace(details=fit.details | {"C": best[:, 0], "nu": best[:, 1]})


def _solve(X: Array, Y: Array, C: float, nu: float) -> Solution:
    return solve(X, Y, Constraints.simplex(X.shape[1]), C=C, nu=nu, max_steps=MAX_STEPS)


def _fit(z: ZScores, parts: list[Solution]) -> Fit:
    """Join the solutions of consecutive samples."""
    shares = shares_of(np.maximum(np.vstack([part.coef for part in parts]), 0))
    converged, details = zip(*(certificate([part]) for part in parts))
    joined = {key: np.concatenate([own[key] for own in details]) for key in details[0]}
    return Fit(shares, np.ones(len(shares)), z.fitted(shares), np.concatenate(converged), joined)
