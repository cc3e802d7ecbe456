"""The flags that name a result's files, and writing those."""

import argparse
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from deconv.cli import console
from deconv.messages import InputError, counted

if TYPE_CHECKING:
    import pandas as pd

    from deconv.result import Result

_TABLES = {
    "diagnostics": "a table of each sample's fit",
    "genes": "a table of what each signature gene matched",
    "intervals": "a table of the bootstrap intervals",
}
_OTHERS = {
    "provenance": "a JSON record of the run",
    "report": "one HTML page to read and forward",
    "result": "everything, as h5ad, for `deconv plot` and Python",
}


def file_or_stdout(text: str) -> Path | None:
    """Read ``-`` as standard output."""
    return None if text == "-" else Path(text)


def add_output(parser: Any, what: str) -> None:
    """Add ``--output``, for a table that otherwise goes to standard output."""
    text = f"{what} (default: TSV on standard output)"
    parser.add_argument("--output", "-o", type=file_or_stdout, metavar="FILE", help=text)


def add_result_files(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each file that a result can give."""
    group = parser.add_argument_group("output")
    add_output(group, "the proportions, as tsv, csv, parquet, xlsx or h5ad")
    group.add_argument(
        "--format", choices=("plain", "cibersort"), default="plain", help="the table's layout"
    )
    for name, text in (_TABLES | _OTHERS).items():
        group.add_argument(f"--{name}", type=Path, metavar="FILE", help=text)


def check_result_files(args: argparse.Namespace, inputs: Iterable[Any], bootstrap: int) -> None:
    """Refuse, before any work, names that could not or must not be written."""
    from deconv.io.write import check_outputs, check_suffix
    from deconv.outputs import RESULT_SUFFIXES

    check_outputs([getattr(args, name) for name in ("output", *_TABLES, *_OTHERS)], inputs)
    for path in filter(None, (getattr(args, name) for name in _TABLES)):
        check_suffix(path)
    if args.output:
        check_suffix(args.output, RESULT_SUFFIXES)
    if args.intervals and not bootstrap:
        raise InputError("--intervals writes what --bootstrap N finds. Give both.")
    is_whole = args.output and args.output.suffix.lower() in (".h5ad", ".html")
    if bootstrap and not (args.intervals or args.report or args.result or is_whole):
        console.summarize((), ["The intervals will not be written. Add --intervals FILE."])


def write_result_files(result: "Result", args: argparse.Namespace) -> None:
    """Write all the files or none of them, and then the summary."""
    from deconv import outputs
    from deconv.io.write import Writer, print_table, write_files, write_table
    from deconv.storage import write_result

    def table_writer(table: "pd.DataFrame") -> Writer:
        return partial(write_table, table)

    makers: dict[Path | None, Callable[[], Writer]] = {
        args.output: lambda: outputs.result_writer(result, args.output, args.format),
        args.diagnostics: lambda: table_writer(result.diagnostics),
        args.genes: lambda: table_writer(result.genes),
        args.intervals: lambda: table_writer(outputs.interval_table(result)),
        args.provenance: lambda: outputs.provenance_writer(result),
        args.report: lambda: outputs.report_writer(result),
        args.result: lambda: partial(write_result, result),
    }
    write_files({path: make() for path, make in makers.items() if path})
    if not args.output:
        print_table(outputs.main_table(result, args.format))
    record, fitted = result.provenance, (result.diagnostics["status"] == "ok").sum()
    closing = (
        f"Fitted {counted(fitted, 'sample')} with {record['options']['method']} and "
        f"{record['signature']['name']}. The numbers are {record['meaning']}."
    )
    console.summarize([*record["notes"], closing], record["warnings"])


def write_tables(tables: "dict[Path | None, pd.DataFrame]") -> None:
    """Write tables to their files, and the one without a file to standard output."""
    from deconv.io.write import print_table, write_files, write_table

    write_files({path: partial(write_table, table) for path, table in tables.items() if path})
    if None in tables:
        print_table(tables[None])


def check_tables(paths: Iterable[Path | None], inputs: Iterable[Any]) -> None:
    """Refuse, before any work, names under which tables could not or must not be written."""
    from deconv.io.write import check_outputs, check_suffix

    named = list(filter(None, paths))
    check_outputs(named, inputs)
    for path in named:
        check_suffix(path)
