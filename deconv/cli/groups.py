"""``deconv groups``."""

import argparse
from functools import partial
from pathlib import Path

from deconv.cli.plot import FIGURE_SUFFIXES, figure_writer
from deconv.cli.shared import console, flags
from deconv.messages import InputError, Log

_SETTINGS = ("groupby", "levels", "paired_by", "adjust_for", "log_ratios")


def register(commands: flags.Commands) -> None:
    """Add the command."""
    parser = flags.add_command(commands, "groups", groups)
    add, several = parser.add_argument, partial(parser.add_argument, nargs="+", action="extend")
    add("--proportions", required=True, metavar="FILE", help="what `deconv run` wrote")
    flags.add_groups(parser, required=True)
    several("--levels", metavar="GROUP", help="compare only these groups, the reference first")
    add("--paired-by", metavar="COLUMN", help="the column that joins samples, such as the patient")
    several(
        "--adjust-for", default=[], metavar="COLUMN", help="hold these equal, in a linear model"
    )
    add("--log-ratios", action="store_true", help="test centred log-ratios, not shares")
    flags.add_output(parser, "medians, effect, p and q for each cell type")
    add("--plot", type=Path, metavar="FILE", help="boxes with q-values, as png, pdf or svg")


def groups(args: argparse.Namespace) -> None:
    """Test which cell types differ between groups of samples."""
    from deconv.analysis.flagged import repeat_flags
    from deconv.analysis.groups.comparison import compare, in_words
    from deconv.cli.shared import destinations
    from deconv.io.write import check_outputs, write_files
    from deconv.results.proportions import read_proportions

    inputs, log = [args.proportions, args.metadata], Log()
    destinations.check_tables([args.output], inputs)
    check_outputs([args.plot], [*inputs, args.output], FIGURE_SUFFIXES)
    proportions = read_proportions(args.proportions, log)
    settings = {name: getattr(args, name) for name in _SETTINGS}
    table, compared = findings = compare(proportions, args.metadata, log, **settings)
    repeat_flags(args.proportions, compared.index, log)
    if args.plot:
        if compared.dtype != "category" or proportions.scores is not None:
            raise InputError("--plot draws shares by group, not scores or a trend. Leave it out.")
        data = proportions._replace(table=proportions.table.loc[compared.index])
        write_files(
            {args.plot: figure_writer("boxes", args.plot, data, groups=compared, tests=table)}
        )
    destinations.write_tables({args.output: table.set_index("cell_type")})
    console.summarize([*log.notes, *in_words(findings)], log.warnings)
