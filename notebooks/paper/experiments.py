"""What the paper's experiments share."""

import os
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
from sklearn.model_selection import KFold

from deconv.estimators import ConstrainedSVR, SimplexSVR
from deconv.methods.cibersort import project_on_simplex
from deconv.methods.least_squares import simplex_least_squares
from deconv.solver import solve

SMALL = bool(os.environ.get("DECONV_SMALL_NOTEBOOKS"))
REPETITIONS = 3 if SMALL else 50
GRID = 2 if SMALL else 10  # Values of C, and of nu.


def noisy(clean: np.ndarray, snr: float, kind: str, random: np.random.Generator) -> np.ndarray:
    """Add Gaussian or Laplacian noise to each row, at a signal-to-noise ratio in decibels."""
    sigma = clean.std(axis=-1, keepdims=True) / 10 ** (snr / 20)
    if kind == "Gaussian":
        return clean + sigma * random.normal(size=clean.shape)
    return clean + sigma * random.laplace(scale=0.5**0.5, size=clean.shape)


def tuned(estimator: type, X: np.ndarray, Y: np.ndarray, costs: np.ndarray) -> list:
    """Fit each row of ``Y`` with the C and nu that five-fold cross-validation chooses for it.

    This is GridSearchCV with the mean squared error, done for all the rows at once.
    """
    constraints = estimator()._constraints(X.shape[1])
    grid = list(product(costs, np.linspace(0.05, 1, len(costs))))
    folds = list(KFold(5, shuffle=True, random_state=0).split(X))

    def errors(pair: tuple[float, float]) -> np.ndarray:
        total = np.zeros(len(Y))
        for train, test in folds:
            fit = solve(X[train], Y[:, train], constraints, C=pair[0], nu=pair[1])
            misses = Y[:, test] - np.einsum("tj,ij->ti", fit.coef, X[test]) - fit.intercept[:, None]
            total += np.where(fit.converged, np.square(misses).mean(axis=1), np.inf)
        return total

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        best = np.argmin(list(pool.map(errors, grid)), axis=0)
    return [estimator(C=grid[k][0], nu=grid[k][1]).fit(X, y) for k, y in zip(best, Y)]


def coefficients(models: list) -> np.ndarray:
    """Return one row for each fitted estimator."""
    return np.array([model.coef_ for model in models])


def simplex_estimates(X: np.ndarray, Y: np.ndarray, costs: np.ndarray) -> dict[str, np.ndarray]:
    """Fit the paper's three estimators of shares. What it calls Cibersort is P-SVR."""
    return {
        "SSVR": coefficients(tuned(SimplexSVR, X, Y, costs)),
        "P-SVR": project_on_simplex(coefficients(tuned(ConstrainedSVR, X, Y, costs))),
        "SOLS": np.array([simplex_least_squares(X, y) for y in Y]),
    }


def scores(estimates: dict[str, np.ndarray], truth: np.ndarray) -> pd.DataFrame:
    """Return each estimator's RMSE and MAE, as means over the repetitions, and the RMSE's error."""
    rows = {}
    for name, estimate in estimates.items():
        rmse = np.sqrt(np.square(estimate - truth).mean(axis=1))
        rows[name] = (
            rmse.mean(),
            rmse.std(ddof=1) / len(rmse) ** 0.5,
            np.abs(estimate - truth).mean(),
        )
    return pd.DataFrame(rows, ["RMSE", "standard error", "MAE"]).T.rename_axis("estimator")
