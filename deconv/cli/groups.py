"""``deconv groups``."""

import argparse
from pathlib import Path

from deconv.analysis.study import GROUPS, SUBJECTS
from deconv.cli.plot import FIGURE_SUFFIXES, figure_writer
from deconv.cli.shared import console, flags
from deconv.messages import InputError, Log


def register(commands: flags.Commands) -> None:
    """Add the command."""
    parser = flags.add_command(commands, "groups", groups)
    add = parser.add_argument
    add("--proportions", required=True, metavar="FILE", help="what `deconv run` wrote")
    flags.add_study(parser, *GROUPS, *SUBJECTS, required=["metadata"])
    flags.add_output(parser, "medians, effect, p and q for each cell type")
    add("--plot", type=Path, metavar="FILE", help="boxes with q-values, as png, pdf or svg")


def groups(args: argparse.Namespace) -> None:
    """Test which cell types differ between groups of samples."""
    from deconv.analysis.groups.comparison import compare, in_words
    from deconv.cli.shared import destinations
    from deconv.io.write import check_outputs, write_files
    from deconv.results.proportions import read_proportions

    inputs, log = [args.proportions, args.metadata], Log()
    destinations.check_tables([args.output], inputs)
    check_outputs([args.plot], [*inputs, args.output], FIGURE_SUFFIXES)
    proportions = read_proportions(args.proportions, log)
    found = compare(proportions, args.metadata, flags.study_of(args), log)
    if args.plot:
        if found.groups.dtype != "category" or proportions.scores is not None:
            raise InputError("--plot draws shares by group, not scores or a trend. Leave it out.")
        draw = figure_writer(
            "boxes", args.plot, found.compared, groups=found.groups, tests=found.table
        )
        write_files({args.plot: draw})
    destinations.write_findings(found.table, args.output)
    console.summarize([*log.notes, *in_words(found)], log.warnings)
