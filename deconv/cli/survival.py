"""``deconv survival``."""

import argparse
from pathlib import Path

from deconv.analysis.study import SUBJECTS, SURVIVAL
from deconv.cli.plot import FIGURE_SUFFIXES, figure_writer
from deconv.cli.shared import console, flags
from deconv.messages import InputError, Log


def register(commands: flags.Commands) -> None:
    """Add the command."""
    parser = flags.add_command(commands, "survival", survival)
    add = parser.add_argument
    add("--proportions", required=True, metavar="FILE", help="what `deconv run` wrote")
    flags.add_study(parser, *SURVIVAL, *SUBJECTS, required=["metadata", *SURVIVAL])
    flags.add_output(parser, "the hazard ratio, p and q for each cell type")
    add("--plot", type=Path, metavar="FILE", help="hazard ratios and curves, as png, pdf or svg")
    add(
        "--curves",
        nargs="+",
        action="extend",
        metavar="TYPE",
        help="the cell types whose curves are drawn (default: the four with the smallest p)",
    )


def survival(args: argparse.Namespace) -> None:
    """Test which cell types go with survival, by Cox's model."""
    from deconv.analysis.survival import hazards
    from deconv.cli.shared import destinations
    from deconv.io.write import check_outputs, write_files
    from deconv.results.proportions import read_proportions

    inputs, log = [args.proportions, args.metadata], Log()
    destinations.check_tables([args.output], inputs)
    check_outputs([args.plot], [*inputs, args.output], FIGURE_SUFFIXES)
    if args.curves and not args.plot:
        raise InputError("--curves chooses what --plot FILE draws. Give both.")
    proportions = read_proportions(args.proportions, log)
    found = hazards.survival(proportions, args.metadata, flags.study_of(args), log)
    if args.plot:
        write_files({args.plot: figure_writer("survival", args.plot, found, curves=args.curves)})
    destinations.write_findings(found.table, args.output)
    console.summarize([*log.notes, *hazards.in_words(found)], log.warnings)
