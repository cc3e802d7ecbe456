"""The report's pictures, as PNG inside the page."""

import base64
import io
from collections.abc import Callable
from typing import NamedTuple

from matplotlib.figure import Figure

from deconv.pl import style
from deconv.pl.composition import ordered, stack
from deconv.report.answer import LEUKOCYTES, compartments_of, lineages_of
from deconv.report.quality import quality_figure
from deconv.results.run import COMPARTMENTS, Run


class Picture(NamedTuple):
    """An image, and its width on the page."""

    png: str
    width: int


def picture(draw: Callable[..., object], width: float, height: float) -> Picture:
    """Draw on the Axes of a new figure."""
    figure = Figure((width, height), layout="constrained")
    draw(ax=figure.add_subplot())
    return _encoded(figure)


def bars_width(n_samples: int) -> float:
    """Return a width that leaves room for a legend."""
    return min(4.8 + 0.45 * n_samples, 11)


def overview(result: Run) -> Picture:
    """Draw the lineages. For a whole tumour, draw the compartments above its leukocytes'."""
    lineages, order = ordered(lineages_of(result), sort=True)
    colours = style.colours({name: name for name in lineages})
    of = "RNA" if "shares of RNA" in result.provenance["meaning"] else "cells"
    panels = {f"Share of {of}": lineages}
    if result.is_whole_tumour:
        colours[LEUKOCYTES] = style.LEUKOCYTES
        panels = {
            f"Share of all {of}": compartments_of(result).loc[lineages.index],
            f"Leukocytes, share of all {of}": lineages.drop(columns=list(COMPARTMENTS)),
        }
    has_names = 1 < len(lineages) <= style.MOST_NAMES
    figure = Figure(
        (bars_width(len(lineages)), 1.6 + 2 * len(panels) + has_names), layout="constrained"
    )
    for ax, (label, table) in zip(
        figure.subplots(len(panels), squeeze=False)[:, 0], panels.items()
    ):
        stack(style.axes(ax, 0, 0), table, colours, label)
        ax.set_xticks([])
    style.name_samples(ax, lineages.index, order)
    return _encoded(figure)


def quality(result: Run) -> Picture | None:
    """Draw the samples' measures, which a result of an earlier release lacks."""
    figure = quality_figure(result.diagnostics)
    return None if figure is None else _encoded(figure)


def _encoded(figure: Figure) -> Picture:
    figure.savefig(png := io.BytesIO(), format="png", dpi=160, metadata={"Software": None})
    return Picture(base64.b64encode(png.getvalue()).decode(), round(figure.get_figwidth() * 92))
