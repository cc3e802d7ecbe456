"""The certificate: dual feasibility, the link from multipliers to beta, the optimality score."""

import numpy as np

from deconv.solver.jit import allocating_kernel, kernel
from deconv.solver.linalg import Array, correlate
from deconv.solver.problem import Problem, add_constraint_row, excesses

_ROUNDING = 1e-13


@kernel
def _restore_sum(block: Array, target: float) -> None:
    """Clip multipliers to the box and make them add up to the target."""
    deficit, freedom = target, 0.0
    for i in range(len(block)):
        block[i] = min(max(block[i], 0.0), 1.0)
        deficit -= block[i]
        freedom += block[i] * (1.0 - block[i])
    if abs(deficit) <= _ROUNDING * target:
        return
    for i in range(len(block)):
        if abs(deficit) <= freedom:  # The free multipliers can take it all.
            block[i] += deficit * block[i] * (1.0 - block[i]) / freedom
        elif deficit > 0:
            block[i] += deficit * (1.0 - block[i]) / (len(block) - target + deficit)
        else:
            block[i] += deficit * block[i] / (target - deficit)


@allocating_kernel
def _restore_link(problem: Problem, w: Array, theta: Array) -> None:
    """Make beta the one that the multipliers imply.

    At large ``C`` that is a tiny difference of huge sums. A beta which differs from it by no more
    than the rounding error of those sums is the more exact of the two, and is kept.
    """
    Z, polyhedron, net = problem.Z, problem.polyhedron, problem.scratch
    n = len(problem.y)
    below = theta[n:]
    implied = np.zeros(len(Z))
    for i in range(n):
        net[i] = below[i] - theta[i]
    correlate(Z, net, implied)
    magnitude = 0.0
    for k in range(len(polyhedron.bounds)):
        add_constraint_row(polyhedron, k, -theta[2 * n + k], implied)
        magnitude = max(magnitude, abs(theta[2 * n + k]))

    linked = True
    for j in range(problem.p):
        terms = magnitude + problem.ridge * abs(w[j])
        for i in range(n):
            terms += abs(Z[j, i]) * (theta[i] + below[i])
        linked &= abs(problem.ridge * w[j] - implied[j]) <= _ROUNDING * terms
    for j in range(len(w)):
        if j >= problem.p:
            w[j] = 0.0  # The dual knows no intercept or epsilon; `tube` finds them at the end.
        elif not linked:
            w[j] = implied[j] / problem.ridge


@kernel
def extremes(block: Array, excess: Array) -> tuple[int, float, float]:
    """Scan the alpha or the alpha* block.

    Returns the row with the highest excess among those whose multiplier can rise, that excess, and
    the lowest excess among those whose multiplier can fall.
    """
    riser, highest, lowest = 0, -np.inf, np.inf
    for i in range(len(block)):
        rising = excess[i] if block[i] < 1.0 else -np.inf
        if rising > highest:
            riser, highest = i, rising
        lowest = min(lowest, excess[i] if block[i] > 0.0 else np.inf)
    return riser, highest, lowest


@kernel
def worst_constraint(problem: Problem, w: Array, theta: Array, excess: Array) -> tuple[int, float]:
    """Return the constraint furthest from its KKT condition, and how far, relative to beta.

    The paper counts only broken constraints. One that is slack while its multiplier is positive
    is just as wrong, and leaving it out stops GSMO early.
    """
    first = 2 * len(problem.y)
    worst, score = 0, 0.0
    for k in range(len(problem.polyhedron.bounds)):
        must_bind = k >= problem.polyhedron.n_inequalities or theta[first + k] > 0.0
        violation = abs(excess[first + k]) if must_bind else excess[first + k]
        if violation > score:
            worst, score = k, violation
    size = problem.typical_coef
    for j in range(problem.p):
        size = max(size, abs(w[j]))
    return worst, score / size


@allocating_kernel
def certify(problem: Problem, w: Array, theta: Array, excess: Array) -> float:
    """Turn ``(w, theta)`` into a feasible dual point and return its optimality score.

    The dual's gradient is minus the excess, which is written too.
    """
    n = len(problem.y)
    _restore_sum(theta[:n], n * problem.nu / 2)
    _restore_sum(theta[n : 2 * n], n * problem.nu / 2)
    for r in range(2 * n, 2 * n + problem.polyhedron.n_inequalities):
        theta[r] = max(theta[r], 0.0)
    _restore_link(problem, w, theta)
    excesses(problem, w, excess)

    score = worst_constraint(problem, w, theta, excess)[1]
    for first in (0, n):
        _, highest, lowest = extremes(theta[first : first + n], excess[first:])
        score = max(score, highest - lowest)
    for j in range(problem.p):
        if not np.isfinite(w[j]):
            return np.inf
    return score


@kernel
def dual_objective(problem: Problem, w: Array, theta: Array) -> float:
    """Return the dual objective at a certified point."""
    n = len(problem.y)
    total = 0.0
    for j in range(problem.p):
        total += problem.ridge * w[j] * w[j] / 2
    for i in range(n):
        total += problem.y[i] * (theta[i] - theta[n + i])
    for k in range(len(problem.polyhedron.bounds)):
        total += problem.polyhedron.bounds[k] * theta[2 * n + k]
    return total


@kernel
def tube(problem: Problem, theta: Array, excess: Array) -> tuple[float, float]:
    """Return the intercept and epsilon at a certified point.

    A free multiplier pins its edge of the tube. Without one the edge may lie anywhere between two
    observations, and the middle is taken.
    """
    n = len(problem.y)
    _, highest, lowest = extremes(theta[:n], excess)
    upper = (highest + lowest) / 2
    _, highest, lowest = extremes(theta[n : 2 * n], excess[n:])
    lower = (highest + lowest) / 2
    return (lower - upper) / 2, max((upper + lower) / 2, 0.0)
