"""Generalized sequential minimal optimization (GSMO), after Klopfenstein and Vaiter.

Beta is carried along with the multipliers, so a gradient costs one product with ``X`` and no
``n`` by ``n`` matrix is ever formed.
"""

import numpy as np

from deconv.solver.jit import allocating_kernel, inlined_kernel, kernel
from deconv.solver.linalg import Array, combine
from deconv.solver.optimality import certify, dual_objective, extremes, worst_constraint
from deconv.solver.problem import Problem, add_constraint_row, excesses, subproblem

_STEPS_PER_SHRINK = 200


@kernel
def _choose_partner(
    problem: Problem, block: Array, excess: Array, riser: int, norms: Array, row: Array
) -> int:
    """Pick the multiplier to lower: the one that promises the largest fall in the objective."""
    for j in range(len(problem.Z)):
        row[j] = problem.Z[j, riser]
    products = problem.scratch
    combine(problem.Z, row, products)
    for i in range(len(block)):
        gap = max(excess[riser] - excess[i], 0.0) if block[i] > 0.0 else 0.0
        curvature = norms[riser] + norms[i] - 2.0 * products[i]
        products[i] = gap * gap / max(curvature, 1e-12)
    partner = 0
    for i in range(len(block)):
        if products[i] > products[partner]:
            partner = i
    return partner


@kernel
def _move_pair(
    problem: Problem, w: Array, block: Array, sign: float, riser: int, faller: int, gap: float
) -> None:
    Z = problem.Z
    curvature = 0.0
    for j in range(problem.p):
        curvature += (Z[j, riser] - Z[j, faller]) ** 2
    room = 1.0 - block[riser]
    step = min(room, block[faller])
    if gap * problem.ridge < step * curvature:  # Never so for equal rows, which go to a bound.
        step = gap * problem.ridge / curvature
    block[riser] = 1.0 if step == room else block[riser] + step
    block[faller] -= step
    for j in range(problem.p):
        w[j] -= sign * step / problem.ridge * (Z[j, riser] - Z[j, faller])


@kernel
def _move_constraint(problem: Problem, w: Array, theta: Array, excess: Array, k: int) -> None:
    r = 2 * len(problem.y) + k
    step = problem.ridge * excess[r]
    if k < problem.polyhedron.n_inequalities:
        step = max(step, -theta[r])
    theta[r] += step
    add_constraint_row(problem.polyhedron, k, -step / problem.ridge, w)


@allocating_kernel
def _take_steps(problem: Problem, w: Array, theta: Array, tol: float, budget: int) -> int:
    """Update the block with the worst score, again and again; return the number of steps."""
    n = len(problem.y)
    excess, norms, row = np.zeros(len(theta)), np.zeros(n), np.zeros(len(problem.Z))
    for j in range(len(problem.Z)):
        for i in range(n):
            norms[i] += problem.Z[j, i] ** 2

    for step in range(budget):
        excesses(problem, w, excess)
        constraint, score = worst_constraint(problem, w, theta, excess)
        first, riser = -1, n
        for start in (0, n):
            candidate, highest, lowest = extremes(theta[start : start + n], excess[start:])
            if highest - lowest > score:
                first, riser, score = start, candidate, highest - lowest
        if score <= tol and step > 0:
            return step
        if first < 0:
            _move_constraint(problem, w, theta, excess, constraint)
        else:
            block, block_excess = theta[first : first + n], excess[first:]
            faller = _choose_partner(problem, block, block_excess, riser, norms, row)
            gap = block_excess[riser] - block_excess[faller]
            _move_pair(problem, w, block, 1.0 if first == 0 else -1.0, riser, faller, gap)
    return budget


@allocating_kernel
def _in_play(problem: Problem, theta: Array, excess: Array) -> np.ndarray:
    """Mark the observations with a multiplier that is part of a violating pair, or nearly so."""
    n = len(problem.y)
    in_play = np.zeros(n, np.bool_)
    for first in (0, n):
        _, highest, lowest = extremes(theta[first : first + n], excess[first:])
        margin = abs(highest - lowest)
        for i in range(n):
            can_rise = theta[first + i] < 1.0 and excess[first + i] >= lowest - margin
            can_fall = theta[first + i] > 0.0 and excess[first + i] <= highest + margin
            in_play[i] |= can_rise or can_fall
    return in_play


@inlined_kernel
def gsmo(
    problem: Problem,
    w: Array,
    theta: Array,
    excess: Array,
    tol: float,
    max_steps: int,
    history: Array,
) -> tuple[int, float]:
    """Improve ``(w, theta)`` until the optimality score of the whole problem is at most ``tol``.

    Returns the number of steps and the last score, and leaves the excesses in ``excess``. A
    ``history`` with rows gets the dual objective and the score before each step and after the last.
    """
    steps = 0
    while True:
        score = certify(problem, w, theta, excess)
        if len(history):
            history[steps, 0], history[steps, 1] = dual_objective(problem, w, theta), score
        if score <= tol or steps == max_steps or score == np.inf:
            return steps, score

        smaller, rows = subproblem(problem, _in_play(problem, theta, excess))
        shrunken = np.zeros(len(rows))
        for r in range(len(rows)):
            shrunken[r] = theta[rows[r]]
        budget = 1 if len(history) else min(_STEPS_PER_SHRINK, max_steps - steps)
        steps += _take_steps(smaller, w, shrunken, tol, budget)
        for r in range(len(rows)):
            theta[rows[r]] = shrunken[r]
