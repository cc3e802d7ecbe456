"""Plots of what the samples are made of."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.patches import Patch

from deconv.io.kinds import SheetLike
from deconv.messages import InputError, Log, issue
from deconv.pl import style
from deconv.pl.data import groups_of, proportions_of
from deconv.results.proportions import ProportionsLike
from deconv.results.run import OTHER

_MOST_BARS = 2000
_MOST_POINTS = 30
_ROOT_TICKS = (0, 0.01, 0.05, 0.1, 0.25, 0.5, 1)


def bars(
    data: ProportionsLike, *, sort: bool | None = None, key: str = "deconv", ax: Axes | None = None
) -> Axes:
    """Draw one stacked bar per sample. A sample that could not be fitted leaves a gap.

    Parameters
    ----------
    data : Result, AnnData, DataFrame or path
        The proportions.
    sort : bool, optional
        Put similar samples together. By default, only if there are too many to name.
    key : str
        Where an AnnData holds the proportions.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
    """
    table, lineages, label = proportions_of(data, key, Log())
    table, order = ordered(table, sort)
    ax = style.axes(ax, _width(len(table)) + 2.4, 5.2)
    style.name_samples(ax, table.index, order)
    stack(ax, table, style.colours(lineages), label)
    return ax


def stack(ax: Axes, table: pd.DataFrame, colours: Mapping[str, str], label: str) -> None:
    """Draw the bars, with their legend."""
    # More bars than pixels show nothing more, so neighbours are averaged.
    table = table.groupby(np.arange(len(table)) * min(len(table), _MOST_BARS) // len(table)).mean()
    handles, bottom = [], np.zeros(len(table))
    for name, shares in table.fillna(0).items():
        look: dict[str, Any] = {"color": colours[name], "linewidth": 0}
        if len(table) <= style.MOST_NAMES:
            ax.bar(range(len(table)), shares, 0.85, bottom, **look)
        else:
            edges = np.arange(len(table) + 1) - 0.5
            ax.stairs(bottom + shares, edges, baseline=bottom, fill=True, antialiased=False, **look)
        bottom = bottom + shares.to_numpy()
        handles.append(Patch(**look))
    ax.set(xlim=(-0.5, len(table) - 0.5), ylim=(0, min(1.04 * bottom.max(), 1) or 1), ylabel=label)
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    style.legend(ax, handles[::-1], table.columns[::-1])


def heatmap(
    data: ProportionsLike, *, sort: bool | None = None, key: str = "deconv", ax: Axes | None = None
) -> Axes:
    """Draw cell types by samples, on a square-root scale so that rare types show.

    Parameters
    ----------
    data, sort, key, ax
        As for `bars`.

    Returns
    -------
    Axes
    """
    table, _, label = proportions_of(data, key, Log())
    table, order = ordered(table, sort)
    ax = style.axes(ax, _width(len(table)) + 2.6, min(2.2 + 0.19 * table.shape[1], 20))
    image = ax.imshow(table.T, "viridis", PowerNorm(0.5, 0), aspect="auto", interpolation="nearest")
    ax.set_yticks(range(table.shape[1]), map(style.text, table), fontsize=8)
    style.name_samples(ax, table.index, order)
    ax.figure.colorbar(image, ax=ax, label=label, aspect=30, pad=0.02)
    return ax


def boxes(
    data: ProportionsLike,
    groups: SheetLike | None = None,
    *,
    groupby: str | None = None,
    tests: pd.DataFrame | None = None,
    key: str = "deconv",
    ax: Axes | None = None,
) -> Axes:
    """Draw each cell type's spread, by group of samples. Small groups show every sample.

    Parameters
    ----------
    data, key, ax
        As for `bars`.
    groups : mapping, Series, DataFrame or path, optional
        The samples' groups. By default an AnnData's ``obs``.
    groupby : str, optional
        The column that holds them.
    tests : DataFrame, optional
        What `deconv.compare_groups` found for these groups. Its q-values stand above the boxes.

    Returns
    -------
    Axes
    """
    log = Log()
    table, lineages, label = proportions_of(data, key, log)
    own = groups_of(data, groups, groupby, table.index, log)
    parts = {name: table[(own == name).to_numpy()].dropna() for name in own.cat.categories}
    count, places = len(parts), np.arange(table.shape[1])
    ax = style.axes(ax, min(3.5 + table.shape[1] * (0.18 + 0.1 * count), 20), 5)
    by_type, by_group = style.colours(lineages), style.distinct_colours(count)
    for k, part in enumerate(parts.values()):
        positions, is_small = places + 0.8 * ((k + 0.5) / count - 0.5), len(part) <= _MOST_POINTS
        drawn = ax.boxplot(
            [part[name] for name in part],
            positions=positions,
            widths=0.68 / count,
            patch_artist=True,
            manage_ticks=False,
            showfliers=not is_small,
            showcaps=False,
            flierprops={"marker": ".", "markersize": 2, "alpha": 0.4},
            medianprops={"color": "black"},
            whiskerprops={"linewidth": 0.7},
        )
        for box, name in zip(drawn["boxes"], table):
            box.set(facecolor=by_group[k] if count > 1 else by_type[name], linewidth=0.6)
        if is_small:
            ax.plot(np.tile(positions, len(part)), np.ravel(part), "k.", markersize=3, zorder=3)
    names = map(style.text, table)
    ax.set_xticks(places, names, rotation=50, ha="right", rotation_mode="anchor", fontsize=8)
    ax.set(xlim=(-0.6, len(places) - 0.4), ylabel=label)
    if OTHER in table:  # It would flatten all the rest.
        ax.set_yscale("function", functions=(lambda y: np.sqrt(np.abs(y)) * np.sign(y), np.square))
        ax.set(ylim=(0, 1), ylabel=f"{label} (square-root scale)")
        ax.set_yticks(_ROOT_TICKS, [f"{tick:.0%}" for tick in _ROOT_TICKS])
    if count > 1:
        sizes = (f"{name} ({len(part):,})" for name, part in parts.items())
        style.legend(ax, [Patch(color=colour) for colour in by_group], sizes)
    if tests is not None:
        _mark_q_values(ax, tests, table.columns)
    issue(log.warnings)
    return ax


def _mark_q_values(ax: Axes, tests: pd.DataFrame, types: pd.Index) -> None:
    if not {"cell_type", "q_value"} <= set(tests):
        raise InputError("tests must be the table that deconv.compare_groups returns.")
    known = dict(zip(tests["cell_type"], tests["q_value"]))
    for place, q in enumerate(known.get(name, np.nan) for name in types):
        look: dict[str, Any] = {"weight": "bold"} if q < 0.05 else {"color": "grey"}
        label = "not tested" if np.isnan(q) else f"q = {q:.2g}"
        ax.annotate(
            label, (place, 1.01), xycoords=("data", "axes fraction"), rotation=90, ha="center",
            va="bottom", fontsize=8, **look,
        )  # fmt: skip


def _width(n_samples: int) -> float:
    return min(1.8 + 0.22 * n_samples, 9.5)


def ordered(table: pd.DataFrame, sort: bool | None) -> tuple[pd.DataFrame, str]:
    """Order tumours by their remainder, and other samples along their first principal component."""
    if not (len(table) > style.MOST_NAMES if sort is None else sort):
        return table, ""
    if OTHER in table:
        return table.sort_values(OTHER, kind="stable"), f"by their share of {OTHER}"
    centred = (table - table.mean()).fillna(0).to_numpy()
    direction = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    direction *= np.sign(direction[np.abs(direction).argmax()])
    return table.iloc[
        np.argsort(-table.to_numpy() @ direction, kind="stable")
    ], "similar ones together"
