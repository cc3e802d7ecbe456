"""P-values by counting, where SciPy's choice of method depends on its version, or gives zero."""

import math

import numpy as np
from scipy import special

from deconv.io.table import Array

_MOST_PAIRS, _MOST_SAMPLES = 50, 11


def signed_rank_p(ranks: Array) -> float:
    """Return the two-sided chance of so large a sum, if every rank's sign were a coin's toss."""
    if len(ranks) > _MOST_PAIRS:
        return float(2 * special.ndtr(-abs(ranks.sum()) / np.linalg.norm(ranks)))
    steps = np.rint(2 * np.abs(ranks)).astype(int)  # Ties have half ranks.
    ways = np.eye(1, steps.sum() + 1)[0]
    for step in steps:
        ways = ways + np.roll(ways, step)
    return _two_sided(ways, steps[ranks > 0].sum())


def correlation_p(x: Array, y: Array, approximate: float) -> float:
    """Return the two-sided chance of such a correlation of ranks, among all their pairings."""
    if (n := len(x)) > _MOST_SAMPLES:
        return max(float(approximate), 2 * math.exp(-math.lgamma(n + 1)))
    products = np.rint(4 * np.outer(x, y)).astype(int)
    # The ways to pair the first ranks of x with a set of y's, by the sum of their products.
    ways = np.zeros((2**n, products.max(axis=1).sum() + 1), np.int32)
    ways[0, 0] = 1
    for taken in range(2**n - 1):
        for j, product in enumerate(products[taken.bit_count()]):
            if not taken >> j & 1:
                ways[taken | 1 << j, product:] += ways[taken, :-product]
    return _two_sided(ways[-1], products.trace())


def _two_sided(ways: np.ndarray, observed: int) -> float:
    return float(min(2 * min(ways[: observed + 1].sum(), ways[observed:].sum()) / ways.sum(), 1))
