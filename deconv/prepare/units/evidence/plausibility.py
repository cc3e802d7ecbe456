"""How much values look like real expression, if they are read on a given scale."""

from typing import NamedTuple

import numpy as np

from deconv.io.table import Array
from deconv.prepare.scan import WHOLE_TRANSCRIPTOME
from deconv.prepare.units.evidence.samples import A_MILLION, Evidence
from deconv.prepare.units.scales import Scale


class Bell(NamedTuple):
    """A normal distribution."""

    mean: float
    sd: float

    def __call__(self, value: float) -> float:
        """Return the density, but for a constant."""
        return float(np.exp(-0.5 * ((value - self.mean) / self.sd) ** 2) / self.sd)


class Kind(NamedTuple):
    """A kind of data, and what it looks like."""

    quantities: tuple[str, ...]
    share_with_zeros: float
    share_without: float
    low_end: Bell  # log2 of the 2nd percentile, if there are no zeros.
    level: Bell  # log2 of the 98th percentile.
    steepness: Bell  # Its logarithm.
    likeness: Bell
    ceiling: float = np.inf  # log2 of a value that hardly any gene exceeds.


_SEQUENCED = Bell(0, 0.07), Bell(0.82, 0.08)
_ON_ARRAYS = Bell(-0.2, 0.18), Bell(0.62, 0.1)
_COUNTED = ("counts", "umi")
_ARRAYS = (  # As scanners give them, and on any other scale.
    Kind((), 0.03, 0.7, Bell(4, 2.2), Bell(12, 1.7), *_ON_ARRAYS, ceiling=16),
    Kind((), 0.001, 0.02, Bell(1, 8), Bell(10, 8), *_ON_ARRAYS),
)
_KINDS = (
    # Per million; as counted; and on any other scale.
    Kind(("tpm", "fpkm", *_COUNTED), 0.55, 0.15, Bell(-1.5, 2), Bell(7.7, 1.7), *_SEQUENCED),
    Kind(_COUNTED, 0.3, 0.1, Bell(3, 2.5), Bell(13, 1.8), *_SEQUENCED),
    Kind(("fpkm", *_COUNTED), 0.12, 0.05, Bell(1, 8), Bell(10, 8), *_SEQUENCED),
    *_ARRAYS,
)
_SPREAD = 4.0  # log2 of the 98th percentile over the 70th.
_ZIPF = 0.8  # Above that, the gene of rank r has a level of about r to minus this power.
_ANYTHING = 1e-6  # Among readings that are all unlike real data, none may win.


def plausibility(
    evidence: Evidence, scale: Scale, quantity: str | None, blend: Array | None
) -> float:
    """Return a likelihood, to be compared with those of the other scales."""
    return _ANYTHING + sum(_likelihoods(evidence, scale, quantity, blend).values())


def looks_like_array(evidence: Evidence, scale: Scale) -> bool:
    """Tell whether the values are more like intensities than like any kind of sequencing."""
    is_whole = evidence.values.shape[1] >= WHOLE_TRANSCRIPTOME
    if is_whole and np.median(evidence.totals(scale)) < A_MILLION:
        return False  # An array's background alone comes close to that.
    found = _likelihoods(evidence, scale, None, None)
    return 2 * sum(found[kind] for kind in _ARRAYS) > sum(found.values())


def _likelihoods(
    evidence: Evidence, scale: Scale, quantity: str | None, blend: Array | None
) -> dict[Kind, float]:
    """Return the likelihood of each kind of data that may be the stated quantity."""
    low, middle, high, top = np.log2(np.clip(scale.undo(evidence.percentiles), 1e-9, None))
    n_genes = len(evidence.ordered[0])
    usual_tail = _ZIPF * np.log2((0.02 * n_genes + 1) / (0.001 * n_genes + 1.5) + 1)
    tail = Bell(np.log(usual_tail + 0.5), 0.35)(np.log(np.median(top - high) + 0.5))
    comparison = evidence.compare(scale)
    spread = _likelihood_of_spread(np.median(high - middle), n_genes, blend)
    found = {}
    for kind in (k for k in _KINDS if quantity in (None, "linear", *k.quantities)):
        shape = spread
        if comparison and comparison.is_lifelike:
            shape = kind.steepness(np.log(comparison.steepness))
            shape *= kind.likeness(comparison.likeness) / 4
        share = kind.share_with_zeros
        if not evidence.has_zeros:
            share = kind.share_without * 3 * kind.low_end(np.median(low))
        level = kind.level(np.median(high)) * Bell(0, 1)(max(np.median(top) - kind.ceiling, 0))
        found[kind] = share * level * shape * tail
    return found


def _likelihood_of_spread(spread: float, n_genes: int, blend: Array | None) -> float:
    """Allow a table that is cut to a signature's genes to be like a tissue, or like the blend."""
    usual = [_SPREAD]
    if blend is not None and (ends := np.quantile(blend, [0.7, 0.98])).min() > 0:
        usual.append(max(np.log2(ends[1] / ends[0]), 1))
    doubt = np.sqrt(0.2**2 + 2.5 / n_genes)
    return float(np.mean([Bell(np.log(own), doubt)(np.log(spread + 1e-9)) for own in usual]))
