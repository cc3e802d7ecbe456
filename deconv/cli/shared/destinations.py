"""Write what a command found where its flags say. A command imports this once it runs."""

import argparse
import sys
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import pandas as pd

from deconv.cli.shared import console
from deconv.cli.shared.flags import RESULT_FILES, study_of
from deconv.cli.shared.terminal import best_first, glance
from deconv.export import files
from deconv.io.source import Source
from deconv.io.write import TABLE_SUFFIXES, check_outputs, print_table, write_files, write_table
from deconv.messages import InputError, Log, counted
from deconv.results.run import Run

check_tables = partial(check_outputs, suffixes=TABLE_SUFFIXES)


def check_result_files(args: argparse.Namespace, inputs: Iterable[object], bootstrap: int) -> None:
    """Refuse, before any work, names that could not or must not be written."""
    check_outputs([getattr(args, name) for name in ("output", *RESULT_FILES)], inputs)
    check_outputs([args.output], suffixes=files.SUFFIXES)
    check_tables([args.diagnostics, args.genes, args.intervals])
    if args.intervals and not bootstrap:
        raise InputError("--intervals writes what --bootstrap N finds. Give both.")
    ending = args.output.suffix.lower() if args.output else ""
    files.check_study(bool(args.report) or ending == ".html", args.metadata, study_of(args))
    is_whole = ending in (".h5ad", ".html")
    if bootstrap and not (args.intervals or args.report or args.result or is_whole):
        console.summarize((), ["The intervals will not be written. Add --intervals FILE."])


def check_design(args: argparse.Namespace, samples: pd.Index) -> None:
    """Find a fault in the metadata before a long fit, and not after it."""
    if args.metadata:
        from deconv.analysis.groups.design import design_of
        from deconv.analysis.subjects import subjects_of
        from deconv.analysis.survival.hazards import model_of
        from deconv.analysis.survival.outcomes import outcomes_of

        args.metadata = Source(args.metadata)  # The report reads it again, and it may be a pipe.
        study, log = study_of(args), Log()
        if study.is_of_groups:
            design_of(subjects_of(samples, args.metadata, study, log), study, log)
        if study.is_of_survival:
            model_of(outcomes_of(samples, args.metadata, study, log), log)


def write_result_files(result: Run, args: argparse.Namespace) -> None:
    """Write all the files or none of them, and then the summary."""
    groups = {"metadata": args.metadata, "study": study_of(args)}
    writers = {
        vars(args)[flag]: write for flag, write in files.writers_of(result, **groups).items()
    }
    if args.output:
        writers[args.output] = files.result_writer(result, args.output, args.format, **groups)
    write_files({path: write for path, write in writers.items() if path})
    if not args.output:
        table = files.main_table(result, args.format)
        if sys.stdout.isatty() and args.format == "plain":
            print(glance(table, in_percent=result.absolute is None), end="\n\n")
        else:
            print_table(table)
    record, fitted = result.provenance, (result.diagnostics["status"] == "ok").sum()
    closing = (
        f"Fitted {counted(fitted, 'sample')} with {record['options']['method']} and "
        f"{record['signature']['name']}. The numbers are {record['meaning']}."
    )
    hint = "For a solid tumour, --tumour gives shares of all cells, with stroma and cancer cells."
    hints = [] if result.is_whole_tumour or record.get("platform") == "panel" else [hint]
    console.summarize([*record["notes"], closing, *hints], record["warnings"])


def write_tables(tables: dict[Path | None, pd.DataFrame]) -> None:
    """Write tables to their files, and the one without a file to standard output."""
    write_files({path: partial(write_table, table) for path, table in tables.items() if path})
    if None in tables:
        print_table(tables[None])


def write_findings(table: pd.DataFrame, path: Path | None) -> None:
    """Write a row for each cell type. A person at a terminal gets the gist."""
    table = table.set_index("cell_type") if "cell_type" in table else table
    if path is None and sys.stdout.isatty():
        print(best_first(table), end="\n\n")
    else:
        write_tables({path: table})
