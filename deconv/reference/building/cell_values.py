"""Find out what was done to single cells' counts, from the values themselves.

A cell's lowest values are one, two and three counts, whatever was done to them. So the right
inverse is the one that makes the next levels whole multiples of the lowest.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from deconv.io.single_cells import SingleCells
from deconv.io.table import Array
from deconv.messages import InputError, Log, listing

LINEAR = "linear"
_INVERSES: dict[str, Callable[[Array], Array]] = {
    LINEAR: lambda values: values,
    "natural logarithms": np.expm1,
    "logarithms to base 2": lambda values: np.expm1(values * np.log(2)),
    "logarithms to base 10": lambda values: np.expm1(values * np.log(10)),
    "square roots": np.square,
    "logarithms of logarithms": lambda values: np.expm1(np.expm1(values)),
}
_DISTORTED, _UNKNOWN = "transformed in some other way", "unknown"
_NEVER_A_LOG = 30
_USUAL_TOTALS = (1e4, 1e5, 1e6)
_READS = 8  # The median gene of a cell has 1 to 4 UMIs, and tens to hundreds of reads.
_NO_LENGTH_BIAS, _LENGTH_BIAS = -0.1, 0.1  # Correlations of log value with log length.
_SOME, _MOST = 0.1, 0.8


class Values(NamedTuple):
    """What the cells' values are."""

    undo: Callable[[Array], Array]
    are_normalized: bool
    are_umis: bool  # As opposed to reads, or to TPM from reads.
    are_reads: bool
    types_with_reads: list[str]  # Where only some cells are full-length reads.


def survey(source: SingleCells, types: pd.Series, lengths: Array, log: Log) -> Values:
    """Judge the cells whose positions are the index of ``types``."""
    cells = source.rows(types.index.to_numpy())
    if not (used := np.diff(cells.indptr) > 0).any():
        raise InputError("The cells have no counts.")
    cells, types = cells[used], types[used].reset_index(drop=True)
    _check_zeros_and_ones(source, cells)
    undo = _inverse(source, cells, types, log)
    cells.data = undo(cells.data)

    totals = np.ravel(cells.sum(axis=1))
    spread = totals.std() / totals.mean()
    kinds = pd.Series([_kind(cell.data, cells.shape[1]) for cell in _each(cells)])
    # Correction for ambient RNA leaves fractions too, but leaves the depths as uneven as they were.
    lost = kinds.str.contains("normalized") | ((kinds == "fractions") & (spread < 0.3))
    deep = kinds.str.contains("reads")
    if deep.any() and _length_bias(cells[deep.to_numpy()], lengths) < _NO_LENGTH_BIAS:
        deep[:] = False  # Sums of cells, or reads of one end.
    # Where normalized values show no single reads, only their rise with gene length is left.
    stepless = lost & kinds.isin(["normalized", "fractions"])
    if stepless.any() and _length_bias(cells[stepless.to_numpy()], lengths) > _LENGTH_BIAS:
        deep |= stepless
    are_reads = bool(deep.mean() > _MOST)
    mixed = [] if are_reads else _types_with(deep, types)
    are_normalized = bool(spread < 0.1 or _types_with(lost, types))
    are_umis = bool((deep | (kinds == "normalized")).mean() < _MOST)
    return Values(undo, are_normalized, are_umis, are_reads, mixed)


class _Cell(NamedTuple):
    genes: np.ndarray
    data: Array


def _each(cells: sparse.csr_matrix) -> list[_Cell]:
    ends = cells.indptr[1:-1]
    return list(map(_Cell, np.split(cells.indices, ends), np.split(cells.data, ends)))


def _types_with(flags: pd.Series, types: pd.Series) -> list[str]:
    """Name the types in which more than a few stray cells are flagged."""
    flagged = flags.groupby(types).agg(["mean", "sum"])
    return list(flagged.index[(flagged["mean"] > _SOME) & (flagged["sum"] >= 3)])


def _check_zeros_and_ones(source: SingleCells, cells: sparse.csr_matrix) -> None:
    lowest = np.mean(cells.data == cells.data.min())
    if lowest == 1:
        raise InputError(f"The cells' values only say if a gene was seen. {source.remedy()}")
    if lowest > 0.3 and cells.nnz == np.prod(cells.shape):
        raise InputError(f"The cells have a pseudocount in place of zeros. {source.remedy()}")


def _inverse(
    source: SingleCells, cells: sparse.csr_matrix, types: pd.Series, log: Log
) -> Callable[[Array], Array]:
    forms = pd.Series([_form(cell.data) for cell in _each(cells)])
    if (forms == _UNKNOWN).mean() > 0.5 and _is_scaled(source, cells):
        raise InputError(
            f"The cells are scaled data: each gene was divided by its spread. {source.remedy()}"
        )
    forms[(forms == _UNKNOWN) & (np.ravel(cells.max(axis=1).toarray()) > _NEVER_A_LOG)] = LINEAR
    found = [form for form in forms.value_counts().index if _types_with(forms == form, types)]
    found = [form for form in found or forms.mode()[:1] if form != _UNKNOWN]
    if found[:1] == [_DISTORTED]:
        raise InputError(
            "The cells' values are neither counts nor their logarithms. They may have been "
            f"normalized and logged twice. {source.remedy()}"
        )
    if len(found) > 1:
        raise InputError(
            f"Some cells' values are {found[0]} and others' are {found[1]}, among them cells of "
            f"{listing(_types_with(forms == found[1], types))}. {source.remedy()}"
        )
    form = found[0] if found else _stated_form(source, cells.data.max())
    if form != LINEAR:
        log.note(f"The cells' values are {form}, which were undone.")
    return _INVERSES[form]


def _form(values: Array) -> str:
    """Tell what one cell's values are, if they show it."""
    if (values == np.rint(values)).all():
        return LINEAR
    levels, has_steps = np.unique(values)[:3], _has_steps(values)
    with np.errstate(all="ignore"):  # The wrong inverse may overflow.
        if len(levels) == 3:
            ratios = np.array([undo(levels[1:]) / undo(levels[:1]) for undo in _INVERSES.values()])
            whole = np.clip(np.rint(ratios), [2, 3], [5, 20])
            misses = np.nan_to_num(np.abs(ratios - whole).max(axis=1), nan=np.inf)
            if misses.min() < (0.06 if has_steps else 0.001):  # Text may have been rounded.
                return list(_INVERSES)[misses.argmin()]
            if has_steps:
                return _DISTORTED
        for form, undo in _INVERSES.items():
            if np.isclose(undo(values).sum(), _USUAL_TOTALS, rtol=0.005).any():
                return form
    return _UNKNOWN


def _has_steps(values: Array) -> bool:
    """Tell whether many genes have the lowest value, as many have one UMI."""
    return bool(np.sum(values == values.min()) >= max(0.2 * len(values), 20))


def _is_scaled(source: SingleCells, cells: sparse.csr_matrix) -> bool:
    """Read the trace that scanpy leaves, or see that faint and strong genes vary alike."""
    if "std" in source.var:
        return True
    common = cells[:, cells.getnnz(axis=0) > 0.05 * cells.shape[0]]
    spreads = np.sqrt(np.abs(common.power(2).mean(axis=0) - np.square(common.mean(axis=0))))
    return bool(common.shape[1] and np.mean(np.abs(spreads - 1) < 0.25) > _MOST)


def _stated_form(source: SingleCells, highest: float) -> str:
    bases = {None: "natural logarithms", 2: "logarithms to base 2", 10: "logarithms to base 10"}
    stated = source.adata.uns.get("log1p")
    if stated is None or stated.get("base") not in bases:
        raise InputError(
            f"The cells' values are fractions up to {highest:.3g}, and may be logarithms. "
            + source.remedy()
        )
    return bases[stated.get("base")]


def _kind(values: Array, n_genes: int) -> str:
    """Tell what one cell's linear values count."""
    lowest, median = values.min(), np.median(values)
    if np.isclose(values, np.rint(values), rtol=1e-4).mean() > 0.5 and not (
        _has_steps(values) and lowest > 1.5
    ):
        kind, step = "counts", 1.0
    elif _has_steps(values) or np.isclose(np.unique(values)[:2].max(), 2 * lowest, rtol=1e-3):
        kind, step = "normalized counts", lowest
    else:
        return "fractions" if median < _READS / 2 else "normalized"
    # Amplification gives a gene many reads or none. Depth alone would leave few genes at zero.
    is_amplified = median >= _READS * step and 100 <= len(values) < 0.7 * n_genes
    return kind.replace("counts", "reads") if is_amplified else kind


def _length_bias(cells: sparse.csr_matrix, lengths: Array) -> float:
    """Return the correlation of log value with log length, or NaN if the lengths are unknown."""
    pairs = pd.DataFrame({"value": cells.data, "length": lengths[cells.indices]})
    return float(np.log(pairs).corr().iloc[0, 1])
