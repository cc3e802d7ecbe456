"""Tell whether values are logarithms, and of what base. docs/inputs.md states every rule."""

from collections.abc import Callable, Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

from deconv.io.table import Array
from deconv.messages import InputError, Log

WHOLE_TRANSCRIPTOME = 5000
_NEVER_A_LOG = 50
# Among so many genes, the highest log2 value is seldom below this.
_LEAST_LOG2 = ((WHOLE_TRANSCRIPTOME, 11.8), (400, 10), (0, 7))


class Scale(NamedTuple):
    """Values are ``log(x + offset)`` to a base, or linear if there is none."""

    name: str
    base: float | None = None
    offset: float = 0.0

    def undo(self, values: Array) -> Array:
        """Return the linear values."""
        if self.base is None:
            return values
        with np.errstate(over="ignore"):
            return np.expm1(values * np.log(self.base)) if self.offset else self.base**values

    def redo(self, linear: Array) -> Array:
        """Return linear values as they would stand in the file."""
        if self.base is None:
            return linear
        return np.asarray(np.log(np.maximum(linear + self.offset, 1e-9)) / np.log(self.base))


LINEAR = Scale("linear")
_BASES = {"log2": 2, "log2p1": 2, "ln": np.e, "log1p": np.e, "log10": 10, "log10p1": 10}
LOGS = {name: Scale(name, base, name.endswith(("p1", "1p"))) for name, base in _BASES.items()}


class Evidence:
    """One table's values, and what they show about their scale without the other table's help.

    ``first`` has a few samples with all their genes; ``matched`` has every sample.
    """

    def __init__(
        self, source: str, flag: str, declared: str, hint: str | None, first: Array, matched: Array
    ) -> None:
        self.source, self.flag, self.first = source, flag, first
        if np.isnan(first).all():
            self.first = first = matched[~np.isnan(matched).all(axis=1)][: len(first)]
        if not first.size:
            raise InputError(f"{source} has no values for the genes in common: all are missing.")
        self.highest = np.fmax(np.fmax.reduce(first, None), np.fmax.reduce(matched, None))
        self.lowest = np.fmin(np.fmin.reduce(first, None), np.fmin.reduce(matched, None))
        self._refuse_centred(hint if declared == "auto" else None)
        self.sure = self._settled(declared, hint)

    def candidates(self) -> list[Scale]:
        """List the scales that the values leave open."""
        return [self.sure] if self.sure else [LINEAR, *LOGS.values()]

    def guess(self, log: Log) -> Scale:
        """Go by the shape of the distribution, or refuse to."""
        if self.sure:
            return self.sure
        positive = self.first[self.first > 0]
        deviations = positive - positive.mean() if positive.size else np.zeros(1)
        skew = np.mean(deviations**3) / max(np.mean(deviations**2) ** 1.5, 1e-300)
        if not 0 <= self.lowest < 1:
            skew = 0.0  # Linear values this small would reach down to zero.
        is_whole = self.first.shape[1] >= WHOLE_TRANSCRIPTOME
        too_high = not is_whole and self.highest > 25 and -1 < self.lowest < 5
        if skew > (4 if is_whole else 1.6) or too_high:
            log.note(f"{self.source}: its values are small, but too skewed to be logarithms.")
            return LINEAR
        least_log2 = next(top for size, top in _LEAST_LOG2 if self.first.shape[1] >= size)
        if self.highest < least_log2 or (skew > 1.25 and not is_whole):
            raise InputError(
                f"{self.source}: cannot tell the units. Values from {self.lowest:.3g} to "
                f"{self.highest:.3g} could be linear, log2 or natural logarithms. Say which with "
                f"{self.flag} (linear, {', '.join(LOGS)})."
            )
        scale = self._with_offset(2)
        # Natural logarithms reach 11.5 on arrays, and 14 in deep sequencing, which has zeros.
        (log.warn if self.highest < (14.5 if scale.offset else 12.5) else log.note)(
            f"{self.source}: values up to {self.highest:.3g} were taken for {scale.name}. The base "
            f"is a guess: if it is wrong, say so with {self.flag}."
        )
        return scale

    def _settled(self, declared: str, hint: str | None) -> Scale | None:
        if declared in LOGS and self.highest > 2 * _NEVER_A_LOG:
            raise InputError(
                f"{self.source} has values up to {self.highest:.3g}, which cannot be {declared}. "
                f"Leave out {self.flag}, or say linear."
            )
        if declared != "auto":
            return LOGS.get(declared, LINEAR)
        if self.highest >= _NEVER_A_LOG or hint in ("tpm", "counts") or are_whole(self.first):
            return LINEAR
        if hint in LOGS:
            return LOGS[hint]
        scales = [self._with_offset(base) for base in (2, np.e, 10)]
        for test in (look_like_counts, _have_round_totals):
            if len(passing := [s for s in scales if test(s.undo(self.first))]) == 1:
                return passing[0]
        spreads = sorted((_spread_of_totals(scale.undo(self.first)), scale) for scale in scales)
        return spreads[0][1] if spreads[0][0] < min(1e-3, spreads[1][0] / 10) else None

    def _with_offset(self, base: float) -> Scale:
        # Plain logarithms that came this close to zero would also cross it.
        offset = 0 <= self.lowest < 1
        return next(scale for scale in LOGS.values() if scale[1:] == (base, offset))

    def _refuse_centred(self, hint: str | None) -> None:
        is_centred = hint == "scaled" and not are_whole(self.first)
        if self.lowest < 0:
            values = self.first[~np.isnan(self.first)]
            share, (low, middle, high) = np.mean(values < 0), np.quantile(values, [0.25, 0.5, 0.75])
            around_zero = share > 0.2 and abs(middle) < 1 and high - low < 3
            is_linear = self.highest >= _NEVER_A_LOG
            is_centred |= hint in LOGS or bool(share > 0.4 if is_linear else around_zero)
        if is_centred:
            raise InputError(
                f"{self.source} holds z-scores, log ratios or other centred or scaled values "
                f"(from {self.lowest:.3g} to {self.highest:.3g}), which cannot be unmixed. Give "
                "the expression values from before that step: TPM, counts or intensities."
            )


def choose_scales(
    mixture: Evidence,
    signature: Evidence,
    linear_pair: Callable[[Scale, Scale], tuple[Array, Array]],
    log: Log,
) -> tuple[Scale, Scale]:
    """Take the pair of scales under which the signature all but explains the samples, or guess."""
    pairs = list(product(mixture.candidates(), signature.candidates()))
    if len(pairs) > 1:
        misfits = sorted((_misfit(*linear_pair(*pair), pair[0]), pair) for pair in pairs)
        least, best = misfits[0]
        rivals = (misfit for misfit, pair in misfits if _bases(pair) != _bases(best))
        if least < 0.02 and next(rivals) > 3 * least + 1e-9:
            log.note("The units are those under which the signature explains the samples.")
            return best
    return mixture.guess(log), signature.guess(log)


def are_whole(values: Array) -> bool:
    """Tell whether all values are whole numbers or missing."""
    return not (np.abs(values - np.rint(values)) > 0).any()


def look_like_counts(values: Array) -> bool:
    """Allow for the digits that were lost when the logarithms were written."""
    small = values[(values > 1e-6) & (values < 12)]
    distinct = len(np.unique(np.rint(small)))
    return distinct > 5 and bool(np.abs(small - np.maximum(np.rint(small), 1)).max() < 0.05)


def _totals(values: Array) -> Array:
    totals = np.nansum(values, axis=1)
    return totals[np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)]


def have_tpm_totals(values: Array) -> bool:
    """Tell whether whole transcriptomes add up to a million, less a few genes that were removed."""
    totals = _totals(values)
    # An array's intensities may add up alike by chance, but none of them is near zero.
    fitting = (totals > 0.8e6) & (totals < 1.02e6) & (np.fmin.reduce(values, None) < 2)
    return values.shape[1] >= WHOLE_TRANSCRIPTOME and totals.size > 0 and bool(fitting.all())


def _have_round_totals(values: Array) -> bool:
    totals = _totals(values)
    exact = any(np.allclose(totals, target, rtol=0.002) for target in (1e4, 1e6))
    return totals.size > 0 and (exact or (len(totals) > 2 and have_tpm_totals(values)))


def _spread_of_totals(values: Array) -> float:
    totals = _totals(values)
    return float(totals.std() / totals.mean()) if len(totals) > 2 else np.inf


def _bases(scales: Iterable[Scale]) -> list[float | None]:
    return [scale.base for scale in scales]


def _misfit(X: Array, Y: Array, scale: Scale) -> float:
    """Return the share of variance, on the file's scale, that least squares leaves unexplained."""
    from scipy.optimize import nnls

    shares = []
    for y in Y:
        present = ~np.isnan(y)
        x, y = X[present], y[present]
        if len(y) > 2 * X.shape[1] and np.ptp(y) > 0 and x.max() > 0:
            weights = (np.abs(x).max(axis=1) / x.max() + 1e-9) ** -0.5
            x, size = x / x.max(), np.abs(y).max()
            coef = nnls(x * weights[:, None], y / size * weights, maxiter=10_000)[0]
            written = scale.redo(y)
            shares.append(
                np.mean((written - scale.redo(size * x @ coef)) ** 2) / (written.var() or 1)
            )
    return float(np.median(shares)) if shares else np.inf
