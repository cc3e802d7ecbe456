"""``deconv impute``."""

import argparse
from pathlib import Path

from deconv.cli.shared import console, flags
from deconv.messages import Log

_SETTINGS = ("metadata", "units", "layer")
_STUDY = ("groupby", "levels", "patient", "where")


def register(commands: flags.Commands) -> None:
    """Add the command."""
    parser = flags.add_command(commands, "impute", impute)
    add = parser.add_argument
    flags.add_mixture(parser)
    add(
        "--proportions", required=True, metavar="FILE", help="what `deconv run` wrote, best as h5ad"
    )
    flags.add_output(
        parser, "genes by cell types; with two groups, the differences and their tests"
    )
    add("--errors", type=Path, metavar="FILE", help="the standard errors, as genes by cell types")
    flags.add_study(parser, *_STUDY)
    flags.add_option(parser, "units", default="auto")
    flags.add_option(parser, "layer", default=None)


def impute(args: argparse.Namespace) -> None:
    """Estimate each cell type's mean expression of every gene."""
    from deconv.analysis.imputation import levels
    from deconv.cli.shared import destinations

    mixture, log = flags.mixture_of(args), Log()
    destinations.check_tables([args.output, args.errors], flags.inputs_of(args, mixture))
    settings = {name: getattr(args, name) for name in _SETTINGS + _STUDY}
    found = levels.impute(mixture, args.proportions, log, progress=not args.quiet, **settings)
    table = found.expression if found.differences is None else found.differences.set_index("gene")
    errors = {args.errors: found.standard_errors} if args.errors else {}
    destinations.write_tables({args.output: table} | errors)
    console.summarize(log.notes, log.warnings)
