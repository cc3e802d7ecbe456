"""Kaplan and Meier's estimate of the share of patients who have had no event."""

import numpy as np
import pandas as pd

from deconv.io.table import Array


def kaplan_meier(time: Array, event: Array) -> pd.Series:
    """Return the estimate just after each time at which a patient's follow-up ends."""
    from scipy import stats  # It is slow to import.

    curve = stats.ecdf(stats.CensoredData.right_censored(time, event == 0)).sf
    return pd.Series(curve.probabilities, curve.quantiles)


def at_risk(time: Array, moments: Array) -> Array:
    """Count the patients who are still followed, with no event, just before each moment."""
    return np.asarray(len(time) - np.searchsorted(np.sort(time), moments))


def halves(values: pd.Series) -> tuple[pd.Series, float]:
    """Return who is above the median, or at it if nobody is above, and the median."""
    median = values.median()
    return (values > median if values.max() > median else values >= median), median
