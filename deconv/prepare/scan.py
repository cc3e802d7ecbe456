"""What is kept of a matrix after one pass. All but the signature's genes is of bounded size."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from deconv.io import Labels
from deconv.io.spool import spans
from deconv.io.table import Array
from deconv.prepare.genes.matching import Hit

Mask = NDArray[np.bool_]

WHOLE_TRANSCRIPTOME = 5000
EXAMINED_SAMPLES = 12
SKETCHED = 1000  # Samples, and genes.


class Extremes(NamedTuple):
    """A few facts about the signature's genes in each sample."""

    high: Array  # The third highest value, which a stray row or two cannot move.
    vary: Mask
    are_whole: Mask
    negatives: NDArray[np.intp]
    peaks: Array  # For each gene instead: its highest value.

    @classmethod
    def of(cls, values: Array) -> Self:
        """Sum up samples by genes, some samples at a time."""
        parts, samples = [], (values[span] for span in spans(values))
        peaks = np.full(values.shape[1], np.nan)
        for some in samples if values.size else [np.full((len(values), 1), np.nan)]:
            ordered, present = np.sort(some, axis=1), np.sum(~np.isnan(some), axis=1)
            ranks = np.column_stack([present - 1 - np.minimum(present // 25, 2), present - 1])
            high, highest = np.take_along_axis(ordered, ranks, axis=1).T
            whole = ~_are_fractions(some).any(axis=1)
            parts.append((high, highest > ordered[:, 0], whole, np.sum(some < 0, axis=1)))
            peaks = np.fmax(peaks, np.fmax.reduce(some, axis=0))
        high, vary, whole, negatives = map(np.concatenate, zip(*parts))
        return cls(high, vary, whole, negatives, peaks)


class Spread:
    """At most so many rows of a table, spread evenly over it however its blocks are cut."""

    def __init__(self, size: int) -> None:
        self.size, self.seen, self.positions = size, 0, np.zeros(0, int)
        self._rows: dict[int, Array] = {}

    def add(self, block: Array) -> None:
        """Look at the next rows."""
        start, self.seen = self.seen, self.seen + len(block)
        self.positions = spread(np.r_[self.positions, start : self.seen], self.size)
        self._rows = {
            i: self._rows[i] if i < start else block[i - start].copy()
            for i in self.positions.tolist()
        }

    @property
    def values(self) -> Array:
        """The rows that were kept, in their order."""
        return np.array(list(self._rows.values()))


class Scan(NamedTuple):
    """What one pass over a matrix keeps."""

    genes: Labels
    samples: list[str]
    hits: list[Hit]
    values: Array  # Samples by hits.
    extremes: Extremes
    examined: Array  # A few samples, with all their genes: evidence on the units.
    examined_samples: NDArray[np.intp]
    sketch: Array  # The first samples, with some of their genes: evidence on what is a sample.

    def whole_samples(self, wanted: Mask) -> Array:
        """Return some of the wanted samples. If none was examined, only their hits are known."""
        if wanted[self.examined_samples].any():
            return self.examined[wanted[self.examined_samples]]
        some = np.flatnonzero(wanted)[:EXAMINED_SAMPLES]
        values = np.full((len(some), len(self.genes.names)), np.nan)
        values[:, [hit.row for hit in self.hits]] = self.values[some]
        return values


def are_whole(values: Array) -> bool:
    """Tell whether all values are whole numbers or missing."""
    return not _are_fractions(values).any()


def _are_fractions(values: Array) -> Mask:
    return np.asarray(np.floor(values) < values)


def spread(positions: NDArray[np.intp], size: int) -> NDArray[np.intp]:
    """Choose by multiples of the golden ratio, which no pattern in the columns keeps step with."""
    return np.sort(positions[np.argsort(positions * 0.6180339887498949 % 1)[:size]])
