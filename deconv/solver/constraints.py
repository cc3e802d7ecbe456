"""Linear constraints on the coefficients."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from deconv.solver.linalg import Array


class InfeasibleError(ValueError):
    """No coefficients satisfy all the constraints."""


@dataclass(frozen=True)
class Constraints:
    """The polyhedron ``A beta <= b``, ``Gamma beta = d``. Build one with `of`.

    Attributes
    ----------
    rows : sparse array
        The rows of ``A``, then those of ``Gamma``, each scaled to length one.
    bounds : ndarray
        ``b``, then ``d``, scaled alike.
    lengths : ndarray
        What each row was divided by.
    n_inequalities : int
        The number of rows of ``A``.
    """

    rows: sparse.csr_array
    bounds: Array
    lengths: Array
    n_inequalities: int

    @classmethod
    def of(
        cls, n_features: int, A: Any = None, b: Any = None, Gamma: Any = None, d: Any = None
    ) -> Self:
        """Check and store constraints.

        Parameters
        ----------
        n_features : int
            The number of coefficients.
        A, Gamma : array-like or sparse, optional
            One constraint per row.
        b, d : array-like, optional
            One bound per row of ``A`` and of ``Gamma``.

        Returns
        -------
        Constraints
            Possibly empty ones: see `is_feasible`.
        """
        A, b = _check_block(A, b, n_features, "A", "b")
        Gamma, d = _check_block(Gamma, d, n_features, "Gamma", "d")
        rows = sparse.csr_array(sparse.vstack([A, Gamma], format="csr"))
        rows.sum_duplicates()
        rows.eliminate_zeros()
        lengths = np.sqrt(rows.power(2).sum(axis=1))
        lengths[lengths == 0] = 1.0
        rows.data /= np.repeat(lengths, np.diff(rows.indptr))
        return cls(rows, np.concatenate([b, d]) / lengths, lengths, len(b))

    @classmethod
    def non_negative(cls, n_features: int) -> Self:
        """Return the constraints ``beta >= 0``."""
        return cls.of(n_features, -sparse.eye_array(n_features), np.zeros(n_features))

    @classmethod
    def simplex(cls, n_features: int) -> Self:
        """Return the constraints ``beta >= 0``, ``sum(beta) = 1``."""
        A = -sparse.eye_array(n_features)
        return cls.of(n_features, A, np.zeros(n_features), np.ones((1, n_features)), [1.0])

    @cached_property
    def distance_from_origin(self) -> float:
        """The most by which zero coefficients break a constraint."""
        b, d = np.split(self.bounds, [self.n_inequalities])
        return float(np.concatenate([-b, np.abs(d)]).max(initial=0.0))

    @cached_property
    def is_feasible(self) -> bool:
        """Whether some coefficients satisfy every constraint."""
        if self.distance_from_origin == 0:
            return True
        from scipy.optimize import linprog

        k = self.n_inequalities
        bounds = self.bounds / self.distance_from_origin  # The LP solver's tolerance is absolute.
        cost = np.zeros(self.rows.shape[1])
        program = linprog(
            cost, self.rows[:k], bounds[:k], self.rows[k:], bounds[k:], bounds=(None, None)
        )
        return bool(program.status != 2)


def _check_block(
    matrix: Any, bounds: Any, n_features: int, matrix_name: str, bounds_name: str
) -> tuple[sparse.csr_array, Array]:
    if matrix is None and bounds is None:
        return sparse.csr_array((0, n_features)), np.zeros(0)
    if matrix is None or bounds is None:
        raise ValueError(f"{matrix_name} and {bounds_name} must be given together.")
    matrix = sparse.csr_array(
        matrix if sparse.issparse(matrix) else np.atleast_2d(matrix), dtype=np.float64
    )
    bounds = np.asarray(bounds, dtype=np.float64).ravel()
    if matrix.shape != (len(bounds), n_features):
        raise ValueError(
            f"{matrix_name} has shape {matrix.shape}, but needs one row per entry of "
            f"{bounds_name} and one column per feature: {(len(bounds), n_features)}."
        )
    if not (np.isfinite(matrix.data).all() and np.isfinite(bounds).all()):
        raise ValueError(
            f"{matrix_name} and {bounds_name} must be finite. Leave out a row that has no bound."
        )
    return matrix, bounds
