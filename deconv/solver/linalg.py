"""Small dense products and a factorization, written so that LLVM vectorizes them.

``Z`` holds one feature per row, so the long loops over observations are contiguous. Its rows are
taken four at a time to keep the running sums in registers; callers pad it with zeros. BLAS is not
used: at these sizes it is slower, and its results can change with its thread count.
"""

import numpy as np
from numpy.typing import NDArray

from deconv.solver.jit import kernel

Array = NDArray[np.float64]
Four = tuple[float, float, float, float]

ROW_BLOCK = 4
COLUMN_BLOCK = 16  # A multiple of every SIMD width, so that no scalar tail is left.
_LOST_PIVOT = 1e-15


@kernel
def _four_rows(Z: Array, j: int, i: int) -> Four:
    return Z[j, i], Z[j + 1, i], Z[j + 2, i], Z[j + 3, i]


@kernel
def _add_scaled(total: Four, factor: float, z: Four) -> Four:
    return (
        total[0] + factor * z[0],
        total[1] + factor * z[1],
        total[2] + factor * z[2],
        total[3] + factor * z[3],
    )


@kernel
def weighted_gram(Z: Array, weights: Array, out: Array) -> None:
    """Write the lower triangle of ``Z diag(weights) Z'``."""
    for k in range(0, len(Z), ROW_BLOCK):
        for j in range(k, len(Z), 2):  # Eight running sums, since AVX2 has only 16 registers.
            upper = lower = (0.0, 0.0, 0.0, 0.0)
            for i in range(len(weights)):
                z = _four_rows(Z, k, i)
                upper = _add_scaled(upper, weights[i] * Z[j, i], z)
                lower = _add_scaled(lower, weights[i] * Z[j + 1, i], z)
            for c in range(ROW_BLOCK):
                out[j, k + c], out[j + 1, k + c] = upper[c], lower[c]


@kernel
def correlate(Z: Array, values: Array, out: Array) -> None:
    """Write ``Z values``: one number per feature."""
    for j in range(0, len(Z), ROW_BLOCK):
        total = (0.0, 0.0, 0.0, 0.0)
        for i in range(len(values)):
            total = _add_scaled(total, values[i], _four_rows(Z, j, i))
        for c in range(ROW_BLOCK):
            out[j + c] = total[c]


@kernel
def combine(Z: Array, coef: Array, out: Array) -> None:
    """Write ``Z' coef``: one number per observation."""
    for i in range(len(out)):
        out[i] = 0.0
    for j in range(0, len(Z), ROW_BLOCK):
        c0, c1, c2, c3 = coef[j], coef[j + 1], coef[j + 2], coef[j + 3]
        for i in range(len(out)):
            z = _four_rows(Z, j, i)
            out[i] += c0 * z[0] + c1 * z[1] + c2 * z[2] + c3 * z[3]


@kernel
def factor_ldl(K: Array, size: int) -> None:
    """Factor the symmetric ``K`` as ``L D L'`` in place, from its lower triangle.

    ``L'`` ends above the diagonal and ``1 / D`` on it. A pivot lost to rounding gets an inverse of
    zero, which holds its unknown still: that is how redundant equalities are dealt with.
    """
    for j in range(size):
        magnitude = abs(K[j, j])
        for k in range(j):
            K[k, j] = K[j, k] * K[k, k]
            magnitude += abs(K[j, k] * K[k, j])
        for i in range(j, size, 2):  # Two rows at a time, so that neither sum waits for the other.
            below = min(i + 1, size - 1)
            first, second = K[i, j], K[below, j]
            for k in range(j):
                first -= K[i, k] * K[k, j]
                second -= K[below, k] * K[k, j]
            K[i, j], K[below, j] = first, second
        K[j, j] = 1.0 / K[j, j] if abs(K[j, j]) > _LOST_PIVOT * magnitude else 0.0


@kernel
def solve_ldl(K: Array, size: int, x: Array) -> None:
    """Solve with the factors from `factor_ldl`, overwriting the right-hand side ``x``."""
    for j in range(size):
        total = x[j]
        for k in range(j):
            total -= K[k, j] * x[k]
        x[j] = total
    for j in range(size - 1, -1, -1):
        total = x[j] * K[j, j]
        for k in range(j + 1, size):
            total -= K[j, k] * x[k]
        x[j] = total
