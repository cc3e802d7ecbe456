"""What the plots are drawn from: a result, an AnnData, a table or a file."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from deconv.io import read_frame, read_sheet
from deconv.io.kinds import SheetLike, TableLike, is_anndata, is_path
from deconv.io.source import Source
from deconv.messages import InputError, Log, listing
from deconv.reference.catalogue import catalogue, named_metadata
from deconv.results.run import OTHER, Run
from deconv.results.stored import read_run

ProportionsLike: TypeAlias = Run | TableLike
_MOST_GROUPS = 12


def proportions_of(
    data: ProportionsLike, key: str, log: Log
) -> tuple[pd.DataFrame, dict[str, str], str]:
    """Return the proportions, sorted by lineage, with their lineages and a label for the axis."""
    data = read_run(data) if is_path(data) and Source(data).kind == "h5ad" else data
    if isinstance(data, Run):
        table, meaning = data.proportions, data.provenance["meaning"]
        lineages = data.signature.lineages or {}
    elif is_anndata(data):
        if key not in data.obsm:
            raise InputError(f"obsm has no {key!r}. Run deconv.tl.deconvolve first, or pass key.")
        table, stored = data.obsm[key], data.uns.get(key, {})
        meaning, lineages = stored.get("meaning", ""), dict(zip(table, stored.get("lineages", ())))
    else:
        table, meaning = _checked(read_frame(data, log)), ""
        lineages = _known_lineages(table.columns)
    lineages = by_lineage(list(table), lineages)
    what = "cells" if "shares of cells" in meaning else "RNA"
    label = f"Share of {what}" if meaning else "Proportion"
    return table[list(lineages)], lineages, label


def by_lineage(types: list[str], lineages: Mapping[str, str]) -> dict[str, str]:
    """Give every type a lineage, if only its own, and sort the types by it."""
    own = {name: lineages.get(name, name) for name in types}
    order = list(own.values())
    return dict(sorted(own.items(), key=lambda pair: order.index(pair[1])))


def groups_of(
    data: ProportionsLike,
    groups: SheetLike | None,
    groupby: str | None,
    samples: pd.Index,
    log: Log,
) -> pd.Series:
    """Return each sample's group, from ``obs``, a mapping or a sheet. Blank means none."""
    if groups is None and groupby is None:
        return pd.Series("all samples", samples)
    if groups is None and is_anndata(data):
        groups = data.obs
    if groups is None:
        raise InputError("--groupby names a column of --groups, or of an AnnData's obs.")
    header, *rows = read_sheet(groups, log)
    rows = [header, *rows] if header[0] in samples else rows
    if groupby not in header[1:] and (groupby is not None or len(header) > 2):
        raise InputError(f"Say with --groupby which of {listing(header[1:], 20)} holds the groups.")
    column = header.index(groupby, 1) if groupby else 1
    known = {row[0]: row[column] for row in rows if row[column]}
    own = pd.Series([known.get(sample, "") for sample in samples], samples)
    count = own[own != ""].nunique()
    if not 1 <= count <= _MOST_GROUPS:
        raise InputError(
            f"The samples ({listing(samples, 3)}) fall in {count} groups, and 1 to {_MOST_GROUPS} "
            "can be drawn. The sheet's first column must hold their names."
        )
    if len(lacking := samples[own == ""]):
        log.warn(f"The samples {listing(lacking)} have no group, and were left out.")
    return own


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    table = table.drop(columns=["P-value", "Correlation", "RMSE"], errors="ignore")
    totals = table.dropna().sum(axis=1)
    if totals.empty or (table < 0).any(axis=None) or not np.allclose(totals, 1, atol=0.02):
        raise InputError(
            "These are not proportions: each row must be a sample, and add up to 1. Give the "
            "output of `deconv run` without --absolute, or a result as h5ad."
        )
    return table


def _known_lineages(types: pd.Index) -> dict[str, str]:
    """Recognize a plain table of a signature that deconv knows."""
    known = (named_metadata(name)["lineages"] for name in catalogue())
    return next((own for own in known if set(types) <= {*own, OTHER}), {})
