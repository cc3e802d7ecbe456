"""The flags that several commands share."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

from deconv.analysis.study import PARTS, Study
from deconv.engine.options import COMPARED_METHODS, DECLARED, flag
from deconv.methods import METHODS

if TYPE_CHECKING:
    from deconv.io.kinds import MixtureLike

Commands: TypeAlias = "argparse._SubParsersAction[Any]"
_KINDS: dict[str, dict[str, Any]] = {
    "switch": {"action": "store_true"},
    "count": {"type": int, "metavar": "N"},
    "number": {"type": float, "metavar": "X"},
    "name": {"metavar": "NAME"},
    "names": {"metavar": "NAME", "nargs": "+"},
    "rules": {"metavar": "RULE", "action": "append"},
    "file": {"metavar": "FILE"},
}
_FILE, _SWITCH = _KINDS["file"], _KINDS["switch"]
RESULT_FILES = {
    "diagnostics": "a table of each sample's fit",
    "genes": "a table of what each signature gene matched",
    "intervals": "a table of the bootstrap intervals",
    "provenance": "a JSON record of the run",
    "report": "one HTML page to read and forward",
    "result": "everything, as h5ad, for `deconv plot` and Python",
}


class Parser(argparse.ArgumentParser):
    """Takes no abbreviations, which a new flag could break, and keeps its errors short."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        """Exit with status 2."""
        self.exit(2, f"deconv: error: {message}. See `{self.prog} --help`.\n")


def add_command(
    commands: Commands,
    name: str,
    command: Callable[[argparse.Namespace], None],
    text: str | None = None,
) -> argparse.ArgumentParser:
    """Add a command, which by default its function's docstring describes."""
    text = text or command.__doc__
    parser: argparse.ArgumentParser = commands.add_parser(name, help=text, description=text)
    parser.add_argument("--quiet", "-q", action="store_true", help="print only warnings and errors")
    parser.set_defaults(command=command)
    return parser


def add_inputs(parser: argparse.ArgumentParser) -> argparse._ActionsContainer:
    """Add ``--signature``, and return the group of ways to give a mixture."""
    parser.add_argument(
        "--signature",
        default="TIL10",
        metavar="NAME|FILE",
        help="TME (for tumours), TIL10 (default), LM22, or a table of genes by cell types",
    )
    return add_mixture(parser)


def add_mixture(parser: argparse.ArgumentParser) -> argparse._ActionsContainer:
    """Add the ways to give a mixture, and return their group."""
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
        "--methods", nargs="+", choices=METHODS, default=COMPARED_METHODS, help="default: five"
    )


def add_study(
    parser: argparse._ActionsContainer, *names: str, required: Sequence[str] = ()
) -> None:
    """Add ``--metadata``, and the flags for some parts of a `Study`."""
    text = "a table about the samples"
    parser.add_argument("--metadata", required="metadata" in required, **_FILE, help=text)
    for name, declared in ((name, PARTS[name]) for name in names):
        settings: dict[str, Any] = {"help": declared.help, "required": name in required}
        settings |= _KINDS[declared.kind] | ({"default": []} if getattr(Study, name) == () else {})
        settings |= {"metavar": declared.group} if declared.group else {}
        settings |= {"action": "extend"} if declared.kind == "names" else {}
        parser.add_argument(flag(name), **settings)


def study_of(args: argparse.Namespace) -> Study:
    """Return the design that the flags describe."""
    return Study(**{name: value for name in PARTS if (value := vars(args).get(name)) is not None})


def add_truth(parser: argparse.ArgumentParser, required: bool = False) -> None:
    """Add the flags for a table of measured proportions."""
    parser.add_argument("--truth", required=required, **_FILE, help="measured shares, by sample")
    parser.add_argument("--truth-map", **_FILE, help="a table from cell types to its columns")
    parser.add_argument(
        "--renormalize", **_SWITCH, help="make both sides add up to 1 over the compared columns"
    )


def add_output(parser: argparse._ActionsContainer, what: str) -> None:
    """Add ``--output``, for a table that otherwise goes to standard output."""
    text = f"{what} (default: TSV on standard output)"
    parser.add_argument("--output", "-o", type=_file_or_stdout, metavar="FILE", help=text)


def add_result_files(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each file that a result can give."""
    group = parser.add_argument_group("output")
    add_output(group, "the proportions, as tsv, csv, parquet, xlsx or h5ad")
    group.add_argument(
        "--format", choices=("plain", "cibersort"), default="plain", help="the table's layout"
    )
    for name, text in RESULT_FILES.items():
        group.add_argument(f"--{name}", type=Path, metavar="FILE", help=text)
    add_study(parser.add_argument_group("groups and survival, in the report"), *PARTS)


def add_option(parser: argparse._ActionsContainer, name: str, **settings: Any) -> None:
    """Add the flag for an option of a run. Its default stays with `Options`."""
    declared = DECLARED[name]
    settings = {"default": argparse.SUPPRESS} | _KINDS[declared.kind] | settings
    if declared.choices:
        settings |= {"choices": declared.choices, "metavar": None}
    if declared.alone:
        settings |= {"nargs": "?", "const": declared.alone}
    parser.add_argument(*declared.flags or [flag(name)], dest=name, help=declared.help, **settings)


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that the commands share, each under its heading."""
    for title in dict.fromkeys(declared.group for declared in DECLARED.values() if declared.group):
        group = parser.add_argument_group(title)
        for name in (name for name, declared in DECLARED.items() if declared.group == title):
            add_option(group, name)


def options_of(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options that were given, as keyword arguments."""
    given = {name: getattr(args, name) for name in DECLARED if hasattr(args, name)}
    return given | {"progress": not args.quiet}


def mixture_of(args: argparse.Namespace) -> "MixtureLike":
    """Return the mixture's files."""
    from deconv.io.read import read_sample_files

    return read_sample_files(args.sample_sheet) if args.sample_sheet else args.mixture or []


def inputs_of(args: argparse.Namespace, mixture: "MixtureLike") -> list[object]:
    """Return the files that a run reads, so that none is overwritten."""
    from deconv.prepare.joining import sources_of

    names = ["signature", "sample_sheet", "truth", "truth_map", "proportions", "metadata"]
    names += [name for name, declared in DECLARED.items() if declared.kind == "file"]
    described = f"{vars(args).get('signature')}.json"
    return [*sources_of(mixture), described, *map(vars(args).get, names)]


def _file_or_stdout(text: str) -> Path | None:
    return None if text == "-" else Path(text)
