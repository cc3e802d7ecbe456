"""Choose a scale: the one that is proven, else a plain default with a warning."""

from collections.abc import Callable
from itertools import product

import numpy as np

from deconv.io.table import Array
from deconv.messages import InputError, Log
from deconv.prepare.scan import are_whole
from deconv.prepare.units.evidence.samples import A_MILLION, Evidence
from deconv.prepare.units.scales import LINEAR, LOGS, NEVER_A_LOG, Scale, logarithms

_HARMLESS = 0.01  # A difference between two readings that moves no share by 0.02.
_MOST_EXPRESSION = 1e8
# No real expression is flatter: at the landmarks, or in its 98th percentile over its 70th.
_LEAST_STEEPNESS, _LEAST_SPREAD = 0.6, 6
_ABOVE_LN_OF_ARRAYS = 12  # Scanners stop at 2 ** 16, whose natural logarithm is 11.1.


class Question:
    """A table's scale. Its `candidates` are those that nothing rules out, with the default first.

    `trace` is what an AnnData records of its past. With a "?" that may be another layer's.
    """

    def __init__(
        self, source: str, flag: str, evidence: Evidence, stated: Scale | None, trace: str = ""
    ) -> None:
        self.source, self.flag, self.evidence = source, flag, evidence
        self.stated, self.trace = stated, trace
        is_open = not (stated or evidence.high >= NEVER_A_LOG or are_whole(evidence.values))
        proven = self._proven() if is_open else []
        if not proven:
            self._refuse_centred()
        self.candidates = proven or (self._unproven() if is_open else [stated or LINEAR])

    def answer(self, log: Log) -> Scale:
        """Take the default, and tell of any doubt that could change the result."""
        best, *others = self.candidates
        if self._is_stabilized(best):
            problem = (
                f"{self.source} looks like read counts after vst or rlog, which flatten the marker "
                "genes. Give the counts from before that step, raw or normalized."
            )
            if not self.stated:
                raise InputError(f"{problem} For ordinary logarithms, say which with {self.flag}.")
            log.warn(problem)
        rivals = [scale for scale in others if self._differ(best, scale)]
        if bases := [scale for scale in rivals if scale.base != best.base]:
            log.warn(
                f"{self.source} was taken for {best}. The base is a guess: values from "
                f"{self.evidence.lowest:.3g} to {self.evidence.highest:.3g} could also be "
                f"{bases[0]}. Say which with {self.flag} (linear, {', '.join(LOGS)})."
            )
        # Nothing is added to intensities, which are never zero.
        elif rivals and (best.offset or not self.evidence.is_of_array(best)):
            log.warn(
                f"{self.source} was taken for {best}, but whether 1 or anything else was added "
                f"before the logarithm is a guess. If you know, say so with {self.flag}. Values "
                "from before any batch correction or vst are safer."
            )
        return best

    def _proven(self) -> list[Scale]:
        """List the forms of the base that the values prove, if there is one."""
        evidence, floor = self.evidence, self.evidence.floor
        # Its lowest value stands for no reads, and so gives its one parameter.
        vst = [Scale("vst", 2, 2**evidence.lowest)] * (evidence.lowest > 0.01)
        proven = evidence.proven([*logarithms([floor] if floor else evidence.zeros[:1]), *vst])
        if not proven or floor or proven in vst:
            return [proven] if proven else []
        return [scale for scale in logarithms(evidence.zeros) if scale.base == proven.base]

    def _unproven(self) -> list[Scale]:
        """Go by the landmarks, else by scanpy's record, else by the mildest reading that fits."""
        evidence, recorded = self.evidence, LOGS.get(self.trace.rstrip("?"))
        logs = logarithms(evidence.zeros)
        scales = [LINEAR] * (evidence.share(-np.inf, 0) < 0.05 and evidence.lowest > -np.inf)
        scales += [s for s in logs if s.base == 2 or s.undo(evidence.top) < _MOST_EXPRESSION]
        if shown := self._shown_by_landmarks(scales):
            return [scale for scale in scales if scale.base == shown.base]
        if recorded and evidence.lowest >= 0 and recorded.undo(evidence.top) < _MOST_EXPRESSION:
            return [recorded] if self.trace in LOGS else [recorded, *scales]
        default = next((scale for scale in scales if not self._is_too_flat(scale)), logs[0])
        return [default, *scales]

    def _shown_by_landmarks(self, scales: list[Scale]) -> Scale | None:
        """Find the scale on which steady genes differ as usual. Bases are 1.44-fold apart."""
        evidence = self.evidence
        fits = {s: found for s in scales if (found := evidence.compare(s)) and found.is_lifelike}
        for scale, found in sorted(fits.items(), key=lambda f: abs(np.log(f[1].steepness))):
            # On too large a base a flat array is as steep as TPM, but has far too high a total.
            may_be_tpm = found.is_like_sequencing and np.median(evidence.totals(scale)) < A_MILLION
            if evidence.has_zeros or may_be_tpm or found.is_of_reads:
                return scale if found.is_as_steep else None
            # Arrays vary in steepness, so there the range must rule out the other bases.
            if scale.base == 2 and found.likeness > 0.5 and evidence.top > _ABOVE_LN_OF_ARRAYS:
                return scale
        return None

    def _is_too_flat(self, scale: Scale) -> bool:
        if scale.base and (found := self.evidence.compare(scale)) and found.is_lifelike:
            return found.steepness < _LEAST_STEEPNESS
        middle, high = scale.undo(np.array([self.evidence.middle, self.evidence.high]))
        return bool(high < _LEAST_SPREAD * middle)

    def _is_stabilized(self, scale: Scale) -> bool:
        """Tell vst and rlog from logarithms of counts, whose low end is near zero and noisy."""
        evidence = self.evidence
        # Without its lowest counts, a vst is as flat as natural logarithms are.
        if scale.base not in (2, np.e) or scale.name == "vst" or abs(evidence.lowest) < 1e-6:
            return False
        is_vouched_for = scale.base == 2 or scale in (self.stated, LOGS.get(self.trace))
        if evidence.high < 10 or (is_vouched_for and evidence.steps(scale).are_even):
            return False
        if evidence.lowest < 1.25 and not (scale.base == 2 and evidence.are_low_counts_steady()):
            return False
        return bool((found := evidence.compare(scale)) and found.is_of_reads)

    def _differ(self, one: Scale, other: Scale) -> bool:
        """Tell whether two readings of some sample differ by more than a factor."""
        values = self.evidence.all_rows[:, self.evidence.matched]
        values = np.where(values < NEVER_A_LOG, values, np.nan)
        a, b = (np.fmax(scale.undo(values), 0) for scale in (one, other))
        a, b = (x / (x.mean(axis=1, keepdims=True) + 1e-300) for x in (a, b))
        return bool(np.mean(abs(a - b) / (a + b + 1), axis=1).max() > _HARMLESS)

    def _refuse_centred(self) -> None:
        evidence, is_centred = self.evidence, self.trace == "scaled"
        if -np.inf < evidence.lowest < 0:
            negative, base = evidence.share(-np.inf, 0), (self.stated or LINEAR).base or 2
            low, middle, high = np.quantile(np.concatenate(evidence.ordered), [0.25, 0.5, 0.75])
            is_centred |= negative > 0.2 and abs(middle) < 1 and (high - low) * np.log2(base) < 3
            is_centred |= negative > 0.4 and evidence.high >= NEVER_A_LOG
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
    pairs = {(a, b): (a.base, b.base) for a, b in product(mixture.candidates, signature.candidates)}
    if len(pairs) > 1:
        misfits = {pair: _misfit(*linear_pair(*pair), pair[0]) for pair in pairs}
        best = min(pairs, key=misfits.__getitem__)
        rival = min((misfits[pair] for pair in pairs if pairs[pair] != pairs[best]), default=np.inf)
        if misfits[best] < 0.05 and rival > 3 * misfits[best] + 1e-9:
            log.note("The units are those under which the signature explains the samples.")
            return best
    return mixture.answer(log), signature.answer(log)


def _misfit(X: Array, Y: Array, scale: Scale) -> float:
    """Return the share of variance, on the file's scale, that the signature leaves unexplained."""
    shares = []
    for y in np.maximum(Y[:3], 0):
        x, y = np.maximum(X[~np.isnan(y)], 0), y[~np.isnan(y)]
        if len(y) > 2 * X.shape[1] and np.ptp(y) > 0 and x.max() > 0:
            weights = (x.max(axis=1) / x.max() + 1e-9) ** -0.5
            fitted = x @ np.linalg.lstsq(x * weights[:, None], y * weights, rcond=None)[0]
            written, fitted = scale.redo(y), scale.redo(np.maximum(fitted, y.min()))
            shares.append(np.mean((written - fitted) ** 2) / (written.var() or 1))
    return float(np.median(shares)) if shares else np.inf
