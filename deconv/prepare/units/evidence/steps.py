"""Counts go up in steps of one read, and keep even steps when they are scaled."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from deconv.io.table import Array
from deconv.prepare.units.scales import Scale

EVEN = 0.02
_ENOUGH = 8


class Steps(NamedTuple):
    """The least gap between repeated values, and how far the others are from its multiples."""

    size: float = np.nan
    unevenness: float = np.inf

    @property
    def are_even(self) -> bool:
        """Whether the values are multiples of one step."""
        return self.unevenness < EVEN

    @property
    def are_of_counts(self) -> bool:
        """Whether they are, and rounding to some decimals does not explain it."""
        return self.are_even and abs((np.log10(self.size) + 0.5) % 1 - 0.5) > 0.01


class Ties:
    """The values that each of some samples repeats."""

    def __init__(self, samples: Sequence[Array]) -> None:
        self.commonest, self.lowest = [], []  # After a filter, the commonest lie too far apart.
        for values, n in (np.unique(sample, return_counts=True) for sample in samples):
            values, n = values[n > 1], n[n > 1]
            self.commonest.append(np.sort(values[np.argsort(-n, kind="stable")[:_ENOUGH]]))
            self.lowest.append(values[: 2 * _ENOUGH])

    def steps(self, scale: Scale) -> Steps:
        """Measure the median sample's steps, once a scale is undone."""
        found = (_steps(scale, ties) for ties in (self.commonest, self.lowest))
        return min(found, key=lambda steps: steps.unevenness)


def _steps(scale: Scale, ties: Sequence[Array]) -> Steps:
    found = []
    for gaps in (np.diff(scale.undo(values)) for values in ties if len(values) >= _ENOUGH):
        if gaps.max() < 100 * gaps.min():
            multiples = gaps / gaps.min()
            found.append((gaps.min(), np.mean(abs(multiples - np.rint(multiples)))))
    return Steps(*np.median(found, axis=0).tolist()) if 2 * len(found) > len(ties) else Steps()
