"""Linear constraints on the coefficients."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from deconv.solver.linalg import Array
from deconv.solver.problem import Polyhedron


class InfeasibleError(ValueError):
    """No coefficients satisfy all the constraints."""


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

    def __init__(self, rows: Any, bounds: Array, lengths: Array, n_inequalities: int) -> None:
        self._rows = rows  # Dense ones stay so: SciPy takes longer to import than a run to fit.
        self.bounds, self.lengths, self.n_inequalities = bounds, lengths, n_inequalities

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
        if _is_sparse(A) or _is_sparse(Gamma):
            from scipy.sparse import vstack

            rows = vstack([_compressed(A), _compressed(Gamma)])
        else:
            rows = np.vstack([A, Gamma])
        lengths = np.sqrt((rows**2).sum(axis=1))
        lengths[lengths == 0] = 1.0
        return cls(rows / lengths[:, None], np.concatenate([b, d]) / lengths, lengths, len(b))

    @classmethod
    def non_negative(cls, n_features: int) -> Self:
        """Return the constraints ``beta >= 0``."""
        return cls.of(n_features, -np.eye(n_features), np.zeros(n_features))

    @classmethod
    def simplex(cls, n_features: int) -> Self:
        """Return the constraints ``beta >= 0``, ``sum(beta) = 1``."""
        A = -np.eye(n_features)
        return cls.of(n_features, A, np.zeros(n_features), np.ones((1, n_features)), [1.0])

    @cached_property
    def rows(self) -> Any:
        """The scaled rows, as a SciPy CSR array."""
        return _compressed(self._rows)

    @cached_property
    def polyhedron(self) -> Polyhedron:
        """The same constraints as the kernels read them, which is without any check."""
        (size, n_features), k = self._rows.shape, self.n_inequalities
        if np.shape(self.bounds) != (size,) or not 0 <= k <= size:
            raise ValueError("The constraints' rows, bounds and n_inequalities do not agree.")
        if _is_sparse(self._rows):
            starts, columns, values = self.rows.indptr, self.rows.indices, self.rows.data
        else:
            at, columns = np.nonzero(self._rows)
            starts, values = np.searchsorted(at, np.arange(size + 1)), self._rows[at, columns]
        arrays = np.array(starts, np.int64), np.array(columns, np.int64), np.array(values, float)
        return Polyhedron(*arrays, size, k, n_features)

    @cached_property
    def distance_from_origin(self) -> float:
        """The most by which zero coefficients break a constraint."""
        return float(self.distances(self.bounds))

    def distances(self, bounds: Array) -> Array:
        """Return that distance for other scaled bounds, which may be a row for each target."""
        b, d = np.split(bounds, [self.n_inequalities], axis=-1)
        return np.asarray(np.concatenate([-b, np.abs(d)], axis=-1).max(axis=-1, initial=0.0))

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


def _is_sparse(matrix: Any) -> bool:
    return hasattr(matrix, "tocsr")


def _compressed(matrix: Any) -> Any:
    from scipy.sparse import csr_array

    rows = csr_array(matrix, dtype=np.float64, copy=True)
    rows.check_format()
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return rows


def _check_block(
    matrix: Any, bounds: Any, n_features: int, matrix_name: str, bounds_name: str
) -> tuple[Any, Array]:
    if matrix is None and bounds is None:
        return np.zeros((0, n_features)), np.zeros(0)
    if matrix is None or bounds is None:
        raise ValueError(f"{matrix_name} and {bounds_name} must be given together.")
    matrix = _compressed(matrix) if _is_sparse(matrix) else np.array(matrix, np.float64, ndmin=2)
    values = matrix.data if _is_sparse(matrix) else matrix
    bounds = np.asarray(bounds, dtype=np.float64).ravel()
    if matrix.shape != (len(bounds), n_features):
        raise ValueError(
            f"{matrix_name} has shape {matrix.shape}, but needs one row per entry of "
            f"{bounds_name} and one column per feature: {(len(bounds), n_features)}."
        )
    if not (np.isfinite(values).all() and np.isfinite(bounds).all()):
        raise ValueError(
            f"{matrix_name} and {bounds_name} must be finite. Leave out a row that has no bound."
        )
    return matrix, bounds
