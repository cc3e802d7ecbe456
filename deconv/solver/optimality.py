"""The certificate: dual feasibility, the link from multipliers to beta, the optimality score."""

import math

from deconv.solver.jit.language import Vector, kernel
from deconv.solver.problem import Dual, Problem, excesses, sum_rows

_ROUNDING = 1e-13


@kernel
def _restore_sum(theta: Vector, first: int, n: int, target: float) -> None:
    """Clip the alpha or the alpha* block to the box, and make it add up to the target."""
    deficit, freedom = target, 0.0
    for r in range(first, first + n):
        theta[r] = value = min(max(theta[r], 0.0), 1.0)
        deficit -= value
        freedom += value * (1.0 - value)
    if abs(deficit) <= _ROUNDING * target:
        return
    for r in range(first, first + n):
        value = theta[r]
        if abs(deficit) <= freedom:  # The free multipliers can take it all.
            share = value * (1.0 - value) / freedom
        elif deficit > 0.0:
            share = (1.0 - value) / (n - target + deficit)
        else:
            share = value / (target - deficit)
        theta[r] = value + deficit * share


@kernel
def _restore_link(problem: Problem, dual: Dual) -> None:
    """Make beta the one that the multipliers imply.

    At large ``C`` that is a tiny difference of huge sums. A beta which differs from it by no more
    than the rounding error of those sums is the more exact of the two, and is kept.
    """
    w, theta, _, total = dual
    n, p, ridge = problem.n, problem.p, problem.ridge
    sum_rows(problem, False, theta, total)
    magnitude = 0.0
    for r in range(2 * n, problem.n_rows):
        magnitude = max(magnitude, abs(theta[r]))

    linked = True
    for j in range(p):
        terms, z = magnitude + ridge * abs(w[j]), problem.arrays.Z[j]
        for i in range(n):
            terms += abs(z[i]) * (theta[i] + theta[n + i])
        linked &= abs(ridge * w[j] + total[j]) <= _ROUNDING * terms
    if not linked:
        for j in range(p):
            w[j] = -total[j] / ridge
    w[p] = w[p + 1] = 0.0  # The dual knows no intercept or epsilon; `tube` finds them at the end.


@kernel
def extremes(theta: Vector, excess: Vector, first: int, n: int) -> tuple[int, float, float]:
    """Scan the alpha or the alpha* block.

    Returns the row with the highest excess among those whose multiplier can rise, that excess, and
    the lowest excess among those whose multiplier can fall.
    """
    riser, highest, lowest = first, -math.inf, math.inf
    for r in range(first, first + n):
        if (excess[r] > highest) & (theta[r] < 1.0):
            riser, highest = r, excess[r]
        if (excess[r] < lowest) & (theta[r] > 0.0):
            lowest = excess[r]
    return riser, highest, lowest


@kernel
def worst_row(problem: Problem, dual: Dual) -> tuple[int, float]:
    """Return the row that is furthest from its KKT condition, and the optimality score.

    A constraint's distance is relative to beta. The paper counts only broken constraints. One that
    is slack while its multiplier is positive is just as wrong, and leaving it out stops GSMO early.
    """
    w, theta, excess, _ = dual
    n, size = problem.n, problem.typical_coef
    for j in range(problem.p):
        size = max(size, abs(w[j]))
    worst, score = 2 * n, 0.0
    for r in range(2 * n, problem.n_rows):
        must_bind = r >= 2 * n + problem.polyhedron.n_inequalities or theta[r] > 0.0
        violation = (abs(excess[r]) if must_bind else excess[r]) / size
        if violation > score:
            worst, score = r, violation
    for block in range(2):
        riser, highest, lowest = extremes(theta, excess, block * n, n)
        if highest - lowest > score:
            worst, score = riser, highest - lowest
    return worst, score


@kernel
def certify(problem: Problem, dual: Dual) -> float:
    """Turn ``(w, theta)`` into a feasible dual point and return its optimality score.

    The dual's gradient is minus the excess, which is written too.
    """
    w, theta, excess, _ = dual
    n = problem.n
    for block in range(2):
        _restore_sum(theta, block * n, n, n * problem.nu / 2.0)
    for r in range(2 * n, 2 * n + problem.polyhedron.n_inequalities):
        theta[r] = max(theta[r], 0.0)
    _restore_link(problem, dual)
    excesses(problem, w, excess)
    for j in range(problem.p):
        if not abs(w[j]) < math.inf:
            return math.inf
    return worst_row(problem, dual)[1]


@kernel
def dual_objective(problem: Problem, dual: Dual) -> float:
    """Return the dual objective at a certified point."""
    total = 0.0
    for j in range(problem.p):
        total += problem.ridge * dual.w[j] * dual.w[j] / 2.0
    for r in range(problem.n_rows):
        total += problem.arrays.offsets[r] * dual.theta[r]
    return total


@kernel
def tube(problem: Problem, dual: Dual) -> tuple[float, float]:
    """Return the intercept and epsilon at a certified point.

    A free multiplier pins its edge of the tube. Without one the edge may lie anywhere between two
    observations, and the middle is taken.
    """
    _, highest, lowest = extremes(dual.theta, dual.excess, 0, problem.n)
    upper = (highest + lowest) / 2.0
    _, highest, lowest = extremes(dual.theta, dual.excess, problem.n, problem.n)
    lower = (highest + lowest) / 2.0
    return (lower - upper) / 2.0, max((upper + lower) / 2.0, 0.0)
