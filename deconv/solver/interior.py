"""The interior-point start: step until rounding gives a point that GSMO's score accepts.

Long before the end, most observations are plainly inside or outside the tube. They are set aside,
which makes the last steps cheap. The score is always that of the whole problem, and if a wrong one
was set aside the steps are taken again with all of them.
"""

import numpy as np

from deconv.solver.jit import allocating_kernel, inlined_kernel, kernel
from deconv.solver.linalg import Array
from deconv.solver.mehrotra import (
    Iterate,
    correct,
    count_undecided,
    first_iterate,
    predict,
    round_off,
)
from deconv.solver.newton import new_system
from deconv.solver.optimality import certify
from deconv.solver.problem import Problem, subproblem, sum_rows

_MOST_STEPS, _MOST_SHRUNKEN_STEPS = 100, 12
_SETTLED = 0.01  # A multiplier this close to a bound seldom leaves it.
_WORTH_SHRINKING = 0.4


@kernel
def _mark_unsettled(point: Iterate, unsettled: np.ndarray) -> int:
    """Mark the observations with a multiplier away from its bounds, and count them."""
    n, count = len(unsettled), 0
    alpha, alpha_star = point.dual[2 * n :], point.dual[3 * n :]
    for i in range(n):
        unsettled[i] = min(abs(alpha[i] - 0.5), abs(alpha_star[i] - 0.5)) < 0.5 - _SETTLED
        count += unsettled[i]
    return count


@allocating_kernel
def _shrunken(
    whole: Problem, point: Iterate, kept: np.ndarray, fixed: Array
) -> tuple[Problem, Iterate, np.ndarray]:
    """Copy the kept observations, and write the others' multipliers, rounded, into ``fixed``."""
    problem, rows = subproblem(whole, kept)
    part, was_boxed, n_boxed = first_iterate(problem), 2 * len(whole.y), 2 * len(problem.y)
    for r in range(was_boxed):
        fixed[r] = point.dual[was_boxed + r] > 0.5
    for r in range(len(rows)):
        row, fixed[rows[r]] = rows[r], 0.0
        part.excess[r], part.dual[n_boxed + r] = point.excess[row], point.dual[was_boxed + row]
        if r < n_boxed:
            part.dual[r], part.slack[r] = point.dual[row], point.slack[row]
        if n_boxed + r < len(part.slack):
            part.slack[n_boxed + r] = point.slack[was_boxed + row]
    sum_rows(whole, fixed, problem.tilt)
    for j in range(len(point.w)):
        part.w[j] = point.w[j]
        problem.tilt[j] += whole.tilt[j]
    return problem, part, rows


@inlined_kernel
def interior_start(whole: Problem, tol: float, w: Array, theta: Array) -> int:
    """Replace ``(w, theta)`` by a near-optimal dual point; return the number of steps taken."""
    n, start = len(whole.y), first_iterate(whole)
    problem, point, rows, system = whole, start, np.zeros(0, np.int64), new_system(whole)
    trial_w, unsettled = np.zeros(len(w)), np.zeros(n, np.bool_)
    trial, fixed, excess = np.zeros(len(theta)), np.zeros(len(theta)), np.zeros(len(theta))
    best, shrunk_at = np.inf, 0
    for step in range(1, _MOST_STEPS + 1):
        length, product = predict(problem, system, point)
        exhausted = step == _MOST_STEPS or not product > 1e-18 * whole.typical_coef
        if exhausted or (length > 0.3 and count_undecided(point) <= 4) or product < 1e-9:
            own = np.zeros(len(rows)) if len(rows) else trial
            round_off(problem, new_system(problem), point, trial_w, own)
            for r in range(len(trial) if len(rows) else 0):
                trial[r] = fixed[r]
            for r in range(len(rows)):
                trial[rows[r]] = own[r]
            score = certify(whole, trial_w, trial, excess)
            if score < best:
                best = score
                for j in range(len(w)):
                    w[j] = trial_w[j]
                for r in range(len(theta)):
                    theta[r] = trial[r]
            if score <= tol or (exhausted and not len(rows)):
                break

        if len(rows) and (exhausted or product < 1e-9 or step - shrunk_at > _MOST_SHRUNKEN_STEPS):
            problem, point, rows, system = whole, start, rows[:0], new_system(whole)
            continue
        correct(problem, system, point, length, product)
        if not shrunk_at and whole.p < _mark_unsettled(point, unsettled) < _WORTH_SHRINKING * n:
            problem, point, rows = _shrunken(whole, point, unsettled, fixed)
            system, shrunk_at = new_system(problem), step
    return step
