"""What a table's values show of their units, in measures that a few rows cannot move."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from deconv.io.table import Array
from deconv.prepare.units.evidence.landmarks import Comparison, Landmarks
from deconv.prepare.units.evidence.steps import EVEN, Steps, Ties
from deconv.prepare.units.scales import LINEAR, LOGS_OF_ONE_MORE, NEVER_A_LOG, PLAIN_LOGS, Scale

A_MILLION = 1.02e6  # With room for rounding.
_MOST_ADDED = 10  # To values that have a fixed total.


class Forms(NamedTuple):
    """What was added before the logarithm, if one was taken: a scale for each base."""

    likely: Sequence[Scale]
    possible: Sequence[Scale] = ()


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
        self.symbols = symbols
        self._compared: dict[Scale, Comparison | None] = {}
        self.lowest = float(np.fmin.reduce(self.values, None))
        self.highest = float(np.fmax.reduce(self.values, None))

    @cached_property
    def ordered(self) -> list[Array]:
        """Each sample's finite values, in order."""
        finite = (np.sort(sample[np.isfinite(sample)]) for sample in self.values)
        return [sample for sample in finite if sample.size] or [np.zeros(1)]

    @cached_property
    def percentiles(self) -> Array:
        """The 2nd, 70th, 98th and 99.9th, by samples, among genes above a sample's lowest value."""
        found = []
        for sample in self.ordered:
            above = sample[sample > sample[0]] if sample[-1] > sample[0] else sample
            ranks = np.array([0.02, 0.7, 0.98, 0.999]) * (len(above) - 1)
            found.append(above[ranks.astype(int)])
        return np.array(found).T

    @property
    def could_be_logs(self) -> bool:
        """Whether all but a few values are low enough."""
        return bool(np.median(self.percentiles[2]) < NEVER_A_LOG)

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

    def compare(self, scale: Scale) -> Comparison | None:
        """Compare the samples, read on a scale, with real transcriptomes."""
        if not self.symbols:
            return None
        if scale not in self._compared:
            linear = scale.undo(self.all_rows[:, self._landmarks.columns])
            self._compared[scale] = self._landmarks.compare(linear)
        return self._compared[scale]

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

    def forms(self) -> Forms:
        """Tell from the low end what was added."""
        if self.lowest == -np.inf:
            return Forms(PLAIN_LOGS)
        if abs(self.lowest) < 1e-6:
            return Forms(LOGS_OF_ONE_MORE)
        if self.floor is not None:
            added = [log._replace(offset=(log.base or 1) ** self.floor) for log in PLAIN_LOGS]
            # A floor above zero may be one that an array's values were raised to.
            return Forms(added) if self.floor < 0 else Forms(PLAIN_LOGS, added)
        if self.share(-np.inf, -1) > 0.005:
            return Forms(PLAIN_LOGS, LOGS_OF_ONE_MORE if self._peaks_at_zero else ())
        # Plain logarithms that came this close to zero would also cross it.
        if 0 < self.lowest < 1 or self._peaks_at_zero:
            return Forms(LOGS_OF_ONE_MORE, PLAIN_LOGS)
        return Forms(PLAIN_LOGS, LOGS_OF_ONE_MORE)

    def proven(self, scales: Sequence[Scale]) -> Scale | None:
        """Return the one scale that gives back steps of one read, or equal totals."""
        unevenness = {scale: self.steps(scale).unevenness for scale in (*scales, LINEAR)}
        if (best := _clear_least(unevenness, EVEN, 5)) not in (None, LINEAR):
            return best
        totals = {scale: self.totals(scale) + 1e-300 for scale in scales if scale.name != "vst"}
        off_round = {
            scale: min(float(np.median(abs(np.log(own / target)))) for target in (1e4, 1e6))
            for scale, own in totals.items()
        }
        unequal = {scale: own.std() / own.mean() for scale, own in totals.items() if len(own) > 2}
        best = _clear_least(off_round, 0.002, 10) or _clear_least(unequal, 0.001, 10)
        return best if best and best.offset <= _MOST_ADDED else None

    def steps(self, scale: Scale) -> Steps:
        """Measure the steps between repeated values."""
        return self._ties.steps(scale)

    @cached_property
    def _ties(self) -> Ties:
        return Ties(self.ordered[:3])

    @cached_property
    def _landmarks(self) -> Landmarks:
        return Landmarks(self.symbols)

    @cached_property
    def _peaks_at_zero(self) -> bool:
        """Whether zeros were there before a batch correction scattered them."""
        beside = max(self.share(-1, -0.5), self.share(0.5, 1), 0.02)
        return self.share(-0.25, 0.25) > 1.5 * beside


def _is_piled(ordered: Array) -> bool:
    tied = max(2, len(ordered) // 200)
    return bool(len(ordered) > tied and ordered[tied] == ordered[0])


def _clear_least(errors: dict[Scale, float], limit: float, factor: float) -> Scale | None:
    """Return the scale whose error is below a limit, and many times less than any other."""
    least, second, *_ = sorted([*errors.values(), np.inf, np.inf])
    is_clear = least < limit and second > factor * least + 1e-6
    return min(errors, key=errors.__getitem__) if is_clear else None
