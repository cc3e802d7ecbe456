"""A point of Mehrotra's interior-point method, its steps, and rounding it onto the bounds.

A row of the tube has two complementary pairs: its multiplier ``theta`` with its ``slack``, and its
``room = 1 - theta`` with its loss ``xi``. An inequality has the first pair alone. So that one loop
serves both kinds, its ``xi`` and the inverse of its room are zero. An equality has no pair.
"""

import math
from typing import NamedTuple

import numpy as np

from deconv.solver.interior.newton import System, factorize, find_step
from deconv.solver.jit.language import Vector, kernel
from deconv.solver.linalg import add_multiple, clear, copy
from deconv.solver.problem import Dual, Problem, excesses

_TO_BOUNDARY = 0.9995
_STIFFNESS = 1e8  # How much harder than the ridge a free row pulls while rounding.


class Iterate(NamedTuple):
    """A point inside the cone."""

    w: Vector
    excess: Vector
    theta: Vector
    slack: Vector
    room: Vector
    xi: Vector


class Step(NamedTuple):
    """Work arrays, with one number per row."""

    inverse_theta: Vector
    inverse_room: Vector
    d_theta: Vector
    d_slack: Vector  # Until the corrector is known, what the slack should become.
    d_xi: Vector  # Likewise.


@kernel
def _paired_rows(problem: Problem) -> int:
    return 2 * problem.n + problem.polyhedron.n_inequalities


@kernel
def _ordered(value: float) -> int:
    """Return a float's bits. Positive floats order as those do, whose maximum vectorizes."""
    return np.float64(value).view(np.int64)  # type: ignore[return-value]


@kernel
def _inverse_of_ordered(bits: int) -> float:
    return 1.0 / np.int64(bits).view(np.float64)


@kernel
def first_iterate(problem: Problem, point: Iterate) -> None:
    """Start at beta = 0 and y's median, with every pair's product the same."""
    w, excess, theta, slack, room, xi = point
    y, n, distance = problem.arrays.offsets, problem.n, problem.distance_from_origin
    median, product = 0.0, 1.0
    for _ in range(4):  # Weiszfeld's iteration: rough, but far cheaper than sorting.
        total = weights = gaps = 0.0
        for i in range(n):
            gap = abs(y[i] - median) + 0.01
            total += y[i] / gap
            weights += 1.0 / gap
            gaps += gap
        median, product = total / weights, gaps / n
    clear(w, problem.p + 2)
    w[problem.p] = median
    excesses(problem, w, excess)

    product = max(product, problem.ridge * distance * distance / n)
    for r in range(2 * n):
        scaled = excess[r] / (2.0 * product)
        share = 1.0 / (1.0 - scaled + math.sqrt(scaled * scaled + 1.0))
        theta[r], slack[r] = share, product / share
        room[r], xi[r] = 1.0 - share, product / (1.0 - share)
    margin = max(0.1 * problem.typical_coef, distance)
    for r in range(2 * n, problem.n_rows):
        slack[r], room[r], xi[r] = max(-excess[r], 0.0) + margin, 1.0, 0.0
        theta[r] = product / slack[r] if r < _paired_rows(problem) else 0.0


@kernel
def set_weights(problem: Problem, point: Iterate, system: System, step: Step) -> float:
    """Write the rows' weights, and their forces for `predict`; return the pairs' mean product."""
    _, excess, theta, slack, room, xi = point
    n_boxed, n_paired, total = 2 * problem.n, _paired_rows(problem), 0.0
    for r in range(n_paired):
        inverse = 1.0 / (theta[r] * room[r])
        inverse_theta = inverse * room[r]
        inverse_room = inverse * theta[r] if r < n_boxed else 0.0
        weight = 1.0 / (slack[r] * inverse_theta + xi[r] * inverse_room)
        total += theta[r] * slack[r] + room[r] * xi[r]
        system.force[r], system.weight[r] = theta[r] + weight * excess[r], weight
        step.inverse_theta[r], step.inverse_room[r] = inverse_theta, inverse_room
    for r in range(n_paired, problem.n_rows):
        system.force[r], system.weight[r] = theta[r], 0.0
    return total / (n_boxed + n_paired)


@kernel
def predict(
    problem: Problem, rough: bool, point: Iterate, system: System, step: Step, product: float
) -> tuple[float, float, int]:
    """Aim every product at zero.

    Returns how far that step can go, the mean product there, and the number of rows in which it
    does not clearly send one side of each pair to zero.
    """
    w, excess, theta, slack, room, xi = point
    find_step(problem, rough, system, w, excess)
    steepest, curvature, undecided = _ordered(1.0), 0.0, 0
    for r in range(_paired_rows(problem)):
        d_theta = system.weight[r] * (excess[r] + system.d_excess[r])
        # Each as a share of its value. Its partner's share is minus one less that.
        rise, opening = d_theta * step.inverse_theta[r], -d_theta * step.inverse_room[r]
        d_slack, d_xi = slack[r] * rise * (1.0 + rise), xi[r] * opening * (1.0 + opening)
        curvature += theta[r] * d_slack + room[r] * d_xi
        step.d_slack[r], step.d_xi[r] = d_slack, d_xi
        first, second = abs(rise + 0.5), abs(opening + 0.5)
        steepest = max(steepest, _ordered(0.5 + _larger(first, second)))
        undecided += (first < 0.4) | (second < 0.4)
    length = _inverse_of_ordered(steepest)
    curvature /= 2 * problem.n + _paired_rows(problem)
    return length, (1.0 - length) * product - length * length * curvature, undecided


@kernel
def _larger(a: float, b: float) -> float:
    return a if a > b else b


@kernel
def correct(
    problem: Problem, rough: bool, point: Iterate, system: System, step: Step, centre: float
) -> float:
    """Aim every product at ``centre``, after `predict`; return how far that step should go."""
    w, excess, theta, slack, _, xi = point
    inverse_theta, inverse_room, d_theta, d_slack, d_xi = step
    for r in range(_paired_rows(problem)):
        aim, aim_xi = d_slack[r] + centre * inverse_theta[r], d_xi[r] + centre * inverse_room[r]
        system.force[r] = theta[r] + system.weight[r] * (excess[r] + aim - aim_xi)
        d_slack[r], d_xi[r] = aim, aim_xi
    find_step(problem, rough, system, w, excess)

    steepest = _ordered(_TO_BOUNDARY)
    for r in range(_paired_rows(problem)):
        change = system.weight[r] * (excess[r] + d_slack[r] - d_xi[r] + system.d_excess[r])
        rise, opening = change * inverse_theta[r], -change * inverse_room[r]
        fall, fall_xi = slack[r] * (1.0 + rise) - d_slack[r], xi[r] * (1.0 + opening) - d_xi[r]
        share = _larger(fall / slack[r], fall_xi / (xi[r] + 1e-300))
        steepest = max(steepest, _ordered(_larger(share, _larger(-rise, -opening))))
        d_theta[r], d_slack[r], d_xi[r] = change, -fall, -fall_xi
    return _TO_BOUNDARY * _inverse_of_ordered(steepest)


@kernel
def advance(problem: Problem, point: Iterate, system: System, step: Step, length: float) -> None:
    """Take the step from `correct`."""
    w, excess, theta, slack, room, xi = point
    n_rows, n_paired = problem.n_rows, _paired_rows(problem)
    for r in range(n_paired, n_rows):
        step.d_theta[r] = system.d_w[system.size - n_rows + r]
    add_multiple(system.d_w, problem.p + 2, length, w)
    add_multiple(system.d_excess, n_rows, length, excess)
    add_multiple(step.d_theta, n_rows, length, theta)
    add_multiple(step.d_theta, 2 * problem.n, -length, room)
    add_multiple(step.d_slack, n_paired, length, slack)
    add_multiple(step.d_xi, 2 * problem.n, length, xi)


@kernel
def round_off(
    problem: Problem, point: Iterate, predicted: System, system: System, out: Dual
) -> None:
    """Put multipliers on the bounds that the predictor aims at, and solve exactly for the rest."""
    w, theta, excess, _ = out
    n_rows, n_paired = problem.n_rows, _paired_rows(problem)
    stiffness = _STIFFNESS * max(problem.ridge, 1e-4)
    copy(point.w, problem.p + 2, w)
    for r in range(n_rows):
        excess[r], theta[r], system.weight[r] = point.excess[r], point.theta[r], 0.0
        d_theta = predicted.weight[r] * (excess[r] + predicted.d_excess[r])
        if r < n_paired and d_theta < -0.5 * theta[r]:
            theta[r] = 0.0
        elif r < 2 * problem.n and d_theta > 0.5 * point.room[r]:
            theta[r] = 1.0
        else:
            system.weight[r] = stiffness

    factorize(problem, False, system)
    for _ in range(8):  # Each pass removes most of the free rows' remaining excess.
        for r in range(n_rows):
            system.force[r] = theta[r] + system.weight[r] * excess[r]
        find_step(problem, False, system, w, excess)
        moved = 0.0
        for j in range(problem.p + 2):
            w[j] += system.d_w[j]
            moved += abs(system.d_w[j])
        add_multiple(system.d_excess, n_rows, 1.0, excess)
        for r in range(n_paired):
            theta[r] += system.weight[r] * excess[r]
        for r in range(n_paired, n_rows):
            theta[r] += system.d_w[system.size - n_rows + r]
        if moved * stiffness < 1e-3:
            break
