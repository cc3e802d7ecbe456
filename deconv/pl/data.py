"""What the plots are drawn from: a result, an AnnData, a table or a file."""

from collections.abc import Mapping

import pandas as pd

from deconv.io.kinds import SheetLike, is_anndata
from deconv.io.side.groups import sample_groups
from deconv.messages import InputError, Log, listing
from deconv.results.proportions import ProportionsLike, read_proportions

MOST_GROUPS = 12


def proportions_of(
    data: ProportionsLike, key: str, log: Log
) -> tuple[pd.DataFrame, dict[str, str], str]:
    """Return the proportions, sorted by lineage, with their lineages and a label for the axis."""
    found = read_proportions(data, log, key)
    table, meaning = found.table, found.meaning
    if found.scores is not None and not meaning:
        raise InputError(
            "These are not proportions: each row must be a sample, and add up to 1. Give the "
            "output of `deconv run` without --absolute, or a result as h5ad."
        )
    lineages = by_lineage(list(table), found.lineages)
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
    """Return each sample's group, from ``obs``, a mapping or a sheet. NaN means none."""
    if groups is None and groupby is None:
        return pd.Series("all samples", samples, "category")
    if groups is None and is_anndata(data):
        groups = data
    if groups is None:
        raise InputError("--groupby names a column of --groups, or of an AnnData's obs.")
    own = sample_groups(samples, groups, groupby, log)
    if (count := len(own.cat.categories)) > MOST_GROUPS:
        raise InputError(
            f"The samples fall in {count} groups ({listing(own.cat.categories, 3)}), and up to "
            f"{MOST_GROUPS} can be drawn. Choose another column with --groupby."
        )
    return own
