"""``deconv plot``."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from deconv.cli.shared import flags

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")
_PROPORTIONS = "a table of proportions, or a result as h5ad"
_KINDS = {
    "bars": ("stacked bars, one per sample", _PROPORTIONS),
    "heatmap": ("samples by cell types", _PROPORTIONS),
    "boxes": ("each cell type's spread, by group of samples", _PROPORTIONS),
    "truth": ("estimated against measured proportions", _PROPORTIONS),
    "fit": ("one sample's fit, with its outlying genes", "a result as h5ad"),
    "signature": ("a signature's genes by cell types", "a signature's name or file"),
}
_SETTINGS = ("sort", "groups", "groupby", "truth", "truth_map", "renormalize", "sample")


def register(commands: flags.Commands) -> None:
    """Add a command for each kind of figure."""
    kinds = commands.add_parser("plot", help=plot.__doc__, description=plot.__doc__)
    kinds = kinds.add_subparsers(metavar="KIND", dest="kind", required=True)
    parsers = {}
    for kind, (text, source) in _KINDS.items():
        parsers[kind] = parser = flags.add_command(kinds, kind, plot, text)
        parser.add_argument("input", metavar="FILE", help=source)
        parser.add_argument(
            "--output", "-o", type=Path, required=True, metavar="FILE", help="png, pdf or svg"
        )
    for kind in ("bars", "heatmap"):
        parsers[kind].add_argument(
            "--sort",
            action=argparse.BooleanOptionalAction,
            help="put similar samples together (default: if there are too many to name)",
        )
    parsers["boxes"].add_argument("--groups", metavar="FILE", help="a sheet of samples and groups")
    parsers["boxes"].add_argument("--groupby", metavar="COLUMN", help="its column of groups")
    flags.add_truth(parsers["truth"], required=True)
    parsers["fit"].add_argument("--sample", metavar="NAME", help="default: the worst fit")


def plot(args: argparse.Namespace) -> None:
    """Draw a figure."""
    from deconv.io.write import check_outputs, write_files

    settings = {name: getattr(args, name) for name in _SETTINGS if hasattr(args, name)}
    check_outputs([args.output], [args.input, *settings.values()], FIGURE_SUFFIXES)
    write_files({args.output: figure_writer(args.kind, args.output, args.input, **settings)})


def figure_writer(kind: str, path: Path, data: Any, **settings: Any) -> Callable[[Path], None]:
    """Draw a figure, and return what saves it in the format that a file's name asks for."""
    import matplotlib

    matplotlib.use("Agg")
    from deconv import pl

    figure = getattr(pl, kind)(data, **settings).figure
    return lambda draft: figure.savefig(draft, format=path.suffix[1:].lower() or "png", dpi=150)
