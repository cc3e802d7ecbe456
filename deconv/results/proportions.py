"""Proportions as users hold them: a result, an AnnData, a DataFrame, or any table of a run's."""

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from deconv.io.columns import are_serial, counts_rows, heads_names, is_made_up, plain
from deconv.io.containers.frames import as_text
from deconv.io.kinds import CellsLike, is_anndata, is_path
from deconv.io.side.cells import opened, read_sheet, stored_element
from deconv.io.side.values import as_numbers, holds_numbers, without_missing
from deconv.io.source import Source
from deconv.io.table import told_apart
from deconv.messages import InputError, Log, listing
from deconv.reference.catalogue import catalogue, named_metadata
from deconv.results.run import COMPARTMENTS, Run, lineage_sums
from deconv.results.stored import read_run

_STATISTIC = re.compile(
    r"pvalue|(pearson)?correlation|rmse|absolutescore.*|(immune|stromal?|microenvironment)score"
)
_IOBR_METHOD = re.compile(r"_(cibersort(_abs)?|epic|quantiseq|mcpcounter|xcell|timer)$", re.I)
_ROUNDING = 0.02


class Proportions(NamedTuple):
    """Samples by cell types, and what is known about them."""

    table: pd.DataFrame  # A row adds up to 1, or is NaN.
    scores: pd.DataFrame | None  # The values as given, if they do not: those of --absolute.
    meaning: str  # As in the provenance. Blank for a plain table.
    lineages: Mapping[str, str]
    rna: pd.DataFrame | None = None  # The shares of RNA behind the table, if they are known.
    provenance: Mapping[str, Any] = {}  # Of the run. Empty for a plain table.
    flags: pd.Series | None = None  # The quality check's, if they are known.


ProportionsLike: TypeAlias = Run | CellsLike | pd.DataFrame | Proportions


def read_proportions(data: ProportionsLike, log: Log, key: str = "deconv") -> Proportions:
    """Read proportions in any form. ``key`` says where an AnnData holds them."""
    if isinstance(data, Proportions):
        return data
    if isinstance(data, Run):
        lineages, record = data.signature.lineages or {}, data.provenance
        meaning, rna = record["meaning"], data.rna_shares
        if record["options"]["lineages"]:
            rna = lineage_sums(rna, lineages)
        found = Proportions(data.proportions, data.absolute, meaning, lineages, rna, record)
        return _with_flags(found, data.diagnostics.get("flags"))
    if is_anndata(data):
        if key not in data.obsm and data.uns.get(key, {}).get("kind") == "Result":
            return _with_flags(read_proportions(data.to_df(), log), data.obs.get("flags"))
        return _from_obsm(data.obsm, data.obs, data.uns.get(key, {}), key, log)
    source = Source(data) if is_path(data) else None
    if source and source.kind in ("h5ad", "zarr"):
        if key not in (obsm := stored_element(source, "obsm", False) or {}):
            return read_proportions(read_run(source.path), log)
        stored = stored_element(source, f"uns/{key}", False) or {}
        return _from_obsm(obsm, stored_element(source, "obs"), stored, key, log)
    name, held = source.name if source else "The table of proportions", opened(source or data)
    if not isinstance(held, pd.DataFrame):
        header, *rows = read_sheet(held, log, keep_hashed=True)
        held = pd.DataFrame(rows, columns=header, dtype=object)
    table, scores = _as_shares(_numeric(_by_sample(held, name, log), name, log), name, log)
    return Proportions(table, scores, "", _known_lineages(table.columns))


def _from_obsm(
    obsm: Mapping[str, Any], obs: pd.DataFrame, stored: Mapping[str, Any], key: str, log: Log
) -> Proportions:
    if not isinstance(obsm.get(key), pd.DataFrame):
        raise InputError(f"obsm has no table {key!r}. Run deconv.tl.deconvolve first, or pass key.")
    lineages = dict(zip(obsm[key], stored.get("lineages", ())))
    found = read_proportions(obsm[key].rename_axis("sample"), log)
    scores, rna = (
        obsm[name].set_axis(found.table.index) if name in obsm else otherwise
        for name, otherwise in ((f"{key}_absolute", found.scores), (f"{key}_rna", None))
    )
    provenance = json.loads(stored.get("provenance", "{}"))
    found = Proportions(found.table, scores, stored.get("meaning", ""), lineages, rna, provenance)
    return _with_flags(found, obs.get(f"{key}_flags"))


def _with_flags(found: Proportions, flags: pd.Series | None) -> Proportions:
    if flags is None:
        return found
    return found._replace(flags=flags.astype(str).set_axis(found.table.index))


def _by_sample(frame: pd.DataFrame, name: str, log: Log) -> pd.DataFrame:
    """Return one row for each sample, indexed by its name."""
    if frame.empty:
        raise InputError(f"{name} holds no values.")
    header = [*as_text(frame.index.names), *as_text(frame.columns.to_flat_index())]
    frame = frame.reset_index(allow_duplicates=True).set_axis(range(len(header)), axis=1)
    spare = [j for j in frame if is_made_up(header[j]) and are_serial(as_text(frame[j]))]
    rest = [j for j in frame if j not in spare]
    key = _names_column(frame, header, spare, rest)
    rest = [j for j in rest if j != key]
    frame = frame[rest].set_axis(as_text(frame[key]))
    frame = frame.set_axis(_without_method([header[j] for j in rest], name), axis=1)
    columns = {plain(column): column for column in frame}
    if {"celltype", "proportion"} <= columns.keys():
        frame = _widened(frame[columns["celltype"]], frame[columns["proportion"]], name)
    elif plain(header[key]) == "celltype":  # As immunedeconv writes it.
        log.note(f"{name}: its rows are cell types, so its columns were read as the samples.")
        frame = frame.T
    if len(repeated := frame.columns[frame.columns.duplicated()]):
        raise InputError(f"{name} repeats the columns {listing(repeated)}. Keep one of each.")
    return frame.set_axis(pd.Index(told_apart(frame.index, name, log), name="sample"))


def _names_column(frame: pd.DataFrame, header: list[str], spare: list[int], rest: list[int]) -> int:
    """Return the first column, unless that is ``spare`` numbers and another can name the rows."""
    if spare[:1] != [0] or not rest:
        return 0
    if named := [j for j in rest if heads_names(header[j])]:
        return min(named, key=lambda j: plain(header[j]) == "celltype")
    last, cells = rest[0] - 1, as_text(frame[rest[0]])
    could_name = frame[rest[0]].dtype.kind != "f" and (not last or are_serial(cells))
    if could_name and counts_rows(header[last], as_text(frame[last])):
        return rest[0]
    return last if holds_numbers(pd.Series(cells)) else rest[0]


def _without_method(columns: list[str], name: str) -> list[str]:
    """Drop the name of the method that IOBR puts after every column."""
    if len(methods := {found[1] for found in map(_IOBR_METHOD.search, columns) if found}) > 1:
        raise InputError(
            f"{name} holds the results of {listing(sorted(methods))}. Keep the columns of one."
        )
    return [_IOBR_METHOD.sub("", column) for column in columns]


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
    if statistics := [c for c in frame if _STATISTIC.fullmatch(plain(c))]:
        log.note(f"{name}: {listing(statistics)} are not cell types, and were left out.")
    frame = frame.drop(columns=statistics)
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
