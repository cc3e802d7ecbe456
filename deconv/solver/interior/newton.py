"""The Newton system that the interior-point steps and the final rounding share.

Each inequality row has a weight and a pull, and its multiplier moves by ``weight * (pull + change
in its excess)``. Putting that into the stationarity condition leaves one small system, in ``w``
and the equalities' multipliers, however many observations there are.
"""

from typing import NamedTuple

from deconv.solver.jit.language import Matrix, Vector, kernel
from deconv.solver.linalg import (
    ROW_BLOCK,
    clear,
    factor_ldl,
    padded,
    solve_ldl,
    weighted_gram,
    weighted_gram_single,
)
from deconv.solver.problem import Problem, add_constraint_row, apply_rows, sum_rows, sum_tube_rows


class System(NamedTuple):
    """Work arrays."""

    K: Matrix
    d_w: Vector  # The step in w, followed by the step in the equalities' multipliers.
    weight: Vector  # Per row. An equality's changes no step, but keeps K regular without a ridge.
    force: Vector  # Per row: its multiplier, plus its weight times its pull.
    d_excess: Vector
    size: int


@kernel
def factorize(problem: Problem, rough: bool, system: System) -> float:
    """Build and factor the matrix for the present weights; return what `factor_ldl` does."""
    Z, rough_Z, _, _, both, rough_both = problem.arrays
    K, column, weight, _, _, size = system
    n, p, polyhedron = problem.n, problem.p, problem.polyhedron
    for j in range(size):
        clear(K[j], padded(size, ROW_BLOCK))

    for i in range(n):
        both[i] = rough_both[i] = weight[i] + weight[n + i]
    if rough:
        weighted_gram_single(rough_Z, p + 1, n, rough_both, K)
    else:
        weighted_gram(Z, p + 1, n, both, K)
    sum_tube_rows(problem, rough, weight, column)
    for j in range(p + 2):
        K[j][p + 1] = -column[j]
    for j in range(p):
        K[j][j] += problem.ridge

    for k in range(polyhedron.size):
        for entry in range(polyhedron.starts[k], polyhedron.starts[k + 1]):
            row, value = K[polyhedron.columns[entry]], polyhedron.values[entry]
            add_constraint_row(polyhedron, k, weight[2 * n + k] * value, row)
            if k >= polyhedron.n_inequalities:
                row[size - polyhedron.size + k] = value
    return factor_ldl(K, size)


@kernel
def find_step(problem: Problem, rough: bool, system: System, w: Vector, excess: Vector) -> None:
    """Fill in the step for the present forces, using the factors from `factorize`."""
    K, d_w, _, force, d_excess, size = system
    p = problem.p
    sum_rows(problem, rough, force, d_w)
    for j in range(p + 2):
        d_w[j] = -d_w[j] - problem.arrays.tilt[j] - (problem.ridge * w[j] if j < p else 0.0)
    for j in range(p + 2, size):
        d_w[j] = -excess[problem.n_rows - size + j]
    solve_ldl(K, size, d_w)
    apply_rows(problem, rough, d_w, d_excess)
