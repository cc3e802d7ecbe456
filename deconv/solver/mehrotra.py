"""A point of Mehrotra's interior-point method, its steps, and rounding it onto the bounds.

Complementary pairs lie side by side in two arrays:

=========  ================  ================  =========  =======================
``dual``   ``1 - alpha(*)``  ``alpha(*)``      ``gamma``  ``-mu`` (with no pair)
``slack``  ``xi(*)``         ``xi - excess``   ``-excess``
=========  ================  ================  =========  =======================

so ``dual[2 n:]`` is the ``theta`` of the other modules.
"""

from typing import NamedTuple

import numpy as np

from deconv.solver.jit import allocating_kernel, inlined_kernel, kernel
from deconv.solver.linalg import Array
from deconv.solver.newton import System, factorize, find_step
from deconv.solver.problem import Problem, excesses

_TO_BOUNDARY = 0.9995
_STIFFNESS = 1e8  # How much harder than the ridge a free row pulls while rounding.


class Iterate(NamedTuple):
    """A point inside the cone, and the step proposed from it."""

    w: Array
    excess: Array
    dual: Array
    slack: Array
    inverse_dual: Array
    target: Array  # What each pair's product should become.
    dual_change: Array  # As a share of the present value.
    d_slack: Array


@allocating_kernel
def first_iterate(problem: Problem) -> Iterate:
    """Start at beta = 0 and y's median, with every pair's product the same."""
    y, n = problem.y, len(problem.y)
    n_rows = 2 * n + len(problem.polyhedron.bounds)
    n_pairs = 4 * n + problem.polyhedron.n_inequalities
    w, excess = np.zeros(len(problem.Z) + 1), np.zeros(n_rows)
    dual, slack = np.zeros(2 * n + n_rows), np.zeros(n_pairs)

    median, product = 0.0, 1.0
    for _ in range(4):  # Weiszfeld's iteration: rough, but far cheaper than sorting.
        total = weights = distances = 0.0
        for i in range(n):
            distance = abs(y[i] - median) + 0.01
            total += y[i] / distance
            weights += 1.0 / distance
            distances += distance
        median, product = total / weights, distances / n
    w[problem.p] = median
    excesses(problem, w, excess)

    product = max(product, problem.ridge * problem.polyhedron.distance_from_origin**2 / n)
    theta, row_slack = dual[2 * n :], slack[2 * n :]
    for r in range(2 * n):
        scaled = excess[r] / (2 * product)
        theta[r] = 1.0 / (1.0 - scaled + np.sqrt(scaled * scaled + 1.0))
        dual[r] = 1.0 - theta[r]
        row_slack[r] = product / theta[r]
        slack[r] = product / dual[r]
    margin = max(0.1 * problem.typical_coef, problem.polyhedron.distance_from_origin)
    for r in range(2 * n, len(row_slack)):
        row_slack[r] = max(-excess[r], 0.0) + margin
        theta[r] = product / row_slack[r]
    inverse_dual, target = np.zeros(n_pairs), np.zeros(n_pairs)
    return Iterate(
        w, excess, dual, slack, inverse_dual, target, np.zeros(n_pairs), np.zeros(n_pairs)
    )


@kernel
def _set_weights(point: Iterate, n_boxed: int, weight: Array) -> None:
    slack, inverse = point.slack, point.inverse_dual
    for k in range(len(slack)):
        inverse[k] = 1.0 / point.dual[k]
    row_slack, row_inverse = slack[n_boxed:], inverse[n_boxed:]
    for r in range(n_boxed):
        weight[r] = 1.0 / (row_slack[r] * row_inverse[r] + slack[r] * inverse[r])
    for r in range(n_boxed, len(row_slack)):
        weight[r] = 1.0 / (row_slack[r] * row_inverse[r])


@kernel
def _propose(problem: Problem, system: System, point: Iterate) -> float:
    """Find the step towards the targets; return the length at which it leaves the cone."""
    w, excess, dual, slack, inverse, target, dual_change, d_slack = point
    n_boxed, pull, d_theta = 2 * len(problem.y), system.pull, system.d_theta
    row_inverse, row_target = inverse[n_boxed:], target[n_boxed:]
    for r in range(len(row_target)):
        pull[r] = excess[r] + row_target[r] * row_inverse[r]
    for r in range(n_boxed):
        pull[r] -= target[r] * inverse[r]
    for r in range(len(row_target), len(pull)):
        pull[r] = excess[r]
    find_step(problem, system, w, dual[n_boxed:])

    row_change = dual_change[n_boxed:]
    for r in range(n_boxed):
        dual_change[r] = -d_theta[r] * inverse[r]
    for r in range(len(row_change)):
        row_change[r] = d_theta[r] * row_inverse[r]
    # Positive floats order as their bit patterns do, and a maximum of integers vectorizes.
    steepest = np.float64(1e-3).view(np.int64)
    for k in range(len(slack)):
        d_slack[k] = target[k] * inverse[k] - slack[k] * (1.0 + dual_change[k])
        steepest = max(steepest, np.float64(-dual_change[k]).view(np.int64))
        steepest = max(steepest, np.float64(-d_slack[k] / slack[k]).view(np.int64))
    return 1.0 / np.int64(steepest).view(np.float64)


@kernel
def _mean_product(point: Iterate, length: float) -> float:
    """Return the mean of the pairs' products after a step of the given length."""
    _, _, dual, slack, _, _, dual_change, d_slack = point
    total = 0.0
    for k in range(len(slack)):
        total += dual[k] * (1.0 + length * dual_change[k]) * (slack[k] + length * d_slack[k])
    return total / len(slack)


@kernel
def _advance(point: Iterate, system: System, n_boxed: int, length: float) -> None:
    w, excess, dual, slack, _, _, dual_change, d_slack = point
    for j in range(len(w)):
        w[j] += length * system.d_w[j]
    for r in range(len(excess)):
        excess[r] += length * system.d_excess[r]
    for k in range(len(slack)):
        dual[k] *= 1.0 + length * dual_change[k]
        slack[k] += length * d_slack[k]
    for k in range(len(slack), len(dual)):
        dual[k] += length * system.d_theta[k - n_boxed]


@inlined_kernel
def predict(problem: Problem, system: System, point: Iterate) -> tuple[float, float]:
    """Aim every product at zero; return how far that step can go, and their present mean."""
    _set_weights(point, 2 * len(problem.y), system.weight)
    factorize(problem, system)
    point.target.fill(0.0)
    return min(_propose(problem, system, point), 1.0), _mean_product(point, 0.0)


@inlined_kernel
def correct(
    problem: Problem, system: System, point: Iterate, length: float, product: float
) -> None:
    """Take the step that follows `predict`."""
    # Mehrotra's power is 3. Expression data, with its few huge genes, takes fewer steps at 4.
    centre = product * (_mean_product(point, length) / product) ** 4
    for k in range(len(point.target)):
        point.target[k] = centre - point.dual[k] * point.dual_change[k] * point.d_slack[k]
    length = min(_TO_BOUNDARY * _propose(problem, system, point), 1.0)
    _advance(point, system, 2 * len(problem.y), length)


@kernel
def count_undecided(point: Iterate) -> int:
    """Count the pairs in which the predictor does not clearly send one side to zero."""
    count = 0
    for change in point.dual_change:
        count += abs(change + 0.5) < 0.4
    return count


@inlined_kernel
def round_off(problem: Problem, system: System, point: Iterate, w: Array, theta: Array) -> None:
    """Put multipliers on the bounds that the predictor aims at, and solve exactly for the rest."""
    n_boxed, n_pairs = 2 * len(problem.y), len(point.slack)
    stiffness = _STIFFNESS * max(problem.ridge, 1e-4)
    for r in range(len(theta)):
        theta[r], system.pull[r], system.weight[r] = point.dual[n_boxed + r], point.excess[r], 0.0
        if n_boxed + r < n_pairs and point.dual_change[n_boxed + r] < -0.5:
            theta[r] = 0.0
        elif r < n_boxed and point.dual_change[r] < -0.5:
            theta[r] = 1.0
        else:
            system.weight[r] = stiffness
    for j in range(len(w)):
        w[j] = point.w[j]

    factorize(problem, system)
    for _ in range(8):  # Each pass removes most of the free rows' remaining excess.
        find_step(problem, system, w, theta)
        moved = 0.0
        for j in range(len(w)):
            w[j] += system.d_w[j]
            moved += abs(system.d_w[j])
        for r in range(len(theta)):
            theta[r] += system.d_theta[r]
            system.pull[r] += system.d_excess[r]
        if moved * stiffness < 1e-3:
            break
