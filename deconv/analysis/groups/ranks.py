"""Tests on ranks, each with the effect size that belongs to it."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

from deconv.analysis.groups.design import Design
from deconv.analysis.groups.exact import correlation_p, signed_rank_p
from deconv.analysis.groups.linear import TAIL, LinearModel, Outcome
from deconv.io.table import Array

_Z = stats.norm.isf(TAIL)


def mann_whitney(values: Array, design: Design) -> Outcome:
    """Return Hodges and Lehmann's shift: the median difference between a sample of each group."""
    first, second = map(np.sort, _by_group(values, design))
    count, size = len(first) * len(second), len(values)

    def at_most(shift: float) -> int:
        return int(np.searchsorted(second, first + shift, "right").sum())

    shift = _median(at_most, np.ptp(values), count, count * (size + 1) / 12)
    U, p_value = stats.mannwhitneyu(second, first)
    return Outcome(*shift, p_value, int(count < 2 * U))


def wilcoxon(values: Array, design: Design) -> Outcome:
    """Return the shift within pairs: the median of the means of any two pairs' differences."""
    first, second = _by_group(values, design)
    changes, n = np.sort(second - first), len(first)

    def at_most(shift: float) -> int:
        both_ways = np.searchsorted(changes, 2 * shift - changes, "right").sum()
        return int(both_ways + np.searchsorted(changes, shift, "right")) // 2

    count = n * (n + 1) // 2
    shift = _median(at_most, np.abs(changes).max(), count, count * (2 * n + 1) / 12)
    moved = changes[changes.round(9) != 0]
    ranks = np.sign(moved) * stats.rankdata(np.abs(moved).round(9))
    return Outcome(*shift, signed_rank_p(ranks), int(ranks.sum() > 0))


def kruskal_wallis(values: Array, design: Design) -> Outcome:
    """Return the share of the ranks' variance that the groups explain."""
    explained = LinearModel(design).test(stats.rankdata(values))
    return explained._replace(p_value=stats.kruskal(*_by_group(values, design)).pvalue)


def friedman(values: Array, design: Design) -> Outcome:
    """Return the share of variance that the groups explain in the ranks within each pair."""
    ranks = pd.Series(values, design.groups.index).groupby(design.pairs).rank()
    explained = LinearModel(design).test(ranks.to_numpy())
    return explained._replace(p_value=stats.friedmanchisquare(*_by_group(values, design)).pvalue)


def spearman(values: Array, design: Design) -> Outcome:
    """Return the correlation of ranks, with Bonett and Wright's interval."""
    numbers, n = design.groups.to_numpy(), len(values)
    rho, rough = stats.spearmanr(numbers, values)
    p_value = correlation_p(stats.rankdata(numbers), stats.rankdata(values), rough)
    if abs(rho) > 1 - 1e-12:
        return Outcome(rho, p_value=p_value)
    margin = _Z * np.sqrt((1 + rho**2 / 2) / (n - 3))
    lower, upper = np.tanh(np.arctanh(rho) + np.array([-margin, margin]))
    return Outcome(rho, lower, upper, p_value)


def _by_group(values: Array, design: Design) -> list[Array]:
    """Split the values, and put each group's in the order of the pairs."""
    order = slice(None) if design.pairs is None else np.argsort(design.pairs.to_numpy())
    codes = design.groups.cat.codes.to_numpy()[order]
    return [values[order][codes == code] for code in range(len(design.levels))]


def _median(
    at_most: Callable[[float], int], reach: float, count: int, variance: float
) -> tuple[float, float, float]:
    """Return the median of some differences, and the interval that the test does not reject.

    They are too many to list in a large cohort, so they are only counted, ``at_most`` a value.
    """

    def ranked(rank: int) -> float:
        low, high = -2 * reach, 2 * reach
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (low, middle) if at_most(middle) >= rank else (middle, high)
        return round(float(high), 12) + 0.0

    median = (ranked((count + 1) // 2) + ranked(count // 2 + 1)) / 2
    outside = int(count / 2 - _Z * np.sqrt(variance) + 0.5)
    if outside < 1:  # Too few samples for any shift to be rejected.
        return median, np.nan, np.nan
    return median, ranked(outside), ranked(count + 1 - outside)
