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


def on_typical_scale(mixture: Mixture, typical: pd.Series, wanted: pd.Index) -> tuple[Array, bool]:
    """Return samples by the wanted genes, NaN where missing, and whether they came from arrays.

    ``typical`` has a tumour's TPM of every protein-coding gene. Sequenced samples get its total
    over the genes they have. Arrays have no scale, so they get its values, in their own order.
    """
    source, old = mixture.matrix.table.name, mixture.matcher
    best = best_hits(Matcher(list(typical.index), old.species, old.gene_map).hits(mixture.labels))
    found = [hits for _, hits in sorted(best.items()) if hits[0].rank < AMBIGUOUS]
    if len(found) < _LEAST_GENES:
        raise InputError(
            f"{source} has only {len(found):,} protein-coding genes, as a gene panel does, so the "
            f"total that shares of the tumour refer to is unknown. --tumour needs the whole "
            f"transcriptome (at least {_LEAST_GENES:,} genes). Without --tumour you get shares "
            "among leukocytes."
        )
    typical = typical.iloc[[hits[0].gene for hits in found]]
    rows = [[hit.row for hit in hits] for hits in found]
    are_parts = [all(hit.is_part for hit in hits) for hits in found]
    blocks = (
        merged(mixture.units.rates(block, slice(None)), rows, are_parts)
        for block in mixture.matrix.sample_blocks()
    )
    is_array = mixture.units.is_array
    rescale, places = _rank_mapped if is_array else _to_total, typical.index.get_indexer(wanted)
    rescaled = (rescale(Y, typical.to_numpy(), places) for Y in blocks)
    return stacked(np.where(places < 0, np.nan, Y) for Y in rescaled), is_array


def _to_total(Y: Array, typical: Array, places: np.ndarray) -> Array:
    totals, expected = np.nansum(Y, axis=1), np.where(np.isnan(Y), 0, typical).sum(axis=1)
    return np.asarray(Y[:, places] * (expected / np.where(totals > 0, totals, 1))[:, None])


def _rank_mapped(Y: Array, typical: Array, places: np.ndarray) -> Array:
    mapped = np.full(Y.shape, np.nan)
    for sample, row in zip(Y, mapped):
        present = ~np.isnan(sample)
        _, place, ties = np.unique(sample[present], return_inverse=True, return_counts=True)
        row[present] = np.sort(typical[present])[ties.cumsum() - (ties + 1) // 2][place]
    return mapped[:, places]
