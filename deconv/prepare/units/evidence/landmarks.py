"""Compare samples with real transcriptomes, at genes whose level is much the same everywhere."""

import gzip
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from deconv.io.table import Array

MOLECULES, READS = 0.45, 0.6  # A length bias between these leaves doubt.
LIFELIKE, LIKE_SEQUENCING = 0.3, 0.7  # Likenesses.
_ENOUGH = 500


class Comparison(NamedTuple):
    """The median sample's log values, fitted to the usual levels and their excess in reads."""

    steepness: float  # 1 in sequencing, if the values were undone with the right base.
    length_bias: float  # 1 in read counts, and 0 in counts of molecules and on arrays.
    likeness: float  # The correlation with the fit.

    @property
    def is_lifelike(self) -> bool:
        """Whether the samples have the usual levels at all, as made-up ones have not."""
        return self.likeness > LIFELIKE

    @property
    def is_like_sequencing(self) -> bool:
        """Whether they follow the usual levels more closely than any array's probes do."""
        return self.likeness > LIKE_SEQUENCING

    @property
    def is_as_steep(self) -> bool:
        """Whether the steepness is that of sequencing. A base of 2 for e, or e for 2, is not."""
        return 0.75 < self.steepness < 1.25

    @property
    def is_of_reads(self) -> bool:
        """Whether the values clearly rise with gene length."""
        return self.length_bias >= READS

    @property
    def is_of_molecules(self) -> bool:
        """Whether they clearly do not."""
        return self.length_bias < MOLECULES


class Landmarks:
    """The landmarks among a table's genes, which are given by their human or mouse symbols."""

    def __init__(self, symbols: Sequence[str]) -> None:
        places, self.table = _bundled()
        found = np.array([places.get(symbol, -1) for symbol in symbols], int)
        self.columns = np.flatnonzero(found >= 0)
        self.places = found[self.columns]

    def compare(self, linear: Array) -> Comparison | None:
        """Fit samples by `columns`. Return None if too few landmarks are expressed."""
        fits = []
        for sample in np.fmax(linear, 0):
            levels = np.bincount(self.places, sample, len(self.table))  # Adds up transcripts.
            expressed = (levels > 0) & (levels < np.inf)
            if expressed.sum() >= _ENOUGH and np.ptp(levels[expressed]) > 0:
                fits.append(_fitted(np.log2(levels[expressed]), self.table[expressed]))
        return Comparison(*np.median(fits, axis=0).tolist()) if fits else None


def _fitted(levels: Array, table: Array) -> Comparison:
    levels, table = levels - levels.mean(), table - table.mean(axis=0)
    design, weights = table[:, :2], table[:, 2:]
    slopes = np.linalg.solve(weights.T @ design, weights.T @ levels)
    likeness = np.corrcoef(design @ slopes, levels)[0, 1] * np.sign(slopes[0])
    if likeness > LIFELIKE:
        return Comparison(slopes[0], slopes[1] / slopes[0], likeness)
    return Comparison(slopes[0], design[:, 1] @ levels / np.sum(design[:, 1] ** 2), likeness)


@cache
def _bundled() -> tuple[dict[str, int], Array]:
    packed = files("deconv.prepare.units").joinpath("data", "landmarks.tsv.gz").read_bytes()
    rows = [line.split("\t") for line in gzip.decompress(packed).decode().splitlines()[1:]]
    places = {symbol: place for place, row in enumerate(rows) for symbol in row[:2] if symbol}
    return places, np.array([row[2:] for row in rows], float)
