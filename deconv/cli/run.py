"""``deconv run``."""

import argparse
import warnings
from typing import Any

from deconv.cli import flags, writing
from deconv.messages import DeconvWarning
from deconv.options import METHODS


def register(commands: Any) -> None:
    """Add the command."""
    parser = flags.add_command(commands, "run", run)
    parser.usage = "%(prog)s [--signature NAME|FILE] --mixture FILE... [options]"
    flags.add_inputs(parser)
    parser.add_argument("--method", choices=METHODS, default="ssvr", help="default: ssvr")
    writing.add_result_files(parser)
    flags.add_options(parser)


def run(args: argparse.Namespace) -> None:
    """Estimate the proportions of cell types in bulk samples."""
    from deconv.pipeline import deconvolve

    mixture, options = flags.mixture_of(args), flags.options_of(args)
    writing.check_result_files(args, flags.inputs_of(args, mixture), options.get("bootstrap", 0))
    with warnings.catch_warnings(action="ignore", category=DeconvWarning):  # The summary has them.
        result = deconvolve(mixture, args.signature, **options)
    writing.write_result_files(result, args)
