"""Generalized sequential minimal optimization (GSMO), after Klopfenstein and Vaiter.

Beta is carried along with the multipliers, so a gradient costs one product with ``X`` and no
``n`` by ``n`` matrix is ever formed. It runs only where a start falls short.
"""

import math
from collections.abc import Sequence

from deconv.solver.batch import Answers, Memory, Task, answer, begin
from deconv.solver.jit.language import Indices, Vector, kernel
from deconv.solver.linalg import add_multiple, combine, squared_norms
from deconv.solver.optimality import certify, dual_objective, extremes, worst_row
from deconv.solver.problem import (
    Dual,
    Problem,
    Shrunken,
    add_constraint_row,
    excesses,
    gather,
    scatter,
    subproblem,
)

_STEPS_PER_SHRINK = 200


@kernel
def _choose_partner(problem: Problem, dual: Dual, first: int, riser: int, norms: Vector) -> int:
    """Pick the multiplier to lower: the one that promises the largest fall in the objective."""
    _, theta, excess, row = dual
    Z, gains = problem.arrays.Z, problem.arrays.scratch
    for j in range(problem.p + 1):
        row[j] = Z[j][riser]
    combine(Z, problem.p + 1, problem.n, row, gains)
    highest, norm = excess[first + riser], norms[riser]
    for i in range(problem.n):
        gap = max(highest - excess[first + i], 0.0) if theta[first + i] > 0.0 else 0.0
        gains[i] = gap * gap / max(norm + norms[i] - 2.0 * gains[i], 1e-12)
    partner, most = 0, 0.0
    for i in range(problem.n):
        if gains[i] > most:
            partner, most = i, gains[i]
    return partner


@kernel
def _move_pair(problem: Problem, dual: Dual, first: int, riser: int, faller: int) -> None:
    w, theta, excess, difference = dual
    curvature = 0.0
    for j in range(problem.p):
        difference[j] = problem.arrays.Z[j][riser] - problem.arrays.Z[j][faller]
        curvature += difference[j] * difference[j]
    up, down = first + riser, first + faller
    room, gain = 1.0 - theta[up], (excess[up] - excess[down]) * problem.ridge
    step = min(room, theta[down])
    if gain < step * curvature:  # Never so for equal rows, which go to a bound.
        step = gain / curvature
    theta[up] = 1.0 if step == room else theta[up] + step
    theta[down] -= step
    add_multiple(difference, problem.p, (step if first else -step) / problem.ridge, w)


@kernel
def _move_constraint(problem: Problem, dual: Dual, r: int) -> None:
    k, step = r - 2 * problem.n, problem.ridge * dual.excess[r]
    if k < problem.polyhedron.n_inequalities:
        step = max(step, -dual.theta[r])
    dual.theta[r] += step
    add_constraint_row(problem.polyhedron, k, -step / problem.ridge, dual.w)


@kernel
def _take_steps(problem: Problem, dual: Dual, norms: Vector, tol: float, budget: int) -> int:
    """Update the block with the worst score, again and again; return the number of steps."""
    n = problem.n
    squared_norms(problem.arrays.Z, problem.p + 1, n, norms)
    for step in range(budget):
        excesses(problem, dual.w, dual.excess)
        r, score = worst_row(problem, dual)
        if score <= tol and step > 0:
            return step
        if r < 2 * n:
            first = 0 if r < n else n
            faller = _choose_partner(problem, dual, first, r - first, norms)
            _move_pair(problem, dual, first, r - first, faller)
        elif r < problem.n_rows:
            _move_constraint(problem, dual, r)
    return budget


@kernel
def _list_in_play(problem: Problem, dual: Dual, out: Indices) -> int:
    """List the observations with a multiplier in a violating pair, or nearly so; count them."""
    _, theta, excess, _ = dual
    n, count = problem.n, 0
    for block in range(2):
        _, highest, lowest = extremes(theta, excess, block * n, n)
        margin = abs(highest - lowest)
        for r in range(block * n, block * n + n):
            can_rise = (theta[r] < 1.0) & (excess[r] >= lowest - margin)
            out[r] = can_rise | ((theta[r] > 0.0) & (excess[r] <= highest + margin))
    for i in range(n):
        if out[i] | out[n + i]:
            out[count] = i
            count += 1
    return count


@kernel
def _gsmo(
    problem: Problem, dual: Dual, shrunken: Shrunken, task: Task, history: Vector
) -> tuple[int, float]:
    """Improve a dual point until the optimality score of the whole problem is at most ``tol``.

    Returns the number of steps and the last score. If the task is to record, the ``history`` gets
    the dual objective and the score before each step and after the last.
    """
    tol, max_steps, record = task.tol, task.max_steps, task.record
    arrays, kept, theta, norms = shrunken
    steps = 0
    while True:
        score = certify(problem, dual)
        if record:
            history[2 * steps], history[2 * steps + 1] = dual_objective(problem, dual), score
        if score <= tol or steps == max_steps or score == math.inf:
            return steps, score

        smaller = subproblem(problem, kept, _list_in_play(problem, dual, kept), arrays)
        gather(dual.theta, kept, smaller.n_rows, theta)
        budget = 1 if record else min(_STEPS_PER_SHRINK, max_steps - steps)
        part = Dual(dual.w, theta, dual.excess, dual.scratch)
        steps += _take_steps(smaller, part, norms, tol, budget)
        scatter(theta, kept, smaller.n_rows, dual.theta)


@kernel
def finish_each(task: Sequence[Task], answers: Sequence[Answers], memory: Sequence[Memory]) -> None:
    """Run GSMO for the targets that have no certified answer yet."""
    own, dual = answers[0], memory[0].dual
    for t in range(task[0].n_targets):
        if own.score[t] <= task[0].tol:
            continue
        problem, scaling = begin(task[0], t, own, memory[0])
        steps, own.score[t] = _gsmo(problem, dual, memory[0].shrunken, task[0], own.history[t])
        own.gsmo_steps[t] = steps
        for step in range(task[0].record * (steps + 1)):
            own.history[t][2 * step] *= scaling.box * scaling.y_scale
        answer(problem, scaling, dual, t, own)
