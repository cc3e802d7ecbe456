"""Small dense products and a factorization, written so that LLVM vectorizes them.

``Z`` holds one feature per row, so the long loops over observations are contiguous. Its rows are
taken four at a time to keep the running sums in registers; callers pad it with zeros. BLAS is not
used: at these sizes it is slower, and its results can change with its thread count.
"""

import numpy as np
from numpy.typing import NDArray

from deconv.solver.jit.language import (
    Matrix,
    RealMatrix,
    RealVector,
    Vector,
    in_single_precision,
    kernel,
    real,
)

Array = NDArray[np.float64]

ROW_BLOCK = 4
COLUMN_BLOCK = 16  # A multiple of every SIMD width, so that no scalar tail is left.
_LOST_PIVOT = 1e-15


@kernel
def padded(size: int, block: int) -> int:
    """Round up to a multiple of a power of two."""
    return (size + block - 1) & -block


@kernel
def clear(values: Vector, size: int) -> None:
    """Set the first values to zero."""
    for i in range(size):
        values[i] = 0.0


@kernel
def copy(source: Vector, size: int, out: Vector) -> None:
    """Copy the first values."""
    for i in range(size):
        out[i] = source[i]


@kernel
def add_multiple(source: Vector, size: int, factor: float, out: Vector) -> None:
    """Add a multiple of the first values to those of ``out``."""
    for i in range(size):
        out[i] += factor * source[i]


@kernel
def squared_norms(Z: Matrix, rows: int, n: int, out: Vector) -> None:
    """Write each column's sum of squares."""
    clear(out, n)
    for j in range(rows):
        z = Z[j]
        for i in range(n):
            out[i] += z[i] * z[i]


@kernel
def weighted_gram(Z: RealMatrix, rows: int, n: int, weights: RealVector, out: Matrix) -> None:
    """Write the upper triangle of ``Z diag(weights) Z'``."""
    for i in range(n, padded(n, COLUMN_BLOCK)):
        weights[i] = 0.0
    for k in range(0, rows, ROW_BLOCK):
        z0, z1, z2, z3 = Z[k], Z[k + 1], Z[k + 2], Z[k + 3]
        for j in range(k, rows, 2):  # Eight running sums, since AVX2 has only 16 registers.
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = real(0)
            for i in range(padded(n, COLUMN_BLOCK)):
                a, b = weights[i] * Z[j][i], weights[i] * Z[j + 1][i]
                a0, a1, a2, a3 = a0 + a * z0[i], a1 + a * z1[i], a2 + a * z2[i], a3 + a * z3[i]
                b0, b1, b2, b3 = b0 + b * z0[i], b1 + b * z1[i], b2 + b * z2[i], b3 + b * z3[i]
            out[k][j], out[k + 1][j], out[k + 2][j], out[k + 3][j] = a0, a1, a2, a3
            out[k][j + 1], out[k + 1][j + 1] = b0, b1
            out[k + 2][j + 1], out[k + 3][j + 1] = b2, b3


@kernel
def correlate(Z: RealMatrix, rows: int, n: int, values: RealVector, out: Vector) -> None:
    """Write ``Z values``: one number per feature."""
    for i in range(n, padded(n, COLUMN_BLOCK)):
        values[i] = 0.0
    for j in range(0, rows, ROW_BLOCK):
        z0, z1, z2, z3 = Z[j], Z[j + 1], Z[j + 2], Z[j + 3]
        a0 = a1 = a2 = a3 = real(0)
        for i in range(padded(n, COLUMN_BLOCK)):
            a = values[i]
            a0, a1, a2, a3 = a0 + a * z0[i], a1 + a * z1[i], a2 + a * z2[i], a3 + a * z3[i]
        out[j], out[j + 1], out[j + 2], out[j + 3] = a0, a1, a2, a3


@kernel
def combine(Z: RealMatrix, rows: int, n: int, coef: Vector, out: RealVector) -> None:
    """Write ``Z' coef``: one number per observation."""
    for i in range(padded(n, COLUMN_BLOCK)):
        out[i] = 0.0
    for j in range(0, rows, ROW_BLOCK):
        z0, z1, z2, z3 = Z[j], Z[j + 1], Z[j + 2], Z[j + 3]
        c0, c1, c2, c3 = real(coef[j]), real(coef[j + 1]), real(coef[j + 2]), real(coef[j + 3])
        for i in range(padded(n, COLUMN_BLOCK)):
            out[i] += c0 * z0[i] + c1 * z1[i] + c2 * z2[i] + c3 * z3[i]


weighted_gram_single = in_single_precision(weighted_gram)
correlate_single = in_single_precision(correlate)
combine_single = in_single_precision(combine)


@kernel
def factor_ldl(K: Matrix, size: int) -> float:
    """Factor the symmetric ``K`` as ``L D L'`` in place, from its upper triangle.

    ``L`` ends below the diagonal, ``1 / D`` on it and ``D L'`` above. A pivot lost to rounding gets
    an inverse of zero, which holds its unknown still: that is how redundant equalities are dealt
    with. Returns the least share of a pivot that cancellation has left.
    """
    least = 1.0
    for j in range(size):
        row = K[j]
        magnitude = abs(row[j])
        for k in range(j):
            above = K[k]
            row[k] = factor = above[j] * above[k]
            magnitude += abs(factor * above[j])
            for i in range(j, size):
                row[i] -= factor * above[i]
        share = abs(row[j]) / magnitude
        row[j] = 1.0 / row[j] if share > _LOST_PIVOT else 0.0
        least = least if share > least else share
    return least


@kernel
def solve_ldl(K: Matrix, size: int, x: Vector) -> None:
    """Solve with the factors from `factor_ldl`, overwriting the right-hand side ``x``."""
    for j in range(size):
        total = x[j]
        for k in range(j):
            total -= K[j][k] * x[k]
        x[j] = total
    for j in range(size - 1, -1, -1):
        total = x[j]
        for k in range(size - 1, j, -1):
            total -= K[j][k] * x[k]
        x[j] = total * K[j][j]
