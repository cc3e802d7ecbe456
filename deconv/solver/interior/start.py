"""The interior-point start: step until rounding gives a point that GSMO's score accepts.

The first steps need only point the right way, so their products are in single precision. Long
before the end, most observations are plainly inside or outside the tube. They are set aside, which
makes the last steps cheap. The score is always that of the whole problem in double precision, and
if a wrong observation was set aside the steps are taken again with all of them.
"""

import math
from typing import NamedTuple

from deconv.solver.interior.mehrotra import (
    Iterate,
    Step,
    advance,
    correct,
    first_iterate,
    predict,
    round_off,
    set_weights,
)
from deconv.solver.interior.newton import System, factorize
from deconv.solver.jit.language import Vector, kernel
from deconv.solver.linalg import add_multiple, copy, squared_norms
from deconv.solver.optimality import certify
from deconv.solver.problem import (
    Dual,
    Problem,
    Shrunken,
    excesses,
    gather,
    scatter,
    subproblem,
    sum_rows,
)

_MOST_STEPS, _MOST_SHRUNKEN_STEPS = 100, 12
_SETTLED = 0.04  # A typical observation's multiplier seldom leaves a bound that is this close.
_WORTH_SHRINKING = 0.4
_ROUGH_PIVOT, _ROUGH_PRODUCT = 1e-4, 1e-8  # Below either, seven digits are too few.


class Workspace(NamedTuple):
    """Work arrays."""

    start: Iterate
    part: Iterate  # The point on the observations that were kept.
    system: System
    spare: System
    step: Step
    trial: Dual
    settled: Vector  # Per observation: how close to a bound its multipliers must be.


@kernel
def _set_settled(problem: Problem, out: Vector) -> None:
    """Ask more of the large observations, whose excess the later steps move the furthest."""
    n, total = problem.n, 0.0
    squared_norms(problem.arrays.Z, problem.p, n, out)
    for i in range(n):
        out[i] = 1.0 / math.sqrt(out[i] / problem.p + 0.01)
        total += out[i]
    for i in range(n):
        out[i] *= _SETTLED * n / total


@kernel
def _is_unsettled(theta: Vector, settled: Vector, n: int, i: int) -> bool:
    limit = 0.5 - settled[i]
    return (abs(theta[i] - 0.5) < limit) | (abs(theta[n + i] - 0.5) < limit)


@kernel
def _is_worth_shrinking(whole: Problem, work: Workspace) -> bool:
    count = 0
    for i in range(whole.n):
        count += _is_unsettled(work.start.theta, work.settled, whole.n, i)
    return whole.p < count < _WORTH_SHRINKING * whole.n


@kernel
def _shrink(whole: Problem, shrunken: Shrunken, work: Workspace) -> Problem:
    """Copy the unsettled observations' part of the point, and round the others' multipliers."""
    arrays, kept, _, fixed = shrunken
    start, part = work.start, work.part
    n_kept = 0
    for i in range(whole.n):
        kept[n_kept] = i
        n_kept += _is_unsettled(start.theta, work.settled, whole.n, i)
    problem = subproblem(whole, kept, n_kept, arrays)
    n_rows = problem.n_rows
    copy(start.w, whole.p + 2, part.w)
    excesses(problem, part.w, part.excess)
    for field in range(2, len(start)):
        gather(start[field], kept, n_rows, part[field])
    for r in range(whole.n_rows):
        fixed[r] = 1.0 if start.theta[r] > 0.5 else 0.0
    for r in range(n_rows):
        fixed[kept[r]] = 0.0
    sum_rows(whole, False, fixed, arrays.tilt)
    add_multiple(whole.arrays.tilt, whole.p + 2, 1.0, arrays.tilt)
    return problem


@kernel
def _try_rounding(
    whole: Problem, problem: Problem, point: Iterate, shrunken: Shrunken, work: Workspace
) -> float:
    """Round the point of a problem, which may be shrunken, and score it on the whole one."""
    trial = work.trial
    round_off(problem, point, work.system, work.spare, trial)
    if problem.n < whole.n:
        copy(trial.theta, problem.n_rows, shrunken.theta)
        copy(shrunken.scratch, whole.n_rows, trial.theta)
        scatter(shrunken.theta, shrunken.kept, problem.n_rows, trial.theta)
    return certify(whole, trial)


@kernel
def interior_start(
    whole: Problem, tol: float, shrunken: Shrunken, work: Workspace, out: Dual
) -> tuple[int, float]:
    """Put a near-optimal dual point in ``out``; return the number of steps taken, and its score."""
    system, trial, problem, point = work.system, work.trial, whole, work.start
    first_iterate(whole, point)
    _set_settled(whole, work.settled)
    best, shrunk_at, rough = math.inf, 0, True
    for step in range(1, _MOST_STEPS + 1):
        product = set_weights(problem, point, system, work.step)
        pivot = factorize(problem, rough, system)
        if rough and not (pivot > _ROUGH_PIVOT and product > _ROUGH_PRODUCT):
            excesses(problem, point.w, point.excess)
            rough = False
            continue
        length, reached, undecided = predict(problem, rough, point, system, work.step, product)
        shrunk = problem.n < whole.n
        exhausted = step == _MOST_STEPS or not product > 1e-18 * whole.typical_coef
        if exhausted or (length > 0.3 and undecided <= 4) or product < 1e-9:
            if rough:
                excesses(problem, point.w, point.excess)
            score = _try_rounding(whole, problem, point, shrunken, work)
            if score < best:
                best = score
                copy(trial.w, whole.p + 2, out.w)
                copy(trial.theta, whole.n_rows, out.theta)
                copy(trial.excess, whole.n_rows, out.excess)
            if score <= tol or (exhausted and not shrunk):
                break

        if shrunk and (exhausted or product < 1e-9 or step - shrunk_at > _MOST_SHRUNKEN_STEPS):
            problem, point, rough = whole, work.start, True
            excesses(whole, point.w, point.excess)
            continue
        # Mehrotra's power is 3. Expression data, with its few huge genes, takes fewer steps at 4.
        centre = product * (reached / product) ** 4
        length = correct(problem, rough, point, system, work.step, centre)
        advance(problem, point, system, work.step, length)
        if not shrunk_at and _is_worth_shrinking(whole, work):
            problem, point, shrunk_at = _shrink(whole, shrunken, work), work.part, step
    return step, best
