"""The steps that need every gene of every sample. Each goes through the blocks again."""

from collections.abc import Callable, Iterator

import numpy as np

from deconv.io.table import Array

Blocks = Callable[[], Iterator[Array]]


def quantile_normalized(blocks: Blocks) -> Blocks:
    """Give every sample the cohort's mean distribution. Ties take their average rank."""
    from scipy.stats import rankdata

    target, count = np.zeros(1), 0
    for block in blocks():
        grid = np.linspace(0, 1, block.shape[1])
        for sample in filter(_varies, block):
            ordered = np.sort(sample[~np.isnan(sample)])
            target = target + np.interp(grid, np.linspace(0, 1, len(ordered)), ordered)
            count += 1

    def normalized(sample: Array) -> Array:
        if not _varies(sample):
            return sample
        ranks = rankdata(sample, nan_policy="omit") - 1
        return np.asarray(np.interp(ranks / (np.sum(~np.isnan(sample)) - 1), grid, target / count))

    return lambda: (np.array([normalized(sample) for sample in block]) for block in blocks())


def sample_medians(blocks: Blocks) -> Array:
    """Return each sample's median over the genes that it has."""
    return np.array([median(sample) for block in blocks() for sample in block])


def median(sample: Array) -> float:
    """Return the median of the values that are present, or NaN."""
    present = sample[~np.isnan(sample)]
    return float(np.median(present)) if present.size else np.nan


def cohort_median(blocks: Blocks) -> float:
    """Return the exact median of all the values, which are not negative, without holding them."""

    def binned() -> Iterator[tuple[Array, np.ndarray]]:
        for block in blocks():
            values = np.abs(block[~np.isnan(block)])
            yield values, values.view(np.int64) >> 42  # The leading bits order as the values do.

    below = np.cumsum(sum(np.bincount(bins, minlength=1 << 21) for _, bins in binned()))
    middle = np.array([below[-1] - 1, below[-1]]) // 2
    low, high = np.searchsorted(below, middle, side="right")
    found = [
        np.unique(v[(bins >= low) & (bins <= high)], return_counts=True) for v, bins in binned()
    ]
    values, counts = map(np.concatenate, zip(*found))
    order = np.argsort(values)
    seen = np.cumsum(counts[order]) + (below[low - 1] if low else 0)
    return float(values[order][np.searchsorted(seen, middle, side="right")].mean())


def _varies(sample: Array) -> bool:
    return bool(np.fmax.reduce(sample) > np.fmin.reduce(sample))
