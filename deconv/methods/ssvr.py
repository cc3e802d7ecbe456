"""The default method: SVR on the simplex, at a fitted scale, averaged over three gene weightings.

A non-negative SVR's coefficients, divided by their sum, are exactly the simplex SVR of the sample
divided by that sum. So one fit finds both the scale and the shares. docs/method.md gives the reason
for each step.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from deconv.methods.base import MAX_STEPS, Fit, Settings, certificate, mix, shares_of, trust_in
from deconv.methods.relative import floor_of, log_errors, rarity, rough_fit
from deconv.solver import Constraints, Solution, solve
from deconv.solver.linalg import Array

C, NU = 10.0, 0.9
_PILOT_C = 30.0
_LEAST_MISFIT = 1e-3
_LEAST_SCALE = 0.05
_RELATIVE_ROUNDS, _RELATIVE_COST = 3, 10.0


class _Pilot(NamedTuple):
    """A first, plain fit. Its expression values are divided by its scale, and kept above zero."""

    solution: Solution
    scale: Array
    observed: Array
    fitted: Array
    misfit: Array


def ssvr(X: Array, Y: Array, settings: Settings) -> Fit:
    """Estimate shares of RNA."""
    if settings.relative and not settings.other:
        return _by_relative_errors(X, Y, settings)
    p, expressed = X.shape[1], X.any(axis=1)
    profiles, samples = X[expressed], Y[:, expressed]
    peaks = profiles.max(axis=1)
    pilot = _pilot(profiles, samples)
    design = np.column_stack([profiles, *backgrounds(profiles)])
    constraints = _constraints(p, design.shape[1], settings)

    # The ridge matters as much as the signature fails to explain the sample: not at all if it does.
    cost = (settings.C or C) / pilot.misfit
    # Under a known scale the samples stay as they are. That is the same problem at another cost.
    scale, cost = (1.0, cost * pilot.scale) if settings.other else (pilot.scale, cost)
    trust = trust_in(pilot.observed, pilot.fitted)
    solutions = [
        weighted_solve(
            design, samples / scale, p, weights * trust, constraints, cost, settings.nu or NU
        )
        for weights in (np.ones(len(peaks)), 1 / (peaks + 0.1 * np.median(peaks)), 1 / pilot.fitted)
    ]

    coefs = np.array([_snapped(solution.coef[:, :p]) for solution in solutions])
    totals = coefs.sum(axis=2).mean(axis=0)
    if settings.other:
        coef = coefs.mean(axis=0)
        shares = shares_of(np.column_stack([coef, np.maximum(1 - totals, 0)]))
    else:
        shares = shares_of(np.nansum(shares_of(coefs), axis=0))
        totals = totals * pilot.scale[:, 0]
        coef = shares * totals[:, None]
    converged, details = certificate([pilot.solution, *solutions])
    return Fit(shares, totals, mix(coef, X), converged, details | {"misfit": pilot.misfit[:, 0]})


def _by_relative_errors(X: Array, Y: Array, settings: Settings) -> Fit:
    """Weigh each gene by the inverse of its fit, until that settles: least absolute log errors."""
    p, expressed = X.shape[1], X.any(axis=1)
    profiles, samples = X[expressed], Y[:, expressed]
    coef = rough_fit(profiles, samples)
    scale = coef.sum(axis=1, keepdims=True)
    scale[scale == 0] = 1
    samples, coef = samples / scale, coef / scale
    weights, constraints, solutions = rarity(profiles), _constraints(p, p, settings), []
    for _ in range(_RELATIVE_ROUNDS):
        fitted = mix(coef, profiles)
        errors = np.abs(log_errors(samples, fitted))
        misfit = np.maximum(np.median(errors, axis=1, keepdims=True), _LEAST_MISFIT)
        # With many weak genes the usual ridge would pull similar types to equal shares.
        cost, own = (
            _RELATIVE_COST * (settings.C or C) / misfit,
            weights / (fitted + floor_of(fitted)),
        )
        solutions.append(
            weighted_solve(profiles, samples, p, own, constraints, cost, settings.nu or NU)
        )
        coef = _snapped(solutions[-1].coef)
    coef, (converged, details) = coef * scale, certificate(solutions)
    details["misfit"] = misfit[:, 0]
    return Fit(shares_of(coef), coef.sum(axis=1), mix(coef, X), converged, details)


def _pilot(X: Array, Y: Array) -> _Pilot:
    peaks, p = X.max(axis=1), X.shape[1]
    weights = peaks**-0.5
    rough = (weights * Y).mean(axis=1, keepdims=True) / (weights * X.mean(axis=1)).mean()
    rough[rough == 0] = 1
    solution = weighted_solve(X, Y / rough, p, weights, _non_negative(p, p), _PILOT_C, NU)
    coef = _snapped(solution.coef)
    total = coef.sum(axis=1, keepdims=True)
    total[total == 0] = 1
    observed, fitted = Y / (rough * total), mix(coef / total, X)
    floor = 0.3 * np.median(fitted, axis=1, keepdims=True) + 1e-3 * np.median(peaks)
    errors = 2 * np.abs(observed - fitted) / (observed + fitted + floor)
    misfit = np.maximum(np.median(errors, axis=1, keepdims=True), _LEAST_MISFIT)
    return _Pilot(solution, rough * total, observed + floor, fitted + floor, misfit)


def weighted_solve(
    design: Array,
    Y: Array,
    p: int,
    weights: Array,
    constraints: Constraints,
    cost: Array | float,
    nu: float,
    d: Array | None = None,
) -> Solution:
    """Fit with weights that give the profiles a root mean square of one."""
    profiles = design[:, :p]
    size = np.sqrt((weights**2 * np.square(profiles).mean(axis=1)).mean(axis=-1, keepdims=True))
    # Weights can make every row look alike, and the SVR's intercept would then explain the sample.
    # With every second row negated, which changes no residual's size, it explains nothing.
    signs = np.ones(len(design))
    signs[np.lexsort([profiles.sum(axis=1), profiles.max(axis=1)])[::2]] = -1
    # The loss is linear in the rows, so scaling them is scaling C, and can differ between samples.
    scales = signs * weights * (cost / size)
    return solve(design, Y, constraints, C=1.0, nu=nu, row_scales=scales, d=d, max_steps=MAX_STEPS)


def backgrounds(X: Array) -> list[Array]:
    """Return columns for a platform's background: a constant one, and one that grows with the gene.

    If the cell types can imitate some combination of them, it would take their place: then the
    second is left out, or both are.
    """
    peaks = X.max(axis=1)
    typical = np.median(peaks)
    columns = np.column_stack([np.full(len(X), typical), np.sqrt(peaks * typical)])
    weights = (peaks + 0.01 * typical)[:, None] ** -0.5
    basis, targets = X * weights, np.linalg.qr(columns * weights)[0]
    errors = targets - basis @ np.linalg.lstsq(basis.T @ basis, basis.T @ targets, rcond=None)[0]
    sines = [np.linalg.norm(errors[:, :count], -2) for count in (1, 2)]  # Of the smallest angle.
    return list(columns.T[np.greater(sines, 0.15)])


def _snapped(coef: Array) -> Array:
    """Make the coefficients that rest on their bound exactly zero."""
    return np.where(coef > 1e-9 * np.maximum(coef.max(axis=1, keepdims=True), 1e-3), coef, 0.0)


@cache
def _non_negative(p: int, n_columns: int) -> Constraints:
    return Constraints.of(n_columns, -np.eye(p, n_columns), np.zeros(p))


def _constraints(p: int, n_columns: int, settings: Settings) -> Constraints:
    if not settings.other and settings.cone is None:
        return _non_negative(p, n_columns)
    # Write the shares as ``lift @ coef + offset``: the remainder is one less the sum.
    lift, offset = np.eye(p + settings.other, n_columns), np.zeros(p + settings.other)
    if settings.other:
        lift[p], offset[p] = -lift[:p].sum(axis=0), 1.0
    at_most_zero, zero = settings.cone or (np.zeros((0, len(lift))),) * 2
    rows = np.vstack([-np.eye(len(lift)), at_most_zero])
    A, b = rows @ lift, -rows @ offset
    if not settings.other:  # Priors that the sample contradicts must not shrink the fit to nothing.
        A, b = np.vstack([A, -lift.sum(axis=0)]), np.append(b, -_LEAST_SCALE)
    return Constraints.of(n_columns, A, b, zero @ lift, -zero @ offset)
