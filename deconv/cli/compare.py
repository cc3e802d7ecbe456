"""``deconv compare``."""

import argparse
from pathlib import Path
from typing import Any

from deconv.cli import console, flags, writing
from deconv.messages import InputError, Log
from deconv.options import Options, flag


def register(commands: Any) -> None:
    """Add the command."""
    parser = flags.add_command(commands, "compare", compare)
    parser.usage = "%(prog)s [--signature NAME|FILE] --mixture FILE... [--truth FILE] [options]"
    source = flags.add_inputs(parser)
    source.add_argument("--results", nargs="+", metavar="FILE", help="finished runs, as h5ad")
    flags.add_methods(parser)
    flags.add_truth(parser)
    writing.add_output(parser, "one row per method, sample and cell type")
    parser.add_argument(
        "--scores", type=Path, metavar="FILE", help="RMSE, MAE and r per method and cell type"
    )
    flags.add_options(parser)


def compare(args: argparse.Namespace) -> None:
    """Run several methods, and score them against the truth or each other."""
    from deconv.comparison import side_by_side
    from deconv.pipeline import fit_methods
    from deconv.storage import read_result

    mixture, options = flags.mixture_of(args), flags.options_of(args)
    inputs = flags.inputs_of(args, mixture) + (args.results or [])
    writing.check_tables([args.output, args.scores], inputs)
    if not args.results:
        runs = fit_methods(mixture, args.signature, Options.for_methods(args.methods, options))
    elif idle := options.keys() - {"progress"}:
        raise InputError(f"{flag(min(idle))} cannot change finished runs. Give --mixture instead.")
    else:
        runs = list(map(read_result, args.results))
    log = Log()
    comparison = side_by_side(runs, log, args.truth, args.truth_map, args.renormalize)
    tables = {args.scores: comparison.scores} if args.scores else {}
    tables[args.output] = comparison.proportions
    writing.write_tables({path: table.set_index("method") for path, table in tables.items()})
    scores = comparison.scores.round(3).to_string(index=False) if args.truth else repr(comparison)
    meaning = f"Every method reports {runs[0].provenance['meaning']}."
    console.summarize([*log.notes, meaning, scores], log.warnings)
