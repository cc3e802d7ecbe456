"""``deconv compare``."""

import argparse
from pathlib import Path

from deconv.cli.shared import console, flags
from deconv.engine.options import Options, flag
from deconv.messages import InputError, Log


def register(commands: flags.Commands) -> None:
    """Add the command."""
    parser = flags.add_command(commands, "compare", compare)
    parser.usage = "%(prog)s [--signature NAME|FILE] --mixture FILE... [--truth FILE] [options]"
    source = flags.add_inputs(parser)
    source.add_argument("--results", nargs="+", metavar="FILE", help="finished runs, as h5ad")
    flags.add_methods(parser)
    flags.add_truth(parser)
    flags.add_output(parser, "one row per method, sample and cell type")
    parser.add_argument(
        "--scores", type=Path, metavar="FILE", help="RMSE, MAE and r per method and cell type"
    )
    flags.add_options(parser)


def compare(args: argparse.Namespace) -> None:
    """Run several methods, and score them against the truth or each other."""
    from deconv.analysis.comparison import side_by_side
    from deconv.cli.shared import destinations
    from deconv.engine.planning import fit_methods
    from deconv.results.stored import read_run

    mixture, options = flags.mixture_of(args), flags.options_of(args)
    inputs = flags.inputs_of(args, mixture) + (args.results or [])
    destinations.check_tables([args.output, args.scores], inputs)
    if not args.results:
        runs = fit_methods(mixture, args.signature, Options.for_methods(args.methods, options))
    elif idle := options.keys() - {"progress"}:
        raise InputError(f"{flag(min(idle))} cannot change finished runs. Give --mixture instead.")
    else:
        runs = list(map(read_run, args.results))
    log = Log()
    comparison = side_by_side(runs, log, args.truth, args.truth_map, args.renormalize)
    tables = {args.scores: comparison.scores} if args.scores else {}
    tables[args.output] = comparison.proportions
    destinations.write_tables({path: table.set_index("method") for path, table in tables.items()})
    scores = comparison.scores.round(3).to_string(index=False) if args.truth else repr(comparison)
    meaning = f"Every method reports {runs[0].provenance['meaning']}."
    console.summarize([*log.notes, meaning, scores], log.warnings)
