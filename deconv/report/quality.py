"""The report's picture of the quality check."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from deconv.pl import style
from deconv.quality import flags
from deconv.quality.measures import TOP_GENES

# Each measure's label, and the limit that is the same for every cohort.
_SHOWN = {
    "genes_detected": ("Genes\ndetected", None),
    "steady_detected": ("Share of steady\ngenes detected", flags.LEAST_DETECTED),
    "top_genes_share": (f"Share of the\ntop {TOP_GENES} genes", None),
    "likeness": ("Likeness to\nreal tissue", None),
    "length_trend": ("Trend with\ngene length", flags.LEAST_TREND),
    "read_bias": ("Read counts (1)\nor TPM (0)", None),
    "background": ("Background of\nsilent genes", None),
}


def quality_figure(diagnostics: pd.DataFrame) -> Figure | None:
    """Draw a strip for each measure that applies, with a point for each sample."""
    shown = diagnostics.reindex(columns=list(_SHOWN)).dropna(axis=1, how="all")
    if shown.empty:
        return None
    own = flags.stored(diagnostics)
    kinds = sorted(set(own) - {""})
    colours = {"": "#9a9a9a"} | dict(zip(kinds, style.distinct_colours(len(kinds) + 1)[1:]))
    figure = Figure((max(1.45 * shown.shape[1], 5), 3.3), layout="constrained")
    across = (np.arange(len(own)) + 0.5) / len(own)
    for ax, (name, values) in zip(
        figure.subplots(1, shown.shape[1], squeeze=False)[0], shown.items()
    ):
        label, limit = _SHOWN[name]
        for kind, colour in colours.items():
            some, size = (own == kind).to_numpy(), 22 if kind or len(own) < 50 else 6
            if some.any():
                named = kind or "not flagged"
                ax.scatter(across[some], values[some], size, color=colour, lw=0, label=named)
        if limit is not None:
            ax.axhline(limit, color="grey", linewidth=0.8, linestyle="--")
        # Without a fixed span, trifles would fill the strip.
        ends = [0, 0.05 if name == "background" else 1, limit or 0, values.min(), values.max()]
        margin = 0.05 * np.ptp(ends)
        style.axes(ax, 0, 0).set(xticks=[], xlim=(-0.1, 1.1))
        ax.set_ylim(min(ends) - margin, max(ends) + margin)
        ax.set_title(label, fontsize=9)
        ax.tick_params(labelsize=8)
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure
