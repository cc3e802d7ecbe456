"""Plots of how far the proportions can be trusted."""

import numpy as np
from matplotlib.axes import Axes

from deconv.analysis.comparison import errors
from deconv.analysis.truth import Truth
from deconv.io.kinds import FilePath, SheetLike, is_path
from deconv.messages import InputError, Log, issue, listing
from deconv.pl import style
from deconv.pl.data import by_lineage, proportions_of
from deconv.reference import load_signature
from deconv.reference.signature import SignatureLike
from deconv.results.proportions import ProportionsLike
from deconv.results.run import Run
from deconv.results.stored import read_run

_OUTLIERS, _OUTLYING_FOLD = 10, 4


def truth(
    data: ProportionsLike,
    truth: SheetLike,
    *,
    truth_map: SheetLike | None = None,
    renormalize: bool = False,
    key: str = "deconv",
    ax: Axes | None = None,
) -> Axes:
    """Draw estimated against measured proportions.

    Parameters
    ----------
    data, key, ax
        As for `bars`.
    truth, truth_map, renormalize
        As for `deconv.compare`.

    Returns
    -------
    Axes
    """
    log = Log()
    table, lineages, _ = proportions_of(data, key, log)
    measured = Truth(truth, table, lineages, truth_map, renormalize, log)
    x, y = measured.shares, measured.grouped(table)
    ax = style.axes(ax, 6.8, 4.8)
    colours = style.colours({name: lineages[types[0]] for name, types in measured.members.items()})
    size = 26 if len(x) < 50 else 6
    points = [ax.scatter(x[n], y[n], size, colours[n], linewidths=0, clip_on=False) for n in x]
    top = 1.05 * max(x.max(axis=None), y.max(axis=None), 0.01)
    ax.axline((0, 0), slope=1, color="grey", linewidth=0.8, zorder=0)
    ax.set(xlim=(0, top), ylim=(0, top), xlabel="Measured", ylabel="Estimated", box_aspect=1)
    scores = errors(np.ravel(y), np.ravel(x))
    ax.set_title(f"RMSE {scores['rmse']:.3f}, r {scores['r']:.2f} (all types pooled)", fontsize=10)
    style.legend(ax, points, x.columns)
    issue(log.warnings)
    return ax


def fit(result: Run | FilePath, sample: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw one sample's genes against their fitted values, and name those furthest off.

    Parameters
    ----------
    result : Result or path
        From `deconv.deconvolve`, or stored as h5ad.
    sample : str, optional
        By default the one with the lowest ``log_r``.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
    """
    result = read_run(result) if is_path(result) else result
    if not isinstance(result, Run):
        raise InputError(
            "This plot needs the genes' values: give it what deconv.deconvolve returns."
        )
    r = result.diagnostics["log_r"].dropna()
    sample = r.idxmin() if sample is None else sample
    if sample not in r:
        raise InputError(
            f"{sample!r} is not among the samples that were fitted: {listing(r.index)}."
        )
    observed = result.expression.loc[sample].dropna()
    profiles = result.signature.profiles.loc[observed.index]
    fitted = profiles @ result.rna_shares.loc[sample, profiles.columns]
    both = (observed > 0) & (fitted > 0)
    fitted *= (observed[both] / fitted[both]).median() if both.any() else 1
    floor = 0.05 * observed[observed > 0].median()
    x, y = fitted + floor, observed + floor

    ax = style.axes(ax, 6.4, 5.2)
    folds = np.log(y / x).abs()
    outliers = (
        y[folds[folds > np.log(_OUTLYING_FOLD)].nlargest(_OUTLIERS).index].sort_values().index
    )
    ax.scatter(x, y, 9, "#1f77b4", alpha=0.5, linewidths=0)
    ax.scatter(x[outliers], y[outliers], 18, "#d62728", linewidths=0)
    ends = min(x.min(), y.min()) / 1.5, max(x.max(), y.max()) * 1.5
    ax.plot(ends, ends, color="grey", linewidth=0.8, zorder=0)
    for rank, gene in enumerate(outliers):  # In the margin, where names cannot hide each other.
        line = {"arrowstyle": "-", "color": "#d62728", "linewidth": 0.4, "alpha": 0.5}
        ax.annotate(
            style.text(gene, 20),
            (x[gene], y[gene]),
            (1.03, (rank + 1) / (len(outliers) + 1)),
            textcoords="axes fraction",
            arrowprops=line | {"relpos": (0, 0.5)},
            fontsize=8,
            va="center",
        )
    ax.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    ax.set(xlabel=f"Fitted expression + {floor:.2g}", ylabel=f"Observed expression + {floor:.2g}")
    what = f"log r {r[sample]:.2f}, {len(x):,} genes"
    if result.is_whole_tumour:  # Its log r is that of the first stage, whose genes are not kept.
        what = f"{len(x):,} immune genes against the leukocytes alone"
    ax.set_title(f"{style.text(sample)}: {what}", fontsize=10)
    return ax


def signature(signature: SignatureLike, *, ax: Axes | None = None) -> Axes:
    """Draw a signature, with each gene relative to its highest cell type.

    Parameters
    ----------
    signature : str, path, DataFrame or Signature
        As for `deconv.deconvolve`.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
    """
    found = load_signature(signature)
    profiles = found.profiles[list(by_lineage(found.cell_types, found.lineages or {}))].clip(
        lower=0
    )
    relative = profiles.div(profiles.max(axis=1), axis=0).dropna()
    relative = relative.iloc[np.lexsort([relative.sum(axis=1), relative.to_numpy().argmax(axis=1)])]
    ax = style.axes(ax, 10, min(1.8 + 0.19 * relative.shape[1], 20))
    image = ax.imshow(relative.T, "Blues", vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    ax.set_yticks(range(relative.shape[1]), map(style.text, relative), fontsize=8)
    ax.set(xticks=[], xlabel=f"{len(relative):,} genes, by the cell type in which they are highest")
    ax.set_title(style.text(found.name), fontsize=10)
    ax.figure.colorbar(image, ax=ax, label="Relative expression", aspect=30, pad=0.02)
    return ax
