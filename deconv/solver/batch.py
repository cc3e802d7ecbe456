"""A batch of targets: for each one, standardize, find the start, and undo the scaling."""

import math
import threading
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from deconv.solver.interior.mehrotra import Iterate, Step
from deconv.solver.interior.newton import System
from deconv.solver.interior.start import Workspace, interior_start
from deconv.solver.jit.calling import Packed
from deconv.solver.jit.language import Indices, Matrix, Vector, kernel
from deconv.solver.linalg import COLUMN_BLOCK, ROW_BLOCK, clear, padded
from deconv.solver.optimality import tube
from deconv.solver.problem import Arrays, Dual, Polyhedron, Problem, Shrunken

_THREAD = threading.local()


class Task(NamedTuple):
    """What `deconv.solver.solve` was asked, with one feature or one target per row."""

    features: Matrix
    targets: Matrix
    row_scales: Matrix
    polyhedron: Polyhedron
    bounds: Matrix  # Each target's own, as is the distance from the origin.
    distances: Vector
    n_targets: int
    n: int
    p: int
    C: float
    nu: float
    from_interior: int
    tol: float
    max_steps: int
    record: int


class Answers(NamedTuple):
    """One row or one entry per target, in the data's units."""

    coef: Matrix
    residuals: Matrix
    theta: Matrix
    history: Matrix  # The dual objective and the score of each step, side by side.
    intercept: Vector
    epsilon: Vector
    score: Vector
    interior_steps: Indices
    gsmo_steps: Indices


class Scaling(NamedTuple):
    """What `_standardize` did, for undoing it."""

    x_means: Vector
    y_mean: float
    x_scale: float
    y_scale: float
    box: float


class Memory(NamedTuple):
    """Work arrays, which one target after another uses. No fit reads what the last one left."""

    arrays: Arrays
    x_means: Vector
    dual: Dual
    shrunken: Shrunken
    interior: Workspace


def memory_for(n: int, p: int, polyhedron: Polyhedron) -> Packed:
    """Return work arrays that only this thread uses.

    Making them takes as long as a small fit, so each thread keeps its last few small sets.
    """
    if not hasattr(_THREAD, "memory"):
        _THREAD.memory = lru_cache(8)(_new_memory)
    make = _THREAD.memory if n * max(p, 20) < 100_000 else _new_memory
    return make(n, p, polyhedron.size, polyhedron.size - polyhedron.n_inequalities)


def _new_memory(n: int, p: int, n_constraints: int, n_equalities: int) -> Packed:
    size, n_rows = p + 2 + n_equalities, 2 * n + n_constraints
    height, width = padded(size, ROW_BLOCK), padded(n, COLUMN_BLOCK)
    short, long = partial(_zeros, height), partial(_zeros, n_rows)

    def arrays() -> Arrays:
        Z, scratch = partial(_zeros, padded(p + 1, ROW_BLOCK), width), partial(_zeros, width)
        return Arrays(
            Z(), Z(dtype=np.float32), long(), short(), scratch(), scratch(dtype=np.float32)
        )

    def point() -> Iterate:
        return Iterate(short(), *_zeros(5, n_rows))

    def system() -> System:
        return System(_zeros(height, height), short(), long(), long(), long(), size)

    dual, trial = (Dual(short(), long(), long(), short()) for _ in range(2))
    step = Step(*_zeros(5, n_rows))
    interior = Workspace(point(), point(), system(), system(), step, trial, _zeros(n))
    shrunken = Shrunken(arrays(), np.zeros(n_rows, np.int64), long(), long())
    return Packed(Memory(arrays(), short(), dual, shrunken, interior))


def _zeros(*shape: int, dtype: type = np.float64) -> Any:
    """Return zeros whose rows each begin a cache line, so that no vector load spans two."""
    outer = *shape[:-1], padded(shape[-1], COLUMN_BLOCK)
    flat: np.ndarray = np.zeros(math.prod(outer) + COLUMN_BLOCK, dtype)
    first = -flat.ctypes.data % 64 // flat.itemsize
    return flat[first : first + math.prod(outer)].reshape(outer)[..., : shape[-1]]


@kernel
def _moments(values: Vector, row_scales: Vector, n: int) -> tuple[float, float]:
    """Return the mean and the variance of the scaled values."""
    first = values[0] * row_scales[0]  # Taken off first, so that a constant has no variance.
    total = squares = 0.0
    for i in range(n):
        shifted = values[i] * row_scales[i] - first
        total += shifted
        squares += shifted * shifted
    return first + total / n, squares / n - (total / n) * (total / n)


@kernel
def _standardize(task: Task, t: int, arrays: Arrays, x_means: Vector) -> tuple[Problem, Scaling]:
    """Restate target ``t``'s problem at unit scale, so that tolerances are relative to the data."""
    n, p, polyhedron, row_scales = task.n, task.p, task.polyhedron, task.row_scales[t]
    x_variance, y = 0.0, task.targets[t]
    for j in range(p):
        x_means[j], variance = _moments(task.features[j], row_scales, n)
        x_variance += variance / p
    y_mean, y_variance = _moments(y, row_scales, n)
    x_scale = math.sqrt(x_variance) if x_variance > 0.0 else 1.0
    y_scale = max(math.sqrt(y_variance), x_scale * task.distances[t])
    if y_scale == 0.0:
        y_scale = x_scale

    shrink, offsets = 1.0 / x_scale, arrays.offsets
    for j in range(p):
        x, mean, z, rough_z = task.features[j], x_means[j], arrays.Z[j], arrays.rough_Z[j]
        for i in range(n):
            z[i] = rough_z[i] = (x[i] * row_scales[i] - mean) * shrink
    z, rough_z = arrays.Z[p], arrays.rough_Z[p]
    for i in range(n):
        z[i] = rough_z[i] = 1.0
        value = (y[i] * row_scales[i] - y_mean) / y_scale
        offsets[i], offsets[n + i] = value, -value

    ridge = n * y_scale / (task.C * x_scale * x_scale)
    typical_coef, largest_bound = min(1.0, n / ridge), 0.0
    for k in range(polyhedron.size):
        offsets[2 * n + k] = bound = task.bounds[t][k] * x_scale / y_scale
        largest_bound = max(largest_bound, abs(bound))
    if largest_bound > 0.0:
        typical_coef = min(typical_coef, largest_bound)
    arrays.tilt[p + 1] = n * task.nu
    n_rows, distance = 2 * n + polyhedron.size, task.distances[t] * x_scale / y_scale
    problem = Problem(arrays, polyhedron, n, n_rows, p, ridge, task.nu, typical_coef, distance)
    return problem, Scaling(x_means, y_mean, x_scale, y_scale, task.C / n)


@kernel
def begin(task: Task, t: int, answers: Answers, memory: Memory) -> tuple[Problem, Scaling]:
    """Put the start for target ``t`` in the memory, and its steps and score in the answers."""
    arrays, x_means, dual, shrunken, interior = memory
    problem, scaling = _standardize(task, t, arrays, x_means)
    clear(dual.w, task.p + 2)
    for r in range(problem.n_rows):
        dual.theta[r] = task.nu / 2.0 if r < 2 * task.n else 0.0
    if task.from_interior:
        steps, score = interior_start(problem, task.tol, shrunken, interior, dual)
        answers.interior_steps[t], answers.score[t] = steps, score
    return problem, scaling


@kernel
def answer(problem: Problem, scaling: Scaling, dual: Dual, t: int, answers: Answers) -> None:
    """Write a certified point as the answer for target ``t``."""
    x_means, y_mean, x_scale, y_scale, box = scaling
    residuals, coef, theta = answers.residuals[t], answers.coef[t], answers.theta[t]
    intercept, epsilon = tube(problem, dual)
    for i in range(problem.n):
        residuals[i] = -y_scale * (dual.excess[i] + intercept)
    intercept = y_mean + y_scale * intercept
    for j in range(problem.p):
        coef[j] = dual.w[j] * y_scale / x_scale
        intercept -= x_means[j] * coef[j]
    answers.intercept[t], answers.epsilon[t] = intercept, y_scale * epsilon
    for r in range(problem.n_rows):
        theta[r] = dual.theta[r] * (box if r < 2 * problem.n else box * x_scale)


@kernel
def start_each(task: Sequence[Task], answers: Sequence[Answers], memory: Sequence[Memory]) -> None:
    """Answer every target with its start. A list of one item compiles to a pointer."""
    for t in range(task[0].n_targets):
        problem, scaling = begin(task[0], t, answers[0], memory[0])
        answer(problem, scaling, memory[0].dual, t, answers[0])
