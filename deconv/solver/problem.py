"""The problem as the kernels see it: centred, scaled, and with a box of one.

With ``n`` observations, ``p`` features and ``w = (beta, intercept, epsilon)`` it reads::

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

from deconv.solver.jit.language import Indices, Matrix, SingleMatrix, SingleVector, Vector, kernel
from deconv.solver.linalg import (
    COLUMN_BLOCK,
    combine,
    combine_single,
    correlate,
    correlate_single,
    padded,
)


class Polyhedron(NamedTuple):
    """Constraints as a compressed sparse row matrix with rows of length one."""

    starts: Indices
    columns: Indices
    values: Vector
    size: int
    n_inequalities: int
    n_features: int


class Arrays(NamedTuple):
    """Where a problem is kept."""

    Z: Matrix  # X transposed, then a row of ones, then padding.
    rough_Z: SingleMatrix
    offsets: Vector  # Minus each row's excess at w = 0.
    tilt: Vector  # The objective's linear term in w: n nu for epsilon, plus any rows set aside.
    scratch: Vector  # One number per column of Z.
    rough_scratch: SingleVector


class Problem(NamedTuple):
    """One standardized problem."""

    arrays: Arrays
    polyhedron: Polyhedron
    n: int
    n_rows: int
    p: int
    ridge: float
    nu: float
    typical_coef: float  # What a constraint's excess is compared with while beta is near zero.
    distance_from_origin: float


class Dual(NamedTuple):
    """Multipliers, with the ``w`` and the excesses that go with them."""

    w: Vector
    theta: Vector
    excess: Vector
    scratch: Vector  # As long as w.


class Shrunken(NamedTuple):
    """Room for a `subproblem`."""

    arrays: Arrays
    kept: Indices
    theta: Vector
    scratch: Vector  # One number per row of the whole problem.


@kernel
def subproblem(problem: Problem, kept: Indices, n: int, arrays: Arrays) -> Problem:
    """Return the problem on the ``n`` observations that ``kept`` lists, with no tilt yet.

    The list is extended to say where each of the new problem's rows was.
    """
    old, polyhedron, old_n, _, p, ridge, nu, typical_coef, distance = problem
    for i in range(n):
        kept[n + i] = old_n + kept[i]
    for k in range(polyhedron.size):
        kept[2 * n + k] = 2 * old_n + k
    n_rows = 2 * n + polyhedron.size
    gather(old.offsets, kept, n_rows, arrays.offsets)
    for j in range(p + 1):
        source, z, rough_z = old.Z[j], arrays.Z[j], arrays.rough_Z[j]
        for i in range(n):
            z[i] = rough_z[i] = source[kept[i]]
        for i in range(n, padded(n, COLUMN_BLOCK)):
            z[i] = rough_z[i] = 0.0
    return Problem(arrays, polyhedron, n, n_rows, p, ridge, nu, typical_coef, distance)


@kernel
def gather(source: Vector, positions: Indices, size: int, out: Vector) -> None:
    """Do ``out[:size] = source[positions]``."""
    for i in range(size):
        out[i] = source[positions[i]]


@kernel
def scatter(source: Vector, positions: Indices, size: int, out: Vector) -> None:
    """Do ``out[positions] = source[:size]``."""
    for i in range(size):
        out[positions[i]] = source[i]


@kernel
def add_constraint_row(polyhedron: Polyhedron, k: int, factor: float, out: Vector) -> None:
    """Add a multiple of constraint ``k``'s row to ``out``."""
    for entry in range(polyhedron.starts[k], polyhedron.starts[k + 1]):
        out[polyhedron.columns[entry]] += factor * polyhedron.values[entry]


@kernel
def apply_rows(problem: Problem, rough: bool, w: Vector, out: Vector) -> None:
    """Write the linear part of every row's excess at ``w``, in single precision if ``rough``."""
    Z, rough_Z, _, _, fitted, rough_fitted = problem.arrays
    n, p, polyhedron = problem.n, problem.p, problem.polyhedron
    if rough:
        combine_single(rough_Z, p + 1, n, w, rough_fitted)
    else:
        combine(Z, p + 1, n, w, fitted)
    epsilon = w[p + 1]
    for i in range(n):
        value = rough_fitted[i] if rough else fitted[i]
        out[i], out[n + i] = value - epsilon, -value - epsilon
    for k in range(polyhedron.size):
        total = 0.0
        for entry in range(polyhedron.starts[k], polyhedron.starts[k + 1]):
            total += polyhedron.values[entry] * w[polyhedron.columns[entry]]
        out[2 * n + k] = total


@kernel
def sum_tube_rows(problem: Problem, rough: bool, factors: Vector, out: Vector) -> None:
    """Write the sum of the tube's rows, each times its factor."""
    Z, rough_Z, _, _, net, rough_net = problem.arrays
    n, p, total = problem.n, problem.p, 0.0
    for i in range(n):
        total += factors[i] + factors[n + i]
        net[i] = rough_net[i] = factors[i] - factors[n + i]
    if rough:
        correlate_single(rough_Z, p + 1, n, rough_net, out)
    else:
        correlate(Z, p + 1, n, net, out)
    out[p + 1] = -total


@kernel
def sum_rows(problem: Problem, rough: bool, factors: Vector, out: Vector) -> None:
    """Write the sum of all rows, each times its factor: the transpose of `apply_rows`."""
    sum_tube_rows(problem, rough, factors, out)
    for k in range(problem.polyhedron.size):
        add_constraint_row(problem.polyhedron, k, factors[2 * problem.n + k], out)


@kernel
def excesses(problem: Problem, w: Vector, out: Vector) -> None:
    """Write every row's excess at ``w``."""
    apply_rows(problem, False, w, out)
    for r in range(problem.n_rows):
        out[r] -= problem.arrays.offsets[r]
