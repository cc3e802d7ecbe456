"""Proportions as users hold them: a result, an AnnData, a DataFrame, or any table of a run's."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from deconv.io.columns import plain
from deconv.io.containers.frames import as_text
from deconv.io.kinds import CellsLike, is_anndata, is_path
from deconv.io.side.cells import heads_names, is_counter, opened, read_sheet, stored_element
from deconv.io.side.values import as_numbers, holds_numbers, without_missing
from deconv.io.source import Source
from deconv.io.table import told_apart
from deconv.messages import InputError, Log, listing
from deconv.reference.catalogue import catalogue, named_metadata
from deconv.results.run import COMPARTMENTS, Run, lineage_sums
from deconv.results.stored import read_run

_FIT_STATISTIC = re.compile(r"pvalue|(pearson)?correlation|rmse|absolutescore.*")
_ROUNDING = 0.02


class Proportions(NamedTuple):
    """Samples by cell types, and what is known about them."""

    table: pd.DataFrame  # A row adds up to 1, or is NaN.
    scores: pd.DataFrame | None  # The values as given, if they do not: those of --absolute.
    meaning: str  # As in the provenance. Blank for a plain table.
    lineages: Mapping[str, str]
    rna: pd.DataFrame | None = None  # The shares of RNA behind the table, if they are known.


ProportionsLike: TypeAlias = Run | CellsLike | pd.DataFrame | Proportions


def read_proportions(data: ProportionsLike, log: Log, key: str = "deconv") -> Proportions:
    """Read proportions in any form. ``key`` says where an AnnData holds them."""
    if isinstance(data, Proportions):
        return data
    if isinstance(data, Run):
        lineages = data.signature.lineages or {}
        meaning, rna = data.provenance["meaning"], data.rna_shares
        if data.provenance["options"]["lineages"]:
            rna = lineage_sums(rna, lineages)
        return Proportions(data.proportions, data.absolute, meaning, lineages, rna)
    if is_anndata(data):
        if key not in data.obsm and data.uns.get(key, {}).get("kind") == "Result":
            return read_proportions(data.to_df(), log)
        return _from_obsm(data.obsm, data.uns.get(key, {}), key, log)
    source = Source(data) if is_path(data) else None
    if source and source.kind in ("h5ad", "zarr"):
        if key not in (obsm := stored_element(source, "obsm", False) or {}):
            return read_proportions(read_run(source.path), log)
        return _from_obsm(obsm, stored_element(source, f"uns/{key}", False) or {}, key, log)
    name, held = source.name if source else "The table of proportions", opened(source or data)
    if not isinstance(held, pd.DataFrame):
        header, *rows = read_sheet(held, log, keep_hashed=True)
        held = pd.DataFrame(rows, columns=header, dtype=object)
    table, scores = _as_shares(_numeric(_by_sample(held, name, log), name, log), name, log)
    return Proportions(table, scores, "", _known_lineages(table.columns))


def _from_obsm(
    obsm: Mapping[str, Any], stored: Mapping[str, Any], key: str, log: Log
) -> Proportions:
    if not isinstance(obsm.get(key), pd.DataFrame):
        raise InputError(f"obsm has no table {key!r}. Run deconv.tl.deconvolve first, or pass key.")
    lineages = dict(zip(obsm[key], stored.get("lineages", ())))
    found = read_proportions(obsm[key].rename_axis("sample"), log)
    scores, rna = (
        obsm[name].set_axis(found.table.index) if name in obsm else otherwise
        for name, otherwise in ((f"{key}_absolute", found.scores), (f"{key}_rna", None))
    )
    return Proportions(found.table, scores, stored.get("meaning", ""), lineages, rna)


def _by_sample(frame: pd.DataFrame, name: str, log: Log) -> pd.DataFrame:
    """Return one row for each sample, indexed by its name."""
    if frame.empty:
        raise InputError(f"{name} holds no values.")
    frame = frame.reset_index(allow_duplicates=True) if frame.index.nlevels > 1 else frame
    frame = frame.set_axis(as_text(frame.columns.to_flat_index()), axis=1)
    named = [j for j, c in enumerate(frame) if heads_names(c) and plain(c) != "celltype"]
    has_names = not is_counter(frame.index) and not (named and frame.index.dtype.kind == "i")
    if not has_names and (named or frame.dtypes.iloc[0].kind != "f"):
        j = named[0] if named else 0
        others = [k for k in range(frame.shape[1]) if k != j and (k > j or frame.columns[k])]
        frame = frame.iloc[:, others].set_axis(frame.iloc[:, j])
    frame = frame.set_axis(as_text(frame.index))
    columns = {plain(column): column for column in frame}
    if {"celltype", "proportion"} <= columns.keys():
        frame = _widened(frame[columns["celltype"]], frame[columns["proportion"]], name)
    if len(repeated := frame.columns[frame.columns.duplicated()]):
        raise InputError(f"{name} repeats the columns {listing(repeated)}. Keep one of each.")
    return frame.set_axis(pd.Index(told_apart(frame.index, name, log), name="sample"))


def _widened(types: pd.Series, values: pd.Series, name: str) -> pd.DataFrame:
    index = pd.MultiIndex.from_arrays([types.index, as_text(types)])
    if index.has_duplicates:
        raise InputError(
            f"{name} has several values for {listing(index[index.duplicated()][0])}. If it "
            "compares methods, keep the rows of one."
        )
    wide = values.set_axis(index).unstack()
    return wide.loc[index.unique(0), index.unique(1)]


def _numeric(frame: pd.DataFrame, name: str, log: Log) -> pd.DataFrame:
    frame = frame.drop(columns=[c for c in frame if _FIT_STATISTIC.fullmatch(plain(c))])
    texts = frame.select_dtypes(exclude="number").apply(
        lambda cells: without_missing(pd.Series(as_text(cells), cells.index, object))
    )
    if words := [c for c, cells in texts.items() if not holds_numbers(cells)]:
        log.warn(f"{name}: the columns {listing(words, 10)} hold no numbers, and were left out.")
    if len(words) < texts.shape[1]:
        frame = frame.assign(**as_numbers(texts.drop(columns=words), name))
    return frame.drop(columns=words).astype(float)


def _as_shares(
    table: pd.DataFrame, name: str, log: Log
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    def adds_up(part: pd.DataFrame, whole: float) -> bool:
        totals = part.dropna().sum(axis=1)
        return len(totals) > 0 and np.allclose(totals / whole, 1, 0, _ROUNDING)

    if not adds_up(table, 1) and not adds_up(table, 100):
        small = table.loc[:, ~(table.abs() > 1).any()]
        if adds_up(table.T, 1) or adds_up(table.T, 100):
            log.note(f"{name}: its columns add up to a whole, so they were read as the samples.")
            table = table.T.rename_axis("sample")
        elif adds_up(small, 1):
            extra = table.columns.difference(small.columns)
            log.warn(f"{name}: the columns {listing(extra)} are not shares, and were left out.")
            table = small
    table = table.rename_axis(columns=None).where(table.notna().all(axis=1), axis=0)
    values = table.dropna().to_numpy()
    if "genes_used" in table or not values.size or values.min() < 0 or values.max() == np.inf:
        raise InputError(
            f"{name}: these are not proportions. Each row must be a sample, and each column a cell "
            "type with no negative values. Give the --output of `deconv run`."
        )
    if adds_up(table, 100):
        log.note(f"{name}: its rows add up to 100, and were read as percent.")
        table = table / 100
    if adds_up(table, 1):
        return table, None
    return table.div(table.sum(axis=1), axis=0), table


def _known_lineages(types: pd.Index) -> dict[str, str]:
    """Recognize a plain table of a signature that deconv knows."""
    known = (named_metadata(name)["lineages"] for name in catalogue())
    return next((own for own in known if set(types) <= {*own, *COMPARTMENTS}), {})
