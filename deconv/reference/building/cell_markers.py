"""Choose a signature's genes from profiles of single cells.

Bulk RNA differs from the cells gene by gene, so many moderate markers serve better than a few
strong ones.
"""

import numpy as np
import pandas as pd

from deconv.io.table import Array
from deconv.messages import InputError, Log
from deconv.reference.building.markers import LEAST_FOLD, check_counts

_MOST_PER_TYPE, _MOST_RIVALS = 300, 10
_FLOOR = 20.0  # Per million, added to both sides of a fold change.
_LEAST_Z, _LEAST_T = 4.0, 2.0  # Against the chance of counting, and between replicates.
_CLEAR_FOLD = 8.0  # A gene this specific is likely to be faint in cells that were never seen.
_EVEN_GENES, _LEAST_EVEN_GENES, _LEAST_EVENNESS = 1000, 10, 0.3


def choose_cell_markers(
    replicates: pd.DataFrame, step: pd.Series, size: int | None, malignant: str | None, log: Log
) -> tuple[pd.DataFrame, dict[str, int]]:
    """Return the profiles of the chosen genes, and how many markers of its own each type has.

    ``replicates`` is genes by replicates, per million, with the ``type`` in the columns' index.
    ``step`` is what one count adds to each type's profile.
    """
    if size is not None and size < 1:
        raise InputError(f"--markers must be 1 or more, not {size}.")
    size = size or _MOST_PER_TYPE
    profiles = replicates.T.groupby("type").mean().T
    means, by_chance = profiles.to_numpy(), step[profiles.columns].to_numpy() / 4
    # The square root of a count has the same variance at every level.
    scatter = np.sqrt(replicates).T.groupby("type").sem().fillna(0).T.to_numpy() ** 2
    descending = np.argsort(-means, axis=1, kind="stable")

    ranked, own = {}, {}
    for k, name in enumerate(profiles):
        if name == malignant:
            continue
        rivals = descending[descending != k].reshape(len(means), -1)[:, :_MOST_RIVALS]
        level, theirs = means[:, [k]], np.take_along_axis(means, rivals, axis=1)
        gaps, folds = np.sqrt(level) - np.sqrt(theirs), (level + _FLOOR) / (theirs + _FLOOR)
        passes = (
            (folds >= LEAST_FOLD)
            & (gaps > _LEAST_Z * np.sqrt(by_chance[k] + by_chance[rivals]))
            & (gaps > _LEAST_T * np.sqrt(scatter[:, [k]] + np.take_along_axis(scatter, rivals, 1)))
        )
        if malignant is not None:
            passes &= level + _FLOOR > _CLEAR_FOLD * (profiles[[malignant]].to_numpy() + _FLOOR)
        ranked[name] = _most_specific_first(folds, passes)[:size]
        own[name] = ranked[name][passes[ranked[name], 0]]
    check_counts(own, log)

    chosen = np.unique(np.concatenate(list(ranked.values())))
    if malignant is not None:
        even = np.setdiff1d(_even_genes(profiles, malignant), chosen)
        profiles.loc[profiles.index[even], malignant] = means[even].mean(axis=1)
        chosen = np.union1d(chosen, even)
        log.note(
            f"{malignant!r} has no markers, since each patient's differ. It is what the other "
            f"types leave unexplained of {len(even):,} genes that all cells express."
        )
    log.note(f"Kept {len(chosen):,} genes, up to {size} a cell type.")
    return profiles.iloc[chosen], {name: len(genes) for name, genes in own.items()}


def _most_specific_first(folds: Array, passes: np.ndarray) -> np.ndarray:
    """Order a type's own markers first, then those shared with one other type, with two, ..."""
    genes = np.flatnonzero(passes.any(axis=1))
    sharers = passes[genes].argmax(axis=1)
    return genes[np.lexsort([-folds[genes, sharers], sharers])]


def weak_markers(profiles: pd.DataFrame) -> list[str]:
    """Return the genes that cells outside the signature are likely to express too."""
    levels = np.sort(profiles.to_numpy(), axis=1)[:, ::-1] + _FLOOR
    return list(profiles.index[levels[:, 0] < _CLEAR_FOLD * levels[:, :3].min(axis=1)])


def _even_genes(profiles: pd.DataFrame, malignant: str) -> np.ndarray:
    """Return the genes that are most alike in all types, and not faint."""
    typical = np.minimum(profiles.median(axis=1), profiles[malignant])
    evenness = (typical / (profiles.max(axis=1) + _FLOOR)).to_numpy()
    genes = np.argsort(-evenness, kind="stable")[:_EVEN_GENES]
    genes = genes[evenness[genes] > _LEAST_EVENNESS]
    if len(genes) < _LEAST_EVEN_GENES:
        raise InputError(
            "--malignant needs genes that all types express, and these cells have next to none. "
            "Give the counts of all genes."
        )
    return genes
