"""The solver's front door: check the arguments, run the kernels, undo the scaling."""

from dataclasses import dataclass, fields
from functools import cache
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from deconv.solver.batch import Answers, Task, memory_for, start_each
from deconv.solver.constraints import Constraints, InfeasibleError
from deconv.solver.gsmo import finish_each
from deconv.solver.jit.calling import Packed, call
from deconv.solver.linalg import Array

Start = Literal["interior", "cold"]

TOLERANCE = 1e-8
MAX_STEPS = 10_000_000
_unconstrained = cache(Constraints.of)


@dataclass(frozen=True)
class Solution:
    """A constrained SVR's solution, in the paper's terms and the data's units.

    With several targets, every attribute has one entry per target along its first axis.

    Attributes
    ----------
    coef, intercept, epsilon
        The primal solution.
    residuals
        ``y`` less the fitted values, both times the row scales.
    alpha, alpha_star, gamma, mu
        The multipliers: ``coef = -X'(alpha - alpha_star) - A' gamma + Gamma' mu``.
    score
        GSMO's optimality score, relative to the scale of the data.
    interior_steps, gsmo_steps
        The steps taken by the start and by GSMO.
    status
        ``"converged"`` if the score is at most the tolerance, ``"step limit"`` if GSMO ran out of
        steps, ``"overflow"`` if the numbers left the range of a double.
    history
        If recorded, the dual objective and the score at each GSMO step, one step per row.
    """

    coef: Array
    intercept: Array
    epsilon: Array
    residuals: Array
    alpha: Array
    alpha_star: Array
    gamma: Array
    mu: Array
    score: Array
    interior_steps: NDArray[np.int64]
    gsmo_steps: NDArray[np.int64]
    status: NDArray[np.str_]
    history: NDArray[np.object_]

    @property
    def converged(self) -> NDArray[np.bool_]:
        """Whether GSMO certified the solution."""
        return np.asarray(self.status == "converged")

    def _only(self) -> Self:
        return type(self)(*(getattr(self, field.name)[0] for field in fields(self)))


def solve(
    X: ArrayLike,
    y: ArrayLike,
    constraints: Constraints | None = None,
    *,
    C: float = 1.0,
    nu: float = 0.5,
    row_scales: ArrayLike | None = None,
    d: ArrayLike | None = None,
    start: Start = "interior",
    tol: float = TOLERANCE,
    max_steps: int = MAX_STEPS,
    record: bool = False,
) -> Solution:
    """Solve the linear nu-SVR under linear constraints, without holding the GIL.

    Parameters
    ----------
    X : array of shape (n, p)
        The observations.
    y : array of shape (n,) or (n_targets, n)
        One target, or several that are solved independently.
    constraints : Constraints, optional
        None gives the plain nu-SVR.
    C : float
        The weight of the loss, as in the paper: the multipliers' box is ``C / n``.
    nu : float
        Above 0 and at most 1: the share of observations outside the tube.
    row_scales : array that broadcasts to the shape of y, optional
        Multiplies each row of ``X`` and entry of ``y``, but not the intercept.
    d : array of shape (n_targets, n_equalities), optional
        Each target's own right-hand side of ``Gamma beta = d``. One that cannot be met is not
        refused, but does not converge.
    start : {"interior", "cold"}
        Where GSMO starts: at the interior-point stage's answer, or at zero as in the paper.
    tol : float
        The optimality score at which GSMO stops.
    max_steps : int
        The most GSMO steps for each target.
    record : bool
        Whether to keep the history, which is slower.

    Returns
    -------
    Solution
        Look at its ``status`` before using it.

    Raises
    ------
    InfeasibleError
        If no coefficients satisfy the constraints.
    """
    features = np.array(np.asarray(X, dtype=np.float64).T, order="C")
    targets = np.array(y, dtype=np.float64, order="C", ndmin=2)
    scales = np.ones(targets.shape)
    if row_scales is not None:
        scales *= np.asarray(row_scales)
    _check_data(features, targets, scales)
    _check_settings(C, nu, start, tol, max_steps)
    (p, n), m = features.shape, len(targets)
    constraints = constraints or _unconstrained(p)
    polyhedron = constraints.polyhedron
    if polyhedron.n_features != p:
        raise ValueError(f"The constraints are on {polyhedron.n_features} features, X has {p}.")
    if not constraints.is_feasible:
        raise InfeasibleError("No coefficients satisfy A beta <= b and Gamma beta = d together.")

    bounds, k = np.tile(np.asarray(constraints.bounds, float), (m, 1)), constraints.n_inequalities
    if d is not None:
        bounds[:, k:] = np.asarray_chkfinite(d) / constraints.lengths[k:]
    settings = C, nu, start == "interior", tol, int(max_steps), bool(record)
    task = Task(
        features,
        targets,
        scales,
        polyhedron,
        bounds,
        constraints.distances(bounds),
        m,
        n,
        p,
        *settings,
    )
    coef, residuals, theta, histories, intercept, epsilon, score, interior_steps, gsmo_steps = (
        _solve_each(task)
    )

    theta[:, 2 * n :] /= constraints.lengths
    alpha, alpha_star, gamma, minus_mu = np.split(
        theta, [n, 2 * n, 2 * n + constraints.n_inequalities], axis=1
    )
    finite = np.isfinite(coef).all(axis=1) & np.isfinite([intercept, epsilon, score]).all(axis=0)
    status = np.where(finite, np.where(score <= tol, "converged", "step limit"), "overflow")
    history = np.empty(m, object)
    for t in range(m if record else 0):
        history[t] = histories[t].reshape(-1, 2)[: gsmo_steps[t] + 1].copy()
    solution = Solution(
        coef, intercept, epsilon, residuals, alpha, alpha_star, gamma, -minus_mu,
        score, interior_steps, gsmo_steps, status, history,
    )  # fmt: skip
    return solution._only() if np.ndim(y) == 1 else solution


def _solve_each(task: Task) -> Answers:
    m, n, p = task.n_targets, task.n, task.p
    answers = Answers(
        coef=np.empty((m, p)),
        residuals=np.empty((m, n)),
        theta=np.empty((m, 2 * n + task.polyhedron.size)),
        history=np.empty((m, 2 * (task.max_steps + 1) * task.record)),
        intercept=np.empty(m),
        epsilon=np.empty(m),
        score=np.full(m, np.nan),
        interior_steps=np.zeros(m, np.int64),
        gsmo_steps=np.zeros(m, np.int64),
    )
    arguments = Packed(task), Packed(answers), memory_for(n, p, task.polyhedron)
    if task.from_interior and not task.record:
        call(start_each, *arguments)
    if not (answers.score <= task.tol).all():
        call(finish_each, *arguments)
    return answers


def _check_data(features: Array, targets: Array, scales: Array) -> None:
    if features.ndim != 2 or features.size == 0:
        raise ValueError("X must be a matrix with at least one row and one column.")
    if targets.ndim != 2 or targets.shape[1] != features.shape[1]:
        raise ValueError(f"y needs one value for each of X's {features.shape[1]} rows.")
    if not all(np.isfinite(array).all() for array in (features, targets, scales)):
        raise ValueError("X, y and row_scales must be finite.")


def _check_settings(C: float, nu: float, start: str, tol: float, max_steps: int) -> None:
    if not 0 < C < np.inf:
        raise ValueError(f"C must be positive and finite, not {C}.")
    if not 0 < nu <= 1:
        raise ValueError(f"nu must be above 0 and at most 1, not {nu}.")
    if start not in ("interior", "cold"):
        raise ValueError(f"start must be 'interior' or 'cold', not {start!r}.")
    if not tol > 0 or max_steps < 0:
        raise ValueError("tol must be positive, and the step limit must not be negative.")
