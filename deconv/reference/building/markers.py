"""Choose a signature's genes from replicate profiles of sorted samples."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from deconv.io.table import Array
from deconv.messages import InputError, Log, listing

IGNORED, MEMBER, COMPARED = 0, 1, 2  # As in CIBERSORT's class file.
_SIZES = range(50, 151, 10)
LEAST_FOLD = 2.0
_MOST_Q, _FEW = 0.3, 5


def choose_markers(
    replicates: pd.DataFrame,
    roles: pd.DataFrame,
    log: Log,
    size: int | None = None,
    *,
    average: Callable[..., Array],
) -> tuple[pd.DataFrame, dict[str, object]]:
    """Keep each type's most specific genes, as many as give the lowest condition number.

    ``replicates`` is genes by samples, linear; ``roles`` is types by samples. The median level is
    added to both sides of a fold change, so that genes that are barely there do not look specific.
    Returns the profiles, and facts.
    """
    if size is not None and size < 1:
        raise InputError(f"--markers must be 1 or more, not {size}.")
    if len(roles) < 2:
        raise InputError(
            f"A signature needs two cell types or more, and has {listing(roles.index)}."
        )
    values, codes = replicates.to_numpy(), roles.to_numpy()
    means = np.column_stack([average(values[:, own == MEMBER], axis=1) for own in codes])
    floor = float(np.median(means[means > 0]))
    specific, ranked = {}, {}
    for k, name in enumerate(roles.index):
        passes = _q_values(values, floor, codes[k], name, log) < _MOST_Q
        folds = (means[:, k] + floor) / (_two_highest_rivals(values, codes, k, average) + floor)
        lists = [_best_first(fold, passes & (fold >= LEAST_FOLD)) for fold in folds]
        # Genes that it shares with one sibling come next. They measure the pair's sum.
        specific[name], ranked[name] = lists[0], pd.unique(np.concatenate(lists))
    check_counts(specific, log)

    def chosen(most: int) -> np.ndarray:
        return np.unique(np.concatenate([genes[:most] for genes in ranked.values()]))

    condition, size = min(
        (np.linalg.cond(means[chosen(n)]), n) for n in ([size] if size else _SIZES)
    )
    counts = {name: min(len(genes), size) for name, genes in specific.items()}
    profiles = pd.DataFrame(means, replicates.index, roles.index).iloc[chosen(size)]
    log.note(
        f"Kept {len(profiles):,} genes, up to {size} a cell type, with a condition number of "
        f"{condition:.3g}."
    )
    return profiles, {"markers": counts, "condition_number": min(float(condition), 1e300)}


def _two_highest_rivals(
    values: Array, codes: np.ndarray, k: int, average: Callable[..., Array]
) -> Array:
    """Return each gene's two highest levels in other types. Samples of no type are one more."""
    groups = np.vstack([codes == MEMBER, (codes != MEMBER).all(axis=0)]) & (codes[k] == COMPARED)
    levels = [average(values[:, group], axis=1) for group in groups if group.any()]
    return np.sort(levels, axis=0)[::-1][:2]


def _best_first(fold: Array, passes: np.ndarray) -> np.ndarray:
    genes = np.flatnonzero(passes)
    return genes[np.argsort(-fold[genes], kind="stable")]


def _q_values(values: Array, floor: float, codes: np.ndarray, name: str, log: Log) -> Array:
    """Test a type's replicates against the rest, in logarithms."""
    import scanpy as sc

    if min((codes == MEMBER).sum(), (codes == COMPARED).sum()) < 2:
        log.warn(f"{name!r} or its rivals have no replicates, so its markers are untested.")
        return np.zeros(len(values))
    used = codes != IGNORED
    adata = sc.AnnData(np.log1p(values[:, used].T / floor))
    adata.obs["role"] = pd.Categorical(np.where(codes[used] == MEMBER, "member", "rest"))
    with warnings.catch_warnings(action="ignore"):  # About constant genes, which fail the test.
        sc.tl.rank_genes_groups(adata, "role", groups=["member"], method="t-test")
    found = sc.get.rank_genes_groups_df(adata, "member").set_index("names")
    return np.asarray(found["pvals_adj"][adata.var_names])


def check_counts(ranked: dict[str, np.ndarray], log: Log) -> None:
    """Name the types with few markers of their own, and refuse a signature with next to none."""
    few = [name for name, genes in ranked.items() if len(genes) < _FEW]
    problem = (
        f"{listing(few, 25)} have no markers, or fewer than {_FEW}: genes at least "
        f"{LEAST_FOLD:g} times as high as in every other type."
    )
    if sum(map(len, ranked.values())) < max(3, len(ranked)):
        raise InputError(f"{problem} Check the labels, or merge types that are alike.")
    if few:
        log.warn(f"{problem} Their proportions will be unreliable: merge them with a similar type.")
