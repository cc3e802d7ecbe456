"""``deconv run``."""

import argparse

from deconv.cli.shared import flags
from deconv.engine.options import Options


def register(commands: flags.Commands) -> None:
    """Add the command."""
    parser = flags.add_command(commands, "run", run)
    parser.usage = "%(prog)s [--signature NAME|FILE] --mixture FILE... [options]"
    flags.add_inputs(parser)
    flags.add_option(parser, "method", default="ssvr")
    flags.add_result_files(parser)
    flags.add_options(parser)


def run(args: argparse.Namespace) -> None:
    """Estimate the proportions of cell types in bulk samples."""
    from deconv.cli.shared import destinations
    from deconv.engine.planning import plan
    from deconv.results.run import conclude

    mixture, options = flags.mixture_of(args), flags.options_of(args)
    destinations.check_result_files(
        args, flags.inputs_of(args, mixture), options.get("bootstrap", 0)
    )
    [job] = plan(mixture, args.signature, [Options(**options)])
    destinations.check_design(args, job.expression.index)
    destinations.write_result_files(conclude([job.fit()]), args)
