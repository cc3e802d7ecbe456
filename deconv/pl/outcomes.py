"""The plot of survival: each cell type's hazard ratio, and Kaplan-Meier curves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from deconv.analysis.study import Study
from deconv.analysis.survival import hazards
from deconv.analysis.survival.curves import at_risk, halves, kaplan_meier
from deconv.io.kinds import CellsLike, SheetLike, is_anndata
from deconv.messages import InputError, Log, issue, listing
from deconv.pl import style
from deconv.results.proportions import ProportionsLike, read_proportions

_CURVES = 4
_LOW, _HIGH = "#2f6db5", "#c8452c"
_WIDEST = 32  # One wild interval must not flatten the rest.


def survival(
    data: ProportionsLike | hazards.Findings,
    metadata: SheetLike | CellsLike | None = None,
    *,
    time: str | None = None,
    event: str | None = None,
    adjust_for: Sequence[str] = (),
    factor: Sequence[str] = (),
    patient: str | None = None,
    where: Sequence[str] = (),
    curves: Sequence[str] | None = None,
    key: str = "deconv",
    ax: Axes | None = None,
) -> Axes:
    """Draw the hazard ratios, and Kaplan-Meier curves split at the median, with numbers at risk.

    Parameters
    ----------
    data, key
        As for `bars`.
    metadata, time, event, adjust_for, factor, patient, where
        As for `deconv.survival`. By default the metadata is an AnnData's ``obs``.
    curves : list of str, optional
        The cell types that get curves, which are not adjusted. By default, the four with the
        smallest p-values.
    ax : Axes, optional
        Where to draw. Its place is shared with the curves.

    Returns
    -------
    Axes
        Those of the hazard ratios. The curves are in the same ``figure``.
    """
    log = Log()
    if not isinstance(data, hazards.Findings):
        sheet = data if metadata is None and is_anndata(data) else metadata
        if sheet is None:
            raise InputError("Give the proportions and the metadata, as for deconv.survival.")
        study = Study(
            time=time, event=event, adjust_for=adjust_for, factor=factor, patient=patient,
            where=where,
        )  # fmt: skip
        data = hazards.survival(read_proportions(data, log, key), sheet, study, log)
    table = data.table.set_index("cell_type").sort_values("p_value", kind="stable")
    names = _chosen(table, curves)
    ax = style.axes(ax, *figure_size(len(table), len(names)))
    if names:
        if (place := ax.get_subplotspec()) is None:
            raise InputError("The curves need an ax that is a subplot. Or pass curves=[].")
        rows, columns = _grid(len(names))
        grid = place.subgridspec(
            2 * rows, 1 + columns, height_ratios=[5, 1] * rows, width_ratios=[0.8] + [1] * columns
        )
        ax.set_subplotspec(grid[:, 0])
        for k, name in enumerate(names):
            row, column = divmod(k, columns)
            upper, lower = (ax.figure.add_subplot(grid[2 * row + i, 1 + column]) for i in (0, 1))
            _curves(style.axes(upper, 0, 0), lower, data, name)
    _ratios(ax, table)
    issue(log.warnings)
    return ax


def figure_size(n_types: int, n_curves: int = _CURVES) -> tuple[float, float]:
    """Return a width and a height that leave room for every label."""
    rows, columns = _grid(n_curves)
    return 5.4 + 3.3 * columns, max(3.4 * rows, min(1.2 + 0.22 * n_types, 30))


def _grid(n_curves: int) -> tuple[int, int]:
    columns = int(np.ceil(np.sqrt(n_curves)))
    return -(-n_curves // max(columns, 1)), columns


def _chosen(table: pd.DataFrame, curves: Sequence[str] | None) -> list[str]:
    if curves is None:
        return list(table.index[table["p_value"].notna()][:_CURVES])
    names = [curves] if isinstance(curves, str) else list(curves)
    if unknown := [name for name in names if name not in table.index]:
        raise InputError(
            f"--curves names {listing(unknown)}. Choose among {listing(table.index, 30)}."
        )
    return names


def _ratios(ax: Axes, table: pd.DataFrame) -> None:
    labels = []
    for y, row in enumerate(table.itertuples()):
        colour = (_HIGH if row.hazard_ratio > 1 else _LOW) if row.q_value < 0.05 else "dimgrey"
        ax.plot([row.lower, row.upper], [y, y], color=colour, linewidth=1.2)
        shown = np.clip(row.hazard_ratio, 1 / _WIDEST, _WIDEST)
        marker = "<" if shown > row.hazard_ratio else ">" if shown < row.hazard_ratio else "s"
        ax.plot(shown, y, marker, color=colour, markersize=5)
        said = f"{row.hazard_ratio:#.3g}, q = {row.q_value:.2g}"
        labels.append("not tested" if np.isnan(row.q_value) else said)
    ends = np.r_[table["lower"].dropna(), table["upper"].dropna(), 0.7, 1.5]
    low, high = np.clip([ends.min(), ends.max()], 1 / _WIDEST, _WIDEST)
    ax.set(xlim=(low / 1.1, high * 1.1), ylim=(len(table) - 0.4, -0.6))
    ax.set_xscale("log", base=2)
    is_narrow = high / low < 6
    ticks = ticker.FixedLocator([0.25, 0.33, 0.5, 0.7, 1, 1.5, 2, 3, 4])
    ax.xaxis.set_major_locator(ticks if is_narrow else ticker.LogLocator(2, numticks=7))
    ax.xaxis.set_major_formatter(lambda ratio, _: f"{ratio:.3g}")
    ax.tick_params(labelsize=8)
    ax.axvline(1, color="black", linewidth=0.6)
    ax.set_xlabel("Hazard ratio for a doubling, with 95% interval\nAbove 1: earlier events", size=9)
    ax.set_yticks(range(len(table)), map(style.text, table.index))
    for y, (label, q) in enumerate(zip(labels, table["q_value"])):
        ax.annotate(
            label, (1.02, y), xycoords=("axes fraction", "data"), va="center", fontsize=8,
            color="black" if q < 0.05 else "dimgrey", weight="bold" if q < 0.05 else "normal",
        )  # fmt: skip


def _curves(ax: Axes, below: Axes, found: hazards.Findings, name: str) -> None:
    end = found.time.max() or 1
    moments = np.asarray(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, end))
    moments = moments[moments <= end]
    is_high, cut = halves(found.shares[name])
    for y, (half, rows, colour) in enumerate([("High", is_high, _HIGH), ("Low", ~is_high, _LOW)]):
        time, event = found.time[rows].to_numpy(), found.event[rows].to_numpy()
        if len(time):
            curve, left = kaplan_meier(time, event), np.unique(time[event == 0])
            label = f"{half}: {event.sum():,.0f} of {len(time):,} had the event"
            ax.step([0, *curve.index], [1, *curve], where="post", color=colour, label=label)
            ax.plot(left, curve.loc[left], "|", color=colour, markersize=4, markeredgewidth=0.6)
        for moment, count in zip(moments, at_risk(time, moments)):
            below.text(moment, y, f"{count:,}", color=colour, size=8, ha="center", va="center")
    limits = (-0.07 * end, 1.04 * end)
    ax.set(xlim=limits, ylim=(0, 1.03), xticks=moments)
    ax.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    ax.tick_params(labelsize=8)
    ax.set_xlabel(style.text(found.time.name), size=8, labelpad=1)
    ax.set_ylabel("Without the event, unadjusted", size=8)
    split = f"{100 * cut:.3g}%" if found.are_shares else f"{cut:.3g}"
    ax.set_title(f"{style.text(name, 24)}, split at the median ({split})", size=9)
    ax.legend(frameon=False, fontsize=7, loc="best", handlelength=1)
    below.set(xlim=limits, ylim=(1.6, -0.6), xticks=[], frame_on=False)
    below.set_yticks([0, 1], ["High", "Low"], size=8)
    below.tick_params(length=0)
    below.set_title("Number at risk", size=8, loc="left", pad=1)
