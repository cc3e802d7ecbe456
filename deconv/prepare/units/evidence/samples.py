"""What a table's values show of their units, in measures that a few rows cannot move."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from deconv.io.table import Array
from deconv.prepare.scan import WHOLE_TRANSCRIPTOME
from deconv.prepare.units.evidence.landmarks import Comparison, Landmarks
from deconv.prepare.units.scales import LINEAR, NEVER_A_LOG, Scale

A_MILLION = 1.02e6  # With room for rounding.
_MOST_ADDED = 10  # To values that have a fixed total.
_EVEN, _TIES = 0.02, 8


class Steps(NamedTuple):
    """The least gap between repeated values, and how far the others are from its multiples."""

    size: float = np.nan
    unevenness: float = np.inf

    @property
    def are_even(self) -> bool:
        """Whether the values are multiples of one step, as counts are even when scaled."""
        return self.unevenness < _EVEN


class Evidence:
    """A few samples, by rows of which some are the signature's and most are genes."""

    def __init__(
        self,
        values: Array,
        matched: Sequence[int],
        genes: Sequence[int] | None = None,
        symbols: Sequence[str] = (),
    ) -> None:
        self.all_rows, self.matched, self.genes = values, matched, genes
        self.values = values if genes is None else values[:, genes]
        self.symbols, self._landmarks = symbols, Landmarks(symbols)
        self.lowest = float(np.fmin.reduce(self.values, None))
        self.highest = float(np.fmax.reduce(self.values, None))
        finite = (np.sort(sample[np.isfinite(sample)]) for sample in self.values)
        self.ordered = [sample for sample in finite if sample.size] or [np.zeros(1)]
        # The median sample's percentiles, among the genes above its lowest value.
        above = (own[own > own[0]] if own[-1] > own[0] else own for own in self.ordered)
        ranked = [np.quantile(own, [0.02, 0.7, 0.98, 0.999], method="lower") for own in above]
        self.low, self.middle, self.high, self.top = np.median(ranked, axis=0)

    @cached_property
    def has_zeros(self) -> bool:
        """Whether many genes were not seen at all, as in sequencing."""
        piled = [sample[0] < 1 and _is_piled(sample) for sample in self.ordered]
        return 2 * sum(piled) > len(piled) or self.lowest == -np.inf or self._peaks_at_zero

    @cached_property
    def floor(self) -> float | None:
        """The lowest value, if many genes have it in most samples."""
        piled = [sample[0] - self.lowest < 1e-6 and _is_piled(sample) for sample in self.ordered]
        return self.lowest if 2 * sum(piled) > len(piled) else None

    def share(self, low: float, high: float) -> float:
        """Return the share of the values that lie between two bounds."""
        return float(np.mean([np.ptp(s.searchsorted([low, high])) / len(s) for s in self.ordered]))

    def is_of_array(self, scale: Scale) -> bool:
        """Tell intensities, which have a background and no zeros, from sequencing."""
        is_whole = self.values.shape[1] >= WHOLE_TRANSCRIPTOME
        if self.has_zeros or (is_whole and np.median(self.totals(scale)) < A_MILLION):
            return False
        if (found := self.compare(scale)) and found.is_lifelike:
            return not (found.is_like_sequencing and found.is_as_steep)
        return bool(scale.undo(self.low) >= 1)

    def are_low_counts_steady(self) -> bool:
        """Tell whether log2 values that stand for 2 to 8 reads vary less than counting allows."""
        means = self.values.mean(axis=0)
        low = self.values[:, (means > 1) & (means < 3)]
        return len(low) > 1 and low.shape[1] > 20 and np.median(low.std(axis=0, ddof=1)) < 0.45

    def strays(self, scale: Scale) -> list[int]:
        """List the rows that are no genes and outweigh all genes, as sums and ages do."""
        is_gene = np.zeros(self.all_rows.shape[1], bool)
        is_gene[slice(None) if self.genes is None else self.genes] = True
        if scale.base:
            is_gene &= ~(self.all_rows >= NEVER_A_LOG).any(axis=0)
        others, linear = np.flatnonzero(~is_gene), np.fmax(scale.undo(self.all_rows), 0)
        totals = linear.sum(axis=1, where=is_gene, keepdims=True)
        return list(map(int, others[(linear[:, others] > 0.9 * totals).any(axis=0)]))

    def totals(self, scale: Scale) -> Array:
        """Return each sample's sum, without the stray rows."""
        values = np.delete(self.all_rows, self.strays(scale), axis=1)
        return np.asarray(np.fmax(scale.undo(values), 0).sum(axis=1))

    @cached_property
    def zeros(self) -> list[float]:
        """What stands for no expression in logarithms (0 if 1 was added), the default first."""
        if self.lowest == -np.inf:
            return [-np.inf]
        if abs(self.lowest) < 1e-6:
            return [0]
        if self.floor is not None:
            # A floor above zero may be one that an array's values were raised to.
            return [self.floor] if self.floor < 0 else [-np.inf, self.floor]
        if self.share(-np.inf, -1) > 0.005:
            return [-np.inf, 0] if self._peaks_at_zero else [-np.inf]
        # Plain logarithms that came this close to zero would also cross it.
        return [0, -np.inf] if 0 < self.lowest < 1 or self._peaks_at_zero else [-np.inf, 0]

    def proven(self, scales: Sequence[Scale]) -> Scale | None:
        """Return the one scale that gives back steps of one read, a round floor or equal totals."""
        unevenness = {scale: self.steps(scale).unevenness for scale in (*scales, LINEAR)}
        if (best := _clear_least(unevenness, _EVEN, 5)) not in (None, LINEAR):
            return best
        if self.floor and abs(self.floor - round(self.floor)) > 0.01:
            # Only in the right base is the floor the logarithm of 0.1, 0.01 or 0.001.
            for scale, power in product(scales, (-1, -2, -3)):
                if scale.name != "vst" and abs(np.log10(scale.offset) - power) < 0.002:
                    return scale
        totals = {scale: self.totals(scale) + 1e-300 for scale in scales if scale.name != "vst"}
        off_round = {
            scale: min(float(np.median(abs(np.log(own / target)))) for target in (1e4, 1e6))
            for scale, own in totals.items()
        }
        unequal = {scale: own.std() / own.mean() for scale, own in totals.items() if len(own) > 2}
        best = _clear_least(off_round, 0.002, 10) or _clear_least(unequal, 0.001, 10)
        return best if best and best.offset <= _MOST_ADDED else None

    def steps(self, scale: Scale) -> Steps:
        """Measure the median sample's steps between repeated values, once a scale is undone."""
        commonest, lowest = [], []  # After a filter, the commonest lie too far apart.
        for values, n in (np.unique(sample, return_counts=True) for sample in self.ordered[:3]):
            values, n = scale.undo(values[n > 1]), n[n > 1]
            commonest.append(np.sort(values[np.argsort(-n, kind="stable")[:_TIES]]))
            lowest.append(values[: 2 * _TIES])
        return min(_steps(commonest), _steps(lowest), key=lambda steps: steps.unevenness)

    def compare(self, scale: Scale) -> Comparison | None:
        """Compare the samples, read on a scale, with real transcriptomes."""
        return self._landmarks.compare(scale.undo(self.all_rows[:, self._landmarks.columns]))

    @cached_property
    def _peaks_at_zero(self) -> bool:
        """Whether zeros were there before a batch correction scattered them."""
        beside = max(self.share(-1, -0.5), self.share(0.5, 1), 0.02)
        return self.share(-0.25, 0.25) > 1.5 * beside


def _steps(ties: Sequence[Array]) -> Steps:
    found = []
    for gaps in (np.diff(values) for values in ties if len(values) >= _TIES):
        if gaps.max() < 100 * gaps.min():
            multiples = gaps / gaps.min()
            found.append((gaps.min(), np.mean(abs(multiples - np.rint(multiples)))))
    return Steps(*np.median(found, axis=0).tolist()) if 2 * len(found) > len(ties) else Steps()


def _is_piled(ordered: Array) -> bool:
    tied = max(2, len(ordered) // 200)
    return bool(len(ordered) > tied and ordered[tied] == ordered[0])


def _clear_least(errors: dict[Scale, float], limit: float, factor: float) -> Scale | None:
    """Return the scale whose error is below a limit, and many times less than any other."""
    least, second, *_ = sorted([*errors.values(), np.inf, np.inf])
    is_clear = least < limit and second > factor * least + 1e-6
    return min(errors, key=errors.__getitem__) if is_clear else None
