"""Choose a scale: the one that is proven, else the one that is most plausible, else ask."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from deconv.io.table import Array
from deconv.messages import InputError, Log
from deconv.prepare.scan import are_whole
from deconv.prepare.units.evidence.plausibility import looks_like_array, plausibility
from deconv.prepare.units.evidence.samples import Evidence
from deconv.prepare.units.scales import LINEAR, LOGS, NEVER_A_LOG, Scale, Stated

_SURE, _VERY_LIKELY, _LIKELY = 0.98, 0.85, 0.6
_HARMLESS = 0.01  # A `_change` that moves no share by 0.02.
# The odds of a base before the values are looked at, and of the base that scanpy has recorded.
_ODDS = {None: 4.0, 2: 0.8, np.e: 0.12, 10: 0.08}
_ODDS_IF_TRACED, _ODDS_IF_TRACED_ELSEWHERE = 200.0, 4.0


class Question(NamedTuple):
    """A table whose scale is to be found."""

    source: str
    flag: str
    evidence: Evidence
    stated: Stated
    trace: str = ""  # What an AnnData's traces suggest. With a "?" they may be another layer's.
    blend: Array | None = None  # The signature's mean profile, if the table is cut to its genes.

    def candidates(self) -> list[Scale]:
        """List the scales that the values leave open. Of each base, the likelier form is first."""
        evidence = self.evidence
        if self.stated.scale or not evidence.could_be_logs or are_whole(evidence.values):
            self._refuse_centred(self.stated.scale or LINEAR)
            return [self.stated.scale or LINEAR]
        likely, possible = evidence.forms()
        # Its lowest value stands for no reads, and so gives its one parameter.
        vst = [Scale("vst", 2, 2**evidence.lowest)] * (evidence.lowest > 0.01)
        if proven := evidence.proven([*((evidence.floor and possible) or likely), *vst]):
            is_exact = evidence.floor or proven in vst
            return [proven, *(s for s in possible if s.base == proven.base and not is_exact)]
        self._refuse_centred(LINEAR)
        scales = [*likely, *possible]
        if self._traced and evidence.lowest >= 0:
            scales = [self._traced, *(s for s in scales if s.base != self._traced.base)]
        return scales if evidence.lowest == -np.inf else [LINEAR, *scales]

    def answer(self, candidates: Sequence[Scale], log: Log) -> Scale:
        """Choose among the candidates, and tell of any doubt that could change the result."""
        best = candidates[0] if len(candidates) == 1 else self._most_plausible(candidates, log)
        is_stabilized = self._is_stabilized(best)
        if is_stabilized and self.stated.scale:
            log.warn(
                f"{self.source} looks like read counts after vst or rlog, which flatten the marker "
                f"genes. If so, leave out {self.flag}, or give the counts from before that step."
            )
        elif is_stabilized:
            raise InputError(
                f"{self.source} looks like read counts after rlog, or after a vst that cannot be "
                "undone. Both flatten the marker genes. Give the counts from before that step, raw "
                f"or normalized. If these are ordinary logarithms, say which with {self.flag}."
            )
        in_doubt = any(s.base == best.base and self._differ(best, s) for s in candidates)
        # Nothing is added to intensities, which are never zero.
        if in_doubt and (best.offset or not looks_like_array(self.evidence, best)):
            log.warn(
                f"{self.source} was taken for {best}, but whether 1 or anything else was added "
                f"before the logarithm is a guess. If you know, say so with "
                f"{self.flag}. Values from before any batch correction or vst are safer."
            )
        return best

    def _is_stabilized(self, scale: Scale) -> bool:
        """Tell vst and rlog from logarithms of counts, whose low end is near zero and noisy."""
        evidence = self.evidence
        # Without its lowest counts, a vst is as flat as natural logarithms are.
        if scale.base not in (2, np.e) or scale.name == "vst" or abs(evidence.lowest) < 1e-6:
            return False
        is_vouched_for = scale.base == 2 or scale in (self.stated.scale, self._traced)
        if np.median(evidence.percentiles[2]) < 10 or (
            is_vouched_for and evidence.steps(scale).are_even
        ):
            return False
        if evidence.lowest < 1.25 and not (scale.base == 2 and evidence.are_low_counts_steady()):
            return False
        comparison = evidence.compare(scale)
        return comparison.is_of_reads if comparison else self.stated.quantity == "counts"

    def chances(self, candidates: Sequence[Scale]) -> dict[Scale, float]:
        """Return the chance of each base, under its likelier form."""
        scales = {scale.base: scale for scale in reversed(candidates)}.values()
        known = self.stated.quantity, self.blend
        odds = {s: self._odds(s) * plausibility(self.evidence, s, *known) for s in scales}
        return {scale: own / sum(odds.values()) for scale, own in odds.items()}

    def _most_plausible(self, candidates: Sequence[Scale], log: Log) -> Scale:
        chances = self.chances(candidates)
        best, *others = sorted(chances, key=chances.__getitem__, reverse=True)
        rivals = [scale for scale in others if self._differ(best, scale)]
        if LINEAR in others and LINEAR not in rivals:
            best = LINEAR  # Values near zero are their own logarithms.
        chance = 1 - sum(chances[scale] for scale in rivals)
        if chance >= _SURE:
            return best
        values = f"Values from {self.evidence.lowest:.3g} to {self.evidence.highest:.3g}"
        is_usual = best.base in (None, 2) or best == self._traced
        as_stated = best == LINEAR and self.stated.quantity
        if chance < (_LIKELY if is_usual else _VERY_LIKELY) and not as_stated:
            raise InputError(
                f"{self.source}: cannot tell the units. {values} could be {best} or {rivals[0]}. "
                f"Say which with {self.flag} (linear, {', '.join(LOGS)})."
            )
        log.warn(
            f"{self.source} was taken for {best}. The base is a guess. {values} could also be "
            f"{rivals[0]}: say which with {self.flag}."
        )
        return best

    @property
    def _matched(self) -> Array:
        return self.evidence.all_rows[:, self.evidence.matched]

    @property
    def _traced(self) -> Scale | None:
        return LOGS.get(self.trace.rstrip("?"))

    def _odds(self, scale: Scale) -> float:
        if scale == self._traced:
            return _ODDS_IF_TRACED if self.trace in LOGS else _ODDS_IF_TRACED_ELSEWHERE
        if scale == LINEAR and (self._matched >= NEVER_A_LOG).any():
            return _ODDS_IF_TRACED
        return _ODDS[scale.base]

    def _differ(self, one: Scale, other: Scale) -> bool:
        values = self._matched
        return _change(one, other, np.where(values < NEVER_A_LOG, values, np.nan)) > _HARMLESS

    def _refuse_centred(self, scale: Scale) -> None:
        evidence, is_centred = self.evidence, self.trace == "scaled"
        if -np.inf < evidence.lowest < 0:
            negative = evidence.share(-np.inf, 0)
            low, middle, high = np.quantile(np.concatenate(evidence.ordered), [0.25, 0.5, 0.75])
            is_narrow = abs(middle) < 1 and (high - low) * np.log2(scale.base or 2) < 3
            is_centred |= (negative > 0.2 and is_narrow) or (
                negative > 0.4 and not evidence.could_be_logs
            )
        if is_centred:
            raise InputError(
                f"{self.source} holds z-scores, log ratios or other centred or scaled values "
                f"(from {evidence.lowest:.3g} to {evidence.highest:.3g}), which cannot be unmixed. "
                "Give the expression values from before that step: TPM, counts or intensities. "
                f"If they are only ln or log10 of those, say so with {self.flag}."
            )


def choose_scales(
    mixture: Question,
    signature: Question,
    linear_pair: Callable[[Scale, Scale], tuple[Array, Array]],
    log: Log,
) -> tuple[Scale, Scale]:
    """Take the scales under which the signature all but explains the samples, or ask each."""
    own, others = mixture.candidates(), signature.candidates()
    pairs = list(product(own, others))
    if len({_bases(pair) for pair in pairs}) > 1:
        misfits = {pair: _misfit(*linear_pair(*pair), pair[0]) for pair in pairs}
        best = min(pairs, key=misfits.__getitem__)
        rival = min(misfits[pair] for pair in pairs if _bases(pair) != _bases(best))
        if misfits[best] < 0.02 and rival > 3 * misfits[best] + 1e-9:
            log.note("The units are those under which the signature explains the samples.")
            return best
    return mixture.answer(own, log), signature.answer(others, log)


def _bases(pair: tuple[Scale, Scale]) -> tuple[float | None, float | None]:
    return pair[0].base, pair[1].base


def _change(one: Scale, other: Scale, values: Array) -> float:
    """Return how much two readings of a sample differ at most, but for a factor."""
    a, b = (np.fmax(scale.undo(values), 0) for scale in (one, other))
    a, b = (x / (x.mean(axis=1, keepdims=True) + 1e-300) for x in (a, b))
    return float(np.mean(abs(a - b) / (a + b + 1), axis=1).max())


def _misfit(X: Array, Y: Array, scale: Scale) -> float:
    """Return the share of variance, on the file's scale, that the signature leaves unexplained."""
    shares = []
    for y in np.maximum(Y[:3], 0):
        present = ~np.isnan(y)
        x, y = np.maximum(X[present], 0), y[present]
        if len(y) > 2 * X.shape[1] and np.ptp(y) > 0 and x.max() > 0:
            written = scale.redo(y)
            fitted = scale.redo(y.max() * _fitted(x / x.max(), y / y.max()))
            shares.append(np.mean((written - fitted) ** 2) / (written.var() or 1))
    return float(np.median(shares)) if shares else np.inf


def _fitted(x: Array, y: Array) -> Array:
    """Fit by weighted least squares, leaving out cell types until none is negative."""
    weighted = x.T / (x.max(axis=1) + 1e-9)
    gram, moments, kept = weighted @ x, weighted @ y, np.arange(x.shape[1])
    while (
        (coef := np.linalg.lstsq(gram[np.ix_(kept, kept)], moments[kept], rcond=None)[0]) < 0
    ).any():
        kept = kept[coef >= 0]
    return np.asarray(x[:, kept] @ coef)
