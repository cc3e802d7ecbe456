"""The Newton system that the interior-point steps and the final rounding share.

Each inequality row has a weight and a pull, and its multiplier moves by ``weight * (pull + change
in its excess)``. Putting that into the stationarity condition leaves one small system, in ``w``
and the equalities' multipliers, however many observations there are.
"""

from typing import NamedTuple

import numpy as np

from deconv.solver.jit import allocating_kernel, kernel
from deconv.solver.linalg import Array, correlate, factor_ldl, solve_ldl, weighted_gram
from deconv.solver.problem import Problem, add_constraint_row, apply_rows, sum_rows


class System(NamedTuple):
    """Work arrays, made once per fit."""

    K: Array
    weight: Array  # Per row. An equality's changes no step, but keeps K regular without a ridge.
    pull: Array  # Per row; for an equality, its excess.
    d_w: Array  # The step in w, followed by the step in the equalities' multipliers.
    d_excess: Array
    d_theta: Array


@allocating_kernel
def new_system(problem: Problem) -> System:
    """Allocate the work arrays."""
    n_constraints = len(problem.polyhedron.bounds)
    size = len(problem.Z) + 1 + n_constraints - problem.polyhedron.n_inequalities
    m = 2 * len(problem.y) + n_constraints
    K = np.zeros((size, size))
    return System(K, np.zeros(m), np.zeros(m), np.zeros(size), np.zeros(m), np.zeros(m))


@kernel
def factorize(problem: Problem, system: System) -> None:
    """Build and factor the matrix for the present weights."""
    Z, polyhedron, K = problem.Z, problem.polyhedron, system.K
    n, epsilon = len(problem.y), len(Z)
    above, below, per_observation = system.weight, system.weight[n:], problem.scratch
    K.fill(0.0)

    for i in range(n):
        per_observation[i] = above[i] + below[i]
    weighted_gram(Z, per_observation, K)
    for i in range(n):
        per_observation[i] = below[i] - above[i]
    correlate(Z, per_observation, K[epsilon])
    K[epsilon, epsilon] = K[problem.p, problem.p]
    for j in range(problem.p):
        K[j, j] += problem.ridge

    for k in range(len(polyhedron.bounds)):
        for entry in range(polyhedron.starts[k], polyhedron.starts[k + 1]):
            factor = system.weight[2 * n + k] * polyhedron.values[entry]
            add_constraint_row(polyhedron, k, factor, K[polyhedron.columns[entry]])
    for k in range(polyhedron.n_inequalities, len(polyhedron.bounds)):
        add_constraint_row(polyhedron, k, 1.0, K[epsilon + 1 + k - polyhedron.n_inequalities])
    factor_ldl(K, len(K))


@kernel
def find_step(problem: Problem, system: System, w: Array, theta: Array) -> None:
    """Fill in the step for the present pulls, using the factors from `factorize`."""
    _, weight, pull, d_w, d_excess, d_theta = system
    epsilon = len(problem.Z)
    n_equalities = len(d_w) - epsilon - 1
    first_equality = len(theta) - n_equalities

    for r in range(len(theta)):
        d_theta[r] = -theta[r] - weight[r] * pull[r]
    sum_rows(problem, d_theta, d_w)
    for j in range(problem.p):
        d_w[j] -= problem.ridge * w[j]
    for j in range(len(problem.tilt)):
        d_w[j] -= problem.tilt[j]
    for k in range(n_equalities):
        d_w[epsilon + 1 + k] = -pull[first_equality + k]
    solve_ldl(system.K, len(d_w), d_w)

    apply_rows(problem, d_w, d_excess)
    for r in range(len(theta)):
        d_theta[r] = weight[r] * (pull[r] + d_excess[r])
    for k in range(n_equalities):
        d_theta[first_equality + k] = d_w[epsilon + 1 + k]
