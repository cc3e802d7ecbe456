"""What the plots share: colours, labels and axes."""

import colorsys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb

from deconv.results.run import COMPARTMENTS, OTHER

MOST_NAMES = 60
_HUES = ["C0", "C3", "C1", "C5", "C4", "C2", "C9", "C6", "C8"]
_REMAINDER = "#d9d9d9"
# In a whole tumour the leukocytes are cool, and the stroma is warm.
LEUKOCYTES, _STROMA = "#4b7f9c", ("#e69a3a", "#b5402e")
_COOL = ["#2f6db5", "#1b9e77", "#b5dc5c", "#1d2450", "#9a72cf", "#c2309c", "#62c6ee", "#f0b5e0"]
_COOL += ["#4a1d80", "#a9ead9"]


def colours(lineages: Mapping[str, str]) -> dict[str, str]:
    """Give each lineage a hue, and its types shades of it, from dark to light."""
    chosen, is_tumour = {OTHER: _REMAINDER}, tuple(lineages)[-3:] == COMPARTMENTS
    chosen |= dict(zip(COMPARTMENTS, _STROMA * is_tumour))
    families: dict[str, list[str]] = {}
    for name, lineage in lineages.items():
        if name not in chosen:
            families.setdefault(lineage, []).append(name)
    hues = _COOL if is_tumour and len(families) <= len(_COOL) else distinct_colours(len(families))
    for base, members in zip(hues, families.values()):
        hue, lightness, saturation = colorsys.rgb_to_hls(*to_rgb(base))
        spread = min(0.11 * (len(members) - 1), 0.26)
        shades = np.linspace(max(lightness - spread, 0.22), lightness + spread, len(members))
        for name, shade in zip(members, shades if len(members) > 1 else [lightness]):
            chosen[name] = to_hex(colorsys.hls_to_rgb(hue, min(shade, 0.88), saturation))
    return chosen


def distinct_colours(count: int) -> list[Any]:
    """Return colours that differ, whatever the user's own style sheet is."""
    usual = [matplotlib.colormaps["tab10"](int(code[1])) for code in _HUES] + ["#3b3b58"]
    usual += [matplotlib.colormaps["tab20"](2 * int(code[1]) + 1) for code in _HUES]
    if count <= len(usual):
        return usual[:count]
    return [matplotlib.colormaps["turbo"](i * 0.618 % 1) for i in range(count)]


def text(name: object, most: int = 40) -> str:
    """Keep a user's name as text: on one line, not too long, and never read as mathematics."""
    line = "".join(c if c.isprintable() else " " for c in str(name))
    if len(line) > most:
        line = f"{line[: most // 2 - 1]}…{line[-most // 2 :]}"
    return line.replace("$", r"\$")


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    """Return the given Axes, or those of a new figure of a size that suits the data."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def name_samples(ax: Axes, samples: Sequence[str], order: str) -> None:
    """Name the samples along the x axis, or count them if there are too many."""
    if len(samples) <= MOST_NAMES:
        rotation = 90 if len(samples) > 1 else 0
        ax.set_xticks(range(len(samples)), map(text, samples), rotation=rotation, fontsize=8)
    else:
        ax.set_xticks([])
        ax.set_xlabel(", ".join(filter(None, [f"{len(samples):,} samples", order])))


def legend(ax: Axes, handles: Sequence[Any], names: Iterable[str]) -> None:
    """Put a legend to the right."""
    ax.legend(
        handles,
        list(map(text, names)),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize=8,
        labelspacing=0.3,
        borderaxespad=0,
        ncols=1 + len(handles) // 30,
    )
