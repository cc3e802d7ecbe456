"""Choose `ssvr`'s C and nu for each sample, by five-fold cross-validation over its genes."""

from itertools import product

import numpy as np

from deconv.methods.base import Fit, Settings, mix
from deconv.methods.ssvr import ssvr
from deconv.solver.linalg import Array

GRID = list(product((1.0, 3.0, 10.0, 30.0, 100.0), (0.25, 0.5, 0.75, 0.9)))
_FOLDS = 5


def cross_validated_ssvr(X: Array, Y: Array, settings: Settings) -> Fit:
    """Fit each sample with the pair that best predicts the genes that were held out."""
    peaks, p = X.max(axis=1), X.shape[1]
    folds = np.argsort(np.argsort(peaks, kind="stable")) % _FOLDS  # Each spans all levels.
    weights = (peaks + 0.01 * peaks.mean()) ** -0.5
    errors = np.zeros((len(GRID), len(Y)))
    for (i, (C, nu)), fold in product(enumerate(GRID), range(_FOLDS)):
        held = folds == fold
        fit = ssvr(X[~held], Y[:, ~held], settings._replace(C=C, nu=nu))
        coef = fit.shares[:, :p] * (1 if settings.other else fit.total[:, None])
        errors[i] += (np.abs(Y[:, held] - mix(coef, X[held])) * weights[held]).sum(axis=1)
    C, nu = np.array(GRID)[np.nan_to_num(errors, nan=np.inf).argmin(axis=0)].T
    fits = [ssvr(X, Y[[s]], settings._replace(C=C[s], nu=nu[s])) for s in range(len(Y))]
    shares, total, fitted, converged = (np.concatenate([fit[k] for fit in fits]) for k in range(4))
    details = {key: np.concatenate([fit.details[key] for fit in fits]) for key in fits[0].details}
    return Fit(shares, total, fitted, converged, details | {"C": C, "nu": nu})
