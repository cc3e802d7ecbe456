"""Put samples on one scale, which neither their depth nor a few huge genes can move."""

import zlib

import numpy as np
import pandas as pd

from deconv.io.table import Array
from deconv.messages import Log, listing
from deconv.prepare.profiles import Profiles
from deconv.prepare.scan import WHOLE_TRANSCRIPTOME

_MOST_GENES, _LEAST_GENES = 4000, 100
_HUGE = 0.01  # Of any one sample's total.
_SPREAD = 0.3  # The usual standard deviation of ln(the steady genes' level) between cell types.


def sizes_of(profiles: Profiles, shares: pd.DataFrame, groups: pd.Series | None, log: Log) -> Array:
    """Return what each sample of ``shares`` is divided by. Their geometric mean is 1.

    An empty sample gets NaN, which makes its values missing.
    """
    columns = pd.Index(profiles.samples).get_indexer(shares.index)
    totals, some = _totals_and_some_genes(profiles, columns)
    some = some[(some > 0).sum(axis=1) >= 0.9 * (totals > 0).sum()]
    if len(some) < _LEAST_GENES:
        log.warn(
            f"Only {len(some)} genes are expressed throughout, too few to put the samples on one "
            "scale, so a deeper sample looks higher in all of them. Give the whole table, unless "
            "these values are normalized already."
        )
        return np.ones(len(shares))
    sizes = _steady_level(some)
    # The total of a panel rises with the cells that it is about, so it says nothing of depth.
    is_whole = len(profiles.genes) >= WHOLE_TRANSCRIPTOME
    depths = _ordinary_totals(profiles, columns, totals) if is_whole else np.ones(len(shares))
    codes = np.zeros(len(shares), int) if groups is None else pd.factorize(groups)[0]
    sizes /= _due_to_cells(sizes / np.where(depths > 0, depths, np.nan), shares.to_numpy(), codes)
    if len(empty := shares.index[np.isnan(sizes)]):
        log.warn(f"{listing(empty)}: zero or missing in most expressed genes, and left out.")
    sizes /= np.exp(np.nanmean(np.log(sizes)))
    log.note(
        "The samples were put on one scale, by their steadiest genes: they were divided by "
        f"{np.nanmin(sizes):.2f} to {np.nanmax(sizes):.2f}."
    )
    return sizes


def _totals_and_some_genes(profiles: Profiles, columns: np.ndarray) -> tuple[Array, Array]:
    # Chosen by name, so that the order of the rows does not matter.
    lots = np.array([zlib.crc32(name.encode()) for name in profiles.genes])
    is_chosen = lots <= np.sort(lots)[:_MOST_GENES][-1]
    totals, parts, start = np.zeros(len(columns)), [], 0
    for block in profiles.gene_blocks():
        own = block.take(columns, axis=1)
        totals += np.nansum(own, axis=0)
        parts.append(own[is_chosen[start : start + len(own)]].astype(np.float32))
        start += len(own)
    return totals, np.vstack(parts)


def _ordinary_totals(profiles: Profiles, columns: np.ndarray, totals: Array) -> Array:
    """Add up all but the genes that are huge in some sample."""
    blocks = (block.take(columns, axis=1) for block in profiles.gene_blocks())
    parts = (np.nansum(own[~(own > _HUGE * totals).any(axis=1)], axis=0) for own in blocks)
    return np.asarray(sum(parts))


def _steady_level(values: Array) -> Array:
    """Return each sample's level of the quarter of the genes that vary least, or NaN if none.

    A median of ratios finds those genes. It would be dragged along by genes that all change one
    way, and unlike a mean it is not linear in the shares.
    """
    is_filled = (values > 0).mean(axis=0) > 0.5
    own, levels = values[:, is_filled], np.full(len(is_filled), np.nan)
    logs, steady = np.log(np.where(own > 0, own, np.nan)), np.arange(len(own))
    usual = np.nanmean(logs, axis=1, keepdims=True)
    ratios, logs = own / np.exp(usual), logs - usual
    for _ in range(3):
        medians = pd.DataFrame(logs[steady]).median().to_numpy()
        steady = np.argsort(np.nanstd(logs - medians, axis=1))[: len(own) // 4]
    # No single value may carry a sample's mean.
    levels[is_filled] = pd.DataFrame(np.minimum(ratios[steady], 4 * np.exp(medians))).mean()
    return levels


def _due_to_cells(levels: Array, shares: Array, codes: np.ndarray) -> Array:
    """Return the part of the levels that the samples' make-up explains, which is no artefact.

    It is judged within the groups, so that nothing that sets a whole group apart is kept.
    """
    from scipy.optimize import least_squares  # Every use from Python imports this module.

    known = ~np.isnan(levels)
    members = (codes[known, None] == np.unique(codes[known])).astype(float)

    def residuals(logs: Array) -> Array:
        left = np.log(levels[known] / (shares[known] @ np.exp(logs)))
        return np.asarray(left - members @ (left @ members / members.sum(axis=0)))

    def with_pull(logs: Array, noise: float) -> Array:
        return np.append(residuals(logs) / noise, logs / _SPREAD)

    logs = np.zeros(shares.shape[1])
    for _ in range(4):
        logs = least_squares(with_pull, logs, args=(residuals(logs).std() + 1e-4,)).x
    return np.asarray(shares @ np.exp(logs))
