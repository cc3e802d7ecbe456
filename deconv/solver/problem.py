"""The problem as the kernels see it: centred, scaled, and with a box of one.

With ``n`` observations, ``p`` features and ``w = (beta, intercept, ..., epsilon)`` it reads::

    minimize  ridge / 2 |beta|^2 + n nu epsilon + sum of max(0, excess) over the tube's 2 n rows

Every multiplier belongs to a *row*, a linear function of ``w`` called its *excess*:

==========  =============  =====================================  ==========
multiplier  position       excess                                 range
==========  =============  =====================================  ==========
alpha       ``0:n``        ``x beta + intercept - y - epsilon``   0 to 1
alpha*      ``n:2n``       ``y - x beta - intercept - epsilon``   0 to 1
gamma       ``2n:2n+k1``   ``A beta - b``                         0 or more
-mu         ``2n+k1:``     ``Gamma beta - d``                     any
==========  =============  =====================================  ==========

Epsilon is left free. For ``nu <= 1`` that changes no optimal ``beta``, and it makes both
``sum(alpha)`` and ``sum(alpha*)`` exactly ``n nu / 2``, as GSMO needs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from deconv.solver.jit import allocating_kernel, kernel
from deconv.solver.linalg import COLUMN_BLOCK, ROW_BLOCK, Array, combine, correlate


class Polyhedron(NamedTuple):
    """Constraints as a compressed sparse row matrix with rows of length one."""

    starts: NDArray[np.uint64]
    columns: NDArray[np.uint64]
    values: Array
    bounds: Array
    n_inequalities: int
    distance_from_origin: float


class Problem(NamedTuple):
    """One standardized problem."""

    Z: Array  # X transposed, then a row of ones, then padding.
    y: Array
    p: int
    ridge: float
    nu: float
    polyhedron: Polyhedron
    typical_coef: float  # What a constraint's excess is compared with while beta is near zero.
    tilt: Array  # The objective's linear term in w: n nu for epsilon, plus any rows set aside.
    scratch: Array  # One number per column of Z.


class Scaling(NamedTuple):
    """What `standardize` did, for undoing it."""

    x_means: Array
    y_mean: float
    x_scale: float
    y_scale: float


@kernel
def _padded(size: int, block: int) -> int:
    return (size + block - 1) // block * block


@kernel
def _centre(values: Array, row_scales: Array, out: Array) -> tuple[float, float]:
    """Write the scaled values less their mean; return the mean and the variance."""
    n = len(values)
    first = values[0] * row_scales[0]  # Taken off first, so that a constant becomes exactly zero.
    shift = variance = 0.0
    for i in range(n):
        out[i] = values[i] * row_scales[i] - first
        shift += out[i]
    shift /= n
    for i in range(n):
        out[i] -= shift
        variance += out[i] * out[i]
    return first + shift, variance / n


@allocating_kernel
def standardize(
    features: Array, target: Array, row_scales: Array, polyhedron: Polyhedron, C: float, nu: float
) -> tuple[Problem, Scaling]:
    """Restate a problem at unit scale, so that every tolerance is relative to the data."""
    p, n = features.shape
    Z = np.zeros((_padded(p + 1, ROW_BLOCK), _padded(n, COLUMN_BLOCK)))
    y, x_means = np.zeros(n), np.zeros(p)
    x_variance = 0.0
    for j in range(p):
        x_means[j], variance = _centre(features[j], row_scales, Z[j])
        x_variance += variance / p
    y_mean, y_variance = _centre(target, row_scales, y)
    x_scale = np.sqrt(x_variance) if x_variance > 0 else 1.0
    y_scale = max(np.sqrt(y_variance), x_scale * polyhedron.distance_from_origin)
    if y_scale == 0:
        y_scale = x_scale

    shrink = 1.0 / x_scale
    for j in range(p):
        for i in range(n):
            Z[j, i] *= shrink
    for i in range(n):
        Z[p, i] = 1.0
        y[i] /= y_scale

    ridge = n * y_scale / (C * x_scale**2)
    typical_coef = min(1.0, n / ridge)
    bounds = np.zeros(len(polyhedron.bounds))
    largest_bound = 0.0
    for k in range(len(bounds)):
        bounds[k] = polyhedron.bounds[k] * x_scale / y_scale
        largest_bound = max(largest_bound, abs(bounds[k]))
    if largest_bound > 0:
        typical_coef = min(typical_coef, largest_bound)

    starts, columns, values, _, n_inequalities, distance = polyhedron
    scaled = Polyhedron(
        starts, columns, values, bounds, n_inequalities, distance * x_scale / y_scale
    )
    tilt = np.zeros(len(Z) + 1)
    tilt[len(Z)] = n * nu
    problem = Problem(Z, y, p, ridge, nu, scaled, typical_coef, tilt, np.zeros(Z.shape[1]))
    return problem, Scaling(x_means, y_mean, x_scale, y_scale)


@allocating_kernel
def subproblem(problem: Problem, kept: NDArray[np.bool_]) -> tuple[Problem, NDArray[np.int64]]:
    """Return the problem with only some observations and no tilt yet, and where its rows were."""
    Z, y, p, ridge, nu, polyhedron, typical_coef, _, _ = problem
    n, count = len(y), 0
    rows = np.zeros(2 * n + len(polyhedron.bounds), np.int64)
    for r in range(len(rows)):
        if r >= 2 * n or kept[r if r < n else r - n]:
            rows[count] = r
            count += 1
    size = (count - len(polyhedron.bounds)) // 2
    some_Z, some_y = np.zeros((len(Z), _padded(size, COLUMN_BLOCK))), np.zeros(size)
    for i in range(size):
        some_y[i] = y[rows[i]]
        for j in range(p + 1):
            some_Z[j, i] = Z[j, rows[i]]
    tilt, scratch = np.zeros(len(Z) + 1), np.zeros(some_Z.shape[1])
    smaller = Problem(some_Z, some_y, p, ridge, nu, polyhedron, typical_coef, tilt, scratch)
    return smaller, rows[:count]


@kernel
def constraint_value(polyhedron: Polyhedron, k: int, beta: Array) -> float:
    """Return constraint ``k``'s row times ``beta``."""
    total = 0.0
    for entry in range(polyhedron.starts[k], polyhedron.starts[k + 1]):
        total += polyhedron.values[entry] * beta[polyhedron.columns[entry]]
    return total


@kernel
def add_constraint_row(polyhedron: Polyhedron, k: int, factor: float, out: Array) -> None:
    """Add a multiple of constraint ``k``'s row to ``out``."""
    for entry in range(polyhedron.starts[k], polyhedron.starts[k + 1]):
        out[polyhedron.columns[entry]] += factor * polyhedron.values[entry]


@kernel
def apply_rows(problem: Problem, w: Array, out: Array) -> None:
    """Write the linear part of every row's excess at ``w``."""
    n, fitted = len(problem.y), problem.scratch
    combine(problem.Z, w, fitted)
    epsilon = w[len(problem.Z)]
    below = out[n:]
    for i in range(n):
        out[i] = fitted[i] - epsilon
        below[i] = -fitted[i] - epsilon
    for k in range(len(problem.polyhedron.bounds)):
        out[2 * n + k] = constraint_value(problem.polyhedron, k, w)


@kernel
def sum_rows(problem: Problem, factors: Array, out: Array) -> None:
    """Write the sum of the rows, each times its factor: the transpose of `apply_rows`."""
    n, net = len(problem.y), problem.scratch
    below = factors[n:]
    total = 0.0
    for i in range(n):
        net[i] = factors[i] - below[i]
        total += factors[i] + below[i]
    correlate(problem.Z, net, out)
    out[len(problem.Z)] = -total
    for k in range(len(problem.polyhedron.bounds)):
        add_constraint_row(problem.polyhedron, k, factors[2 * n + k], out)


@kernel
def excesses(problem: Problem, w: Array, out: Array) -> None:
    """Write every row's excess at ``w``."""
    n = len(problem.y)
    apply_rows(problem, w, out)
    below = out[n:]
    for i in range(n):
        out[i] -= problem.y[i]
        below[i] += problem.y[i]
    for k in range(len(problem.polyhedron.bounds)):
        out[2 * n + k] -= problem.polyhedron.bounds[k]
