"""Divide lineages of known size among a signature's types."""

import numpy as np

from deconv.methods import ssvr
from deconv.methods.base import Fit, Settings, certificate, mix, shares_of, trust_in
from deconv.solver import Constraints
from deconv.solver.linalg import Array

_ROUNDS = 2  # The first starts from equal parts, and finds the second's scale and weights.


def divide(X: Array, Y: Array, members: Array, totals: Array, settings: Settings) -> Fit:
    """Solve the constrained SVR, with an equality for each lineage's share of the RNA.

    ``members`` marks the types of each lineage, and ``totals`` has each sample's shares of those.
    """
    p, C, nu = X.shape[1], settings.C or ssvr.C, settings.nu or ssvr.NU
    design = np.column_stack([X, *ssvr.backgrounds(X)])
    width, k = design.shape[1], len(members)
    Gamma = np.pad(members, [(0, 0), (0, width - p)])
    bounds = Constraints.of(width, -np.eye(p, width), np.zeros(p), Gamma, np.zeros(k))
    shares, solutions = mix(totals, shares_of(members).T), []
    for _ in range(_ROUNDS):
        expected = mix(shares, X)
        floor = 0.3 * np.median(expected, axis=1, keepdims=True) + 1e-3 * X.mean()
        higher = np.argsort(expected, axis=1)[:, len(X) // 2 :]
        ratios = np.take_along_axis(Y / (expected + 1e-9), higher, axis=1)
        scale = np.median(ratios, axis=1, keepdims=True)
        samples = Y / np.where(scale > 0, scale, 1)
        weights = trust_in(samples + floor, expected + floor) / (expected + floor)
        solutions.append(ssvr.weighted_solve(design, samples, p, weights, bounds, C, nu, totals))
        shares = np.where(solutions[-1].coef[:, :p] > 1e-9, solutions[-1].coef[:, :p], 0)
    return Fit(shares, scale[:, 0], scale * mix(shares, X), *certificate(solutions))
