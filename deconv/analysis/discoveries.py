"""Correct for many tests."""

import numpy as np

from deconv.io.table import Array


def q_values(p: Array) -> Array:
    """Return Benjamini and Hochberg's q-values. What was not tested is NaN, and does not count."""
    from scipy.stats import false_discovery_control  # It is slow to import.

    q, tested = p.copy(), ~np.isnan(p)
    q[tested] = false_discovery_control(p[tested])
    return q
