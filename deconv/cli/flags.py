"""The flags that several commands share."""

import argparse
from collections.abc import Callable
from dataclasses import fields
from typing import Any, NoReturn

from deconv.options import CHOICES, METHODS, Options, flag

_FILE: dict[str, Any] = {"metavar": "FILE"}
_SWITCH: dict[str, Any] = {"action": "store_true"}
_COUNT: dict[str, Any] = {"type": int, "metavar": "N"}
_NUMBER: dict[str, Any] = {"type": float, "metavar": "X"}

_OPTIONS: dict[str, dict[str, tuple[dict[str, Any], str]]] = {
    "what the numbers mean": {
        "fractions": ({}, "shares of cells (the default, given RNA contents) or of RNA"),
        "rna_content": (_FILE, "your own table of cell types and their RNA per cell"),
        "lineages": (
            {**_FILE, "nargs": "?", "const": True},
            "sum subtypes, into the signature's lineages or those in FILE",
        ),
        "other": (_SWITCH, "add a column Other: tumour and all else that the signature lacks"),
        "absolute": (
            {"nargs": "?", "const": "sig.score"},
            "write scores that can be compared between samples, in place of shares",
        ),
    },
    "reading and matching": {
        "units": ({}, "the mixture's units (default: auto)"),
        "signature_units": ({}, "the units of a signature that does not say"),
        "layer": ({"metavar": "NAME"}, "the layer of an h5ad or Zarr mixture"),
        "gene_matching": ({}, "through ids and old symbols (default), or identical names only"),
        "gene_map": (_FILE, "a table from probe or transcript ids to genes"),
        "orthologues": (_SWITCH, "match mouse and human genes"),
        "drop_genes": (
            {"nargs": "+", "metavar": "NAME"},
            "genes or gene lists of the signature to leave out; 'none' keeps all",
        ),
        "min_overlap": (_NUMBER, "the least share of the signature's genes (default: 0.2)"),
    },
    "options that use the whole cohort": {
        "quantile_normalize": (_SWITCH, "give all samples one distribution"),
        "batch_correct": (_SWITCH, "remove half of each gene's bias; needs 8 samples"),
        "permutations": (_COUNT, "p-values, from N random samples"),
    },
    "prior knowledge": {
        "priors": (
            {"action": "append", "metavar": "RULE"},
            "such as 'Tregs <= 0.5 * T.cells.CD4'; may be repeated",
        ),
        "purity": (_FILE, "a table of samples and their share of cancer cells"),
        "tumour_type": ({"metavar": "NAME"}, "the signature's column that --purity fixes"),
    },
    "fitting": {
        "bootstrap": (_COUNT, "95%% intervals, from N resamplings of the genes"),
        "cross_validate": (_SWITCH, "choose C and nu for each sample"),
        "C": (_NUMBER, "ssvr's cost (default: 10)"),
        "nu": (_NUMBER, "ssvr's share of genes outside the tube (default: 0.9)"),
        "solver": ({}, "libsvm gives CIBERSORT's own digits, slowly"),
        "seed": (_COUNT, "for the bootstrap and the permutations (default: 0)"),
        "threads": (_COUNT, "by default one per core, up to 16"),
        "strict": (_SWITCH, "fail if any sample cannot be fitted"),
    },
}


class Parser(argparse.ArgumentParser):
    """Takes no abbreviations, which a new flag could break, and keeps its errors short."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        """Exit with status 2."""
        self.exit(2, f"deconv: error: {message}. See `{self.prog} --help`.\n")


def add_command(
    commands: Any, name: str, command: Callable[[argparse.Namespace], None], text: str | None = None
) -> argparse.ArgumentParser:
    """Add a command, which by default its function's docstring describes."""
    text = text or command.__doc__
    parser: argparse.ArgumentParser = commands.add_parser(name, help=text, description=text)
    parser.add_argument("--quiet", "-q", action="store_true", help="print only warnings and errors")
    parser.set_defaults(command=command)
    return parser


def add_inputs(parser: argparse.ArgumentParser) -> Any:
    """Add ``--signature``, and return the group of ways to give a mixture."""
    parser.add_argument(
        "--signature",
        default="TIL10",
        metavar="NAME|FILE",
        help="LM22, TIL10 (default), or a table of genes by cell types",
    )
    ways = parser.add_mutually_exclusive_group(required=True)
    ways.add_argument(
        "--mixture",
        action="extend",
        nargs="+",
        metavar="FILE",
        help="one matrix, or several files that are joined by gene; - is standard input",
    )
    ways.add_argument(
        "--sample-sheet", **_FILE, help="in its place, a table with the columns sample and path"
    )
    return ways


def add_methods(parser: argparse.ArgumentParser) -> None:
    """Add ``--methods``."""
    parser.add_argument(
        "--methods", nargs="+", choices=METHODS, default=METHODS, help="default: all"
    )


def add_truth(parser: argparse.ArgumentParser, required: bool = False) -> None:
    """Add the flags for a table of measured proportions."""
    parser.add_argument("--truth", required=required, **_FILE, help="measured shares, by sample")
    parser.add_argument("--truth-map", **_FILE, help="a table from cell types to its columns")
    parser.add_argument(
        "--renormalize", **_SWITCH, help="make both sides add up to 1 over the compared columns"
    )


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each option of a run. Their defaults stay with `Options`."""
    for title, options in _OPTIONS.items():
        group = parser.add_argument_group(title, argument_default=argparse.SUPPRESS)
        for name, (settings, text) in options.items():
            if name in CHOICES:
                settings = settings | {"choices": list(filter(None, CHOICES[name]))}
            group.add_argument(flag(name), dest=name, help=text, **settings)


def options_of(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options that were given, as keyword arguments."""
    given = {f.name: getattr(args, f.name) for f in fields(Options) if hasattr(args, f.name)}
    return given | {"progress": not args.quiet}


def mixture_of(args: argparse.Namespace) -> Any:
    """Return the mixture's files."""
    from deconv.io.read import read_sample_files

    return read_sample_files(args.sample_sheet) if args.sample_sheet else args.mixture or []


def inputs_of(args: argparse.Namespace, mixture: Any) -> list[Any]:
    """Return the files that a run reads, so that none is overwritten."""
    from deconv.prepare.joining import sources_of

    names = ("signature", "rna_content", "lineages", "gene_map", "purity", "truth", "truth_map")
    return [
        *sources_of(mixture),
        args.sample_sheet,
        f"{args.signature}.json",
        *(getattr(args, n, None) for n in names),
    ]
