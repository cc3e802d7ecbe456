"""The constrained nu-SVR as scikit-learn estimators."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from deconv.solver import Constraints, solve
from deconv.solver.linalg import Array
from deconv.solver.svr import MAX_STEPS, TOLERANCE, Start

__all__ = ["ConstrainedSVR", "IsotonicSVR", "NonNegativeSVR", "SimplexSVR"]


@dataclass(repr=False, eq=False, kw_only=True)
class _SVR(RegressorMixin, BaseEstimator):
    """What the estimators share. Each supplies its constraints."""

    C: float = 1.0
    nu: float = 0.5
    start: Start = "interior"
    tol: float = TOLERANCE
    max_iter: int = MAX_STEPS
    record: bool = False

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array or sparse matrix of shape (n_samples, n_features)
            The observations. Sparse ones are made dense.
        y : array of shape (n_samples,)
            The target.

        Returns
        -------
        self
        """
        matrix, y = validate_data(self, X, y, accept_sparse="csr", y_numeric=True)
        solution = solve(
            matrix.toarray() if sparse.issparse(matrix) else matrix,
            y,
            self._constraints(matrix.shape[1]),
            C=self.C,
            nu=self.nu,
            start=self.start,
            tol=self.tol,
            max_steps=self.max_iter,
            record=self.record,
        )
        self.coef_, self.intercept_ = solution.coef, float(solution.intercept)
        self.epsilon_, self.optimality_score_ = float(solution.epsilon), float(solution.score)
        self.alpha_, self.alpha_star_ = solution.alpha, solution.alpha_star
        self.gamma_, self.mu_ = solution.gamma, solution.mu
        self.interior_steps_ = int(solution.interior_steps)
        self.gsmo_steps_ = int(solution.gsmo_steps)
        self.n_iter_, self.status_ = self.interior_steps_ + self.gsmo_steps_, str(solution.status)
        columns = ("dual_objective", "optimality_score")
        self.history_ = dict(zip(columns, solution.history.T)) if self.record else None
        if not solution.converged:
            warnings.warn(
                f"GSMO stopped ({self.status_}) at an optimality score of {solution.score:.3g}, "
                f"above tol={self.tol:g}. Raise max_iter, lower C, or use start='interior'.",
                ConvergenceWarning,
                stacklevel=2,
            )
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Predict the target.

        Parameters
        ----------
        X : array or sparse matrix of shape (n_samples, n_features)
            The observations.

        Returns
        -------
        array of shape (n_samples,)
        """
        check_is_fitted(self)
        matrix = validate_data(self, X, accept_sparse="csr", reset=False)
        return np.asarray(matrix @ self.coef_ + self.intercept_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _constraints(self, n_features: int) -> Constraints:
        raise NotImplementedError


@dataclass(repr=False, eq=False)
class ConstrainedSVR(_SVR):
    """Linear nu-SVR with ``A @ coef <= b`` and ``Gamma @ coef = d``.

    Klopfenstein and Vaiter, *Linear Support Vector Regression with Linear Constraints*. Without
    constraints it is scikit-learn's ``NuSVR(kernel="linear", C=C / n_samples)``.

    Parameters
    ----------
    A, Gamma : array or sparse matrix of shape (n_constraints, n_features), optional
        One constraint per row. If they cannot all hold, `fit` raises ValueError.
    b, d : array of shape (n_constraints,), optional
        Their bounds.
    C : float
        The weight of the mean loss: the multipliers' box is ``C / n_samples``.
    nu : float
        Above 0 and at most 1: the share of observations outside the tube.
    start : {"interior", "cold"}
        Where GSMO starts: at an interior-point method's answer, or at zero as in the paper.
    tol : float
        The optimality score, relative to the scale of the data, at which GSMO stops.
    max_iter : int
        The most GSMO steps. Reaching it gives a ConvergenceWarning.
    record : bool
        Whether to keep ``history_``, which is slower.

    Attributes
    ----------
    coef_, intercept_, epsilon_
        The primal solution.
    alpha_, alpha_star_, gamma_, mu_
        The multipliers, as the paper names them.
    optimality_score_, status_
        The last score, and ``"converged"``, ``"step limit"`` or ``"overflow"``.
    interior_steps_, gsmo_steps_, n_iter_
        The steps of the start, those of GSMO, and their sum.
    history_ : dict or None
        ``"dual_objective"`` and ``"optimality_score"``, before each GSMO step and after the last.
    """

    A: ArrayLike | sparse.sparray | None = None
    b: ArrayLike | None = None
    Gamma: ArrayLike | sparse.sparray | None = None
    d: ArrayLike | None = None

    def _constraints(self, n_features: int) -> Constraints:
        return Constraints.of(n_features, self.A, self.b, self.Gamma, self.d)


class NonNegativeSVR(_SVR):
    """Linear nu-SVR with coefficients of zero or more. See `ConstrainedSVR` for the settings."""

    def _constraints(self, n_features: int) -> Constraints:
        return Constraints.non_negative(n_features)


class SimplexSVR(_SVR):
    """Linear nu-SVR whose coefficients are shares. See `ConstrainedSVR` for the settings."""

    def _constraints(self, n_features: int) -> Constraints:
        return Constraints.simplex(n_features)


@dataclass(repr=False, eq=False)
class IsotonicSVR(_SVR):
    """Linear nu-SVR with ordered coefficients. See `ConstrainedSVR` for the other settings.

    With the identity matrix as ``X`` it is a robust isotonic regression of ``y``.

    Parameters
    ----------
    edges : array of shape (n_edges, 2), optional
        An acyclic graph on the features' positions: ``(i, j)`` means ``coef[i] <= coef[j]``. By
        default the chain from the first feature to the last.
    increasing : bool
        False reverses every ordering.
    """

    edges: Iterable[Sequence[int]] | None = None
    increasing: bool = field(default=True, kw_only=True)

    def _constraints(self, n_features: int) -> Constraints:
        chain = [(j, j + 1) for j in range(n_features - 1)]
        lower, higher = _checked_edges(chain if self.edges is None else self.edges, n_features).T
        identity = sparse.eye_array(n_features, format="csr")
        A = (identity[lower] - identity[higher]) * (1 if self.increasing else -1)
        return Constraints.of(n_features, A, np.zeros(len(lower)))


def _checked_edges(edges: Iterable[Sequence[int]], n_features: int) -> np.ndarray:
    pairs = np.array(list(edges) or np.zeros((0, 2)))
    if pairs.shape[1:] != (2,) or not np.isin(pairs, range(n_features)).all():
        raise ValueError(f"edges must be pairs of features' positions, from 0 to {n_features - 1}.")
    pairs = pairs.astype(int)
    graph: TopologicalSorter[int] = TopologicalSorter()
    for lower, higher in pairs.tolist():
        graph.add(higher, lower)
    try:
        graph.prepare()
    except CycleError as error:
        raise ValueError(f"edges has the cycle {error.args[1]}. Remove one of them.") from None
    return pairs
