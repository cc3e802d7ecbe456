"""Put whole samples on the scale of a typical tumour, whatever they were measured with."""

import numpy as np
import pandas as pd

from deconv.io.spool import stacked
from deconv.io.table import Array
from deconv.messages import InputError
from deconv.prepare.genes.matching import Matcher, best_hits, merged
from deconv.prepare.genes.nomenclature import AMBIGUOUS
from deconv.prepare.mixture import Mixture

_LEAST_GENES = 5000
_UNEVENNESS = 0.87  # A single tumour's level, at the same total as the median of many.


def on_typical_scale(
    mixture: Mixture, typical: pd.Series, wanted: pd.Index, is_whole: bool
) -> Array:
    """Return samples by the wanted genes, with NaN where they are missing.

    ``typical`` has a tumour's TPM of every protein-coding gene. Sequenced samples get its level
    over the genes they have. Arrays have no scale, so they get its values, in their own order.
    """
    source, old = mixture.matrix.table.name, mixture.matcher
    best = best_hits(Matcher(list(typical.index), old.species, old.gene_map).hits(mixture.labels))
    found = [hits for _, hits in sorted(best.items()) if hits[0].rank < AMBIGUOUS]
    if is_whole and len(found) < _LEAST_GENES:
        raise InputError(
            f"{source} has only {len(found):,} protein-coding genes, as a gene panel does, so the "
            f"total that shares of the tumour refer to is unknown. --tumour needs the whole "
            f"transcriptome (at least {_LEAST_GENES:,} genes). --signature TME without --tumour "
            "gives shares among leukocytes."
        )
    typical = typical.iloc[[hits[0].gene for hits in found]]
    rows = [[hit.row for hit in hits] for hits in found]
    are_parts = [all(hit.is_part for hit in hits) for hits in found]
    blocks = (
        merged(mixture.units.rates(block, slice(None)), rows, are_parts)
        for block in mixture.matrix.sample_blocks()
    )
    rescale = _rank_mapped if mixture.units.is_array else _to_level
    places = typical.index.get_indexer(wanted)
    rescaled = (rescale(Y, typical.to_numpy(), places) for Y in blocks)
    return stacked(np.where(places < 0, np.nan, Y) for Y in rescaled)


def _to_level(Y: Array, typical: Array, places: np.ndarray) -> Array:
    """Compare sums of roots: a plain total hangs on a few huge genes, and on their lengths."""
    present, roots = ~np.isnan(Y), np.broadcast_to(np.sqrt(_UNEVENNESS * typical), Y.shape)
    found, expected = (own.sum(axis=1, where=present) for own in (np.sqrt(Y), roots))
    return np.asarray(Y[:, places] * np.square(expected / np.where(found > 0, found, 1))[:, None])


def _rank_mapped(Y: Array, typical: Array, places: np.ndarray) -> Array:
    mapped = np.full(Y.shape, np.nan)
    for sample, row in zip(Y, mapped):
        present = ~np.isnan(sample)
        _, place, ties = np.unique(sample[present], return_inverse=True, return_counts=True)
        row[present] = np.sort(typical[present])[ties.cumsum() - (ties + 1) // 2][place]
    return mapped[:, places]
