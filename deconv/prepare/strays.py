"""Columns of numbers that are not samples, and that their names did not give away on reading."""

import re

import numpy as np

from deconv.io.columns import are_statistics, plain
from deconv.io.table import Array, Labels
from deconv.messages import Log, listing
from deconv.prepare.genes.matching import Matcher
from deconv.prepare.matrix import Matrix
from deconv.prepare.scan import WHOLE_TRANSCRIPTOME, Mask, Scan

_SUMMARY = re.compile(r"(row)?(means?|average|avg|medians?|sums?|stdev|variance)(expr.*)?")
_UNRELATED, _RELATED = 0.2, 0.45


def scan_samples(
    matrix: Matrix, matcher: Matcher, log: Log, progress: bool = False
) -> tuple[Matrix, Scan]:
    """Scan a matrix. If some of its samples are none, name them and scan it without them."""
    scan = matrix.scan(matcher, progress)
    names = scan.samples[: len(scan.sketch)]
    summaries = [bool(_SUMMARY.fullmatch(plain(name))) for name in names]
    strays = np.logical_or(summaries, are_statistics(names))
    if (~strays).sum() > 1:
        stems = np.array([re.split(r"[\W\d_]", name)[0] for name in names])[~strays]
        strays[~strays] = _are_not_expression(scan.sketch[~strays], stems, len(scan.genes.names))
    if strays.all() or not strays.any():
        return matrix, scan
    log.warn(
        f"{matrix.table.name}: {listing(np.array(names)[strays], 10)} look like statistics or "
        "annotation, by name or by value, and were left out. If they are samples, run them alone."
    )
    kept = np.delete(np.arange(len(scan.samples)), np.flatnonzero(strays))
    matrix = matrix.part(kept, Labels(scan.samples), of_genes=False)
    return matrix, matrix.scan(matcher, progress)


def _are_not_expression(values: Array, stems: np.ndarray, n_genes: int) -> Mask:
    """Tell which of some samples by genes are unlike the others in a way that no sample is."""
    ordered = np.sort(np.where(values == -np.inf, np.nan, values), axis=1)
    last = np.maximum(np.sum(~np.isnan(ordered), axis=1) - 1, 0)
    ranks = (last[:, None] * np.array([0.01, 0.25, 0.7, 0.8, 0.99])).astype(int)
    lowest, quartile, middle, upper, highest = np.take_along_axis(ordered, ranks, axis=1).T
    varies = upper > lowest  # A failed library is a sample all the same.
    if last.max() < 20:
        return np.zeros(len(values), bool)

    probabilities = varies & (lowest >= 0) & (upper > 0.2) & (highest <= 1) & (highest > 0.8)
    probabilities &= bool((highest > 4).any())
    rest = varies & ~probabilities
    agreement = _agreement((values > middle[:, None]) & rest[:, None])
    unrelated, related = rest & (agreement < _UNRELATED), rest & (agreement > _RELATED)
    if related.sum() < max(unrelated.sum(), 2):
        return probabilities
    differences = unrelated & (quartile < 0) & bool((lowest[related] >= 0).all())
    if n_genes < WHOLE_TRANSCRIPTOME:  # At marker genes, real samples can be unrelated too.
        return probabilities | differences
    usual = ordered[np.argmax(agreement)]
    # A library of noise has genes without reads, or a name like the others'. A length has neither.
    for i in np.flatnonzero(unrelated & (lowest != 0) & ~np.isin(stems, stems[related])):
        differences[i] |= _distance(ordered[i], usual) > 0.2
    return probabilities | differences


def _agreement(are_high: Mask) -> Array:
    """Return each sample's correlation with the others, in which genes are high."""
    own = are_high - are_high.mean(axis=1, keepdims=True)
    others = own.sum(axis=0) - own
    sizes = np.sqrt(np.sum(own**2, axis=1) * np.sum(others**2, axis=1))
    return np.asarray(np.sum(own * others, axis=1) / np.maximum(sizes, 1e-9))


def _distance(one: Array, other: Array) -> float:
    """Return the Kolmogorov-Smirnov distance of two sorted samples."""
    one, other = one[~np.isnan(one)], other[~np.isnan(other)]
    points = np.r_[one, other]
    below = [np.searchsorted(sample, points, "right") / len(sample) for sample in (one, other)]
    return float(np.abs(below[0] - below[1]).max())
