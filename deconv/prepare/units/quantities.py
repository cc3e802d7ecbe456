"""Tell what linear values count, and turn read counts into TPM."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from deconv.io import Labels
from deconv.io.table import Array
from deconv.messages import InputError, Log, listing
from deconv.prepare.genes.matching import Matcher
from deconv.prepare.units.logarithms import (
    WHOLE_TRANSCRIPTOME,
    are_whole,
    have_tpm_totals,
    look_like_counts,
)

# Long genes collect more reads. Among well-expressed genes, the correlation of log expression with
# log length is 0 to 0.15 in read counts, and -0.1 to -0.25 in TPM, arrays and UMI counts.
_NO_LENGTH_BIAS, _LENGTH_BIAS = -0.1, -0.04


class Quantity(NamedTuple):
    """What the values are, and what is done to them."""

    name: str
    description: str
    is_tpm: bool = False  # Once converted.
    per_million: bool = False
    lengths: Array | None = None


def find_quantity(
    source: str,
    stated: str | None,
    genes: Labels,
    first: Array,
    matched: Array,
    rows: list[int],
    matcher: Matcher,
    *,
    was_log: bool,
    signature_is_counts: bool,
    log: Log,
) -> Quantity:
    """Decide from what the user or the format stated, or else from the linear values."""
    is_whole = first.shape[1] >= WHOLE_TRANSCRIPTOME

    def length_bias() -> float:
        return _length_bias(first, lambda: matcher.bundled_lengths(genes, coding_only=True))

    if stated is None and (
        look_like_counts(first) if was_log else _all_counts(source, first, matched, log)
    ):
        stated = "counts"
        if signature_is_counts:
            log.warn(
                "The mixture and the signature both hold whole numbers, so neither was corrected "
                "for gene length. If only the mixture is read counts, pass --units counts."
            )
            return Quantity("linear", "whole numbers, used as they are")
        if genes.lengths is None and np.isnan(matcher.bundled_lengths(genes)[rows]).mean() > 0.5:
            log.warn(
                f"{source} holds whole numbers, but no gene lengths are known for its ids, or "
                "--gene-matching is exact. If they are read counts, give TPM instead."
            )
            return Quantity("linear", "whole numbers, used as they are")
        if genes.lengths is None and length_bias() < _NO_LENGTH_BIAS:
            log.warn(
                f"{source} holds whole numbers that do not rise with gene length, as UMI counts "
                "and rounded values do not. If they are read counts, pass --units counts."
            )
            stated = "umi"
        elif genes.lengths is None and not is_whole:
            log.warn(
                f"{source} holds whole numbers, which were taken for read counts, but has too few "
                "genes to check that. If they are UMI counts or rounded values, pass --units umi."
            )
    if stated == "counts":
        return _counts(source, genes, rows, matcher, is_whole)
    if stated in ("umi", "fpkm"):
        what = "counts that need no length correction" if stated == "umi" else "FPKM"
        return Quantity(stated, f"{what}, scaled to a million", is_whole, per_million=True)
    if stated is None and length_bias() > _LENGTH_BIAS:
        log.warn(
            f"In {source} long genes have higher values, as in CPM or normalized read counts. "
            "If that is what they are, pass --units counts to correct for gene length."
        )
    if stated == "tpm" or have_tpm_totals(first):
        return Quantity("tpm", "TPM", is_tpm=True)
    return Quantity("linear", "linear")


def _counts(
    source: str, genes: Labels, rows: list[int], matcher: Matcher, is_whole: bool
) -> Quantity:
    lengths = matcher.bundled_lengths(genes) if genes.lengths is None else genes.lengths
    known = lengths > 0
    if known[rows].mean() < 0.5:
        raise InputError(
            f"{source} holds read counts, but no gene lengths are known for its ids. Add a column "
            "'Length', or use --gene-matching resolve, or --units umi to skip the correction."
        )
    origin = "bundled human" if genes.lengths is None else "file's own"
    description = f"read counts, converted to TPM with the {origin} gene lengths"
    lengths = np.where(known, lengths, np.median(lengths[known]))
    return Quantity("counts", description, is_whole, True, lengths)


def _all_counts(source: str, first: Array, matched: Array, log: Log) -> bool:
    varies = np.fmax.reduce(matched, axis=1) > np.fmin.reduce(matched, axis=1)
    whole = np.array([are_whole(sample) for sample in matched])
    if whole[varies].any() and not whole.all():
        log.warn(
            f"In {source} the samples numbered {listing(np.flatnonzero(whole & varies) + 1)} hold "
            "whole numbers and the others do not. If those are read counts, run them by themselves."
        )
    return bool(whole.all()) and are_whole(first) and not (first < 0).any()


def _length_bias(first: Array, lengths_of_genes: Callable[[], Array]) -> float:
    """Return NaN if there are too few genes to tell."""
    if first.shape[1] < WHOLE_TRANSCRIPTOME:
        return np.nan
    levels, lengths = np.nansum(first, axis=0), lengths_of_genes()
    known = lengths > 0
    if known.sum() < WHOLE_TRANSCRIPTOME:
        return np.nan
    high = known & (levels > max(np.median(levels[known]), 0))
    if high.sum() < 1000 or np.ptp(levels[high]) == 0:
        return np.nan
    return float(np.corrcoef(np.log(levels[high]), np.log(lengths[high]))[0, 1])
