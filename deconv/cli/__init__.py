"""The command line. It parses, calls the library and prints; heavy imports wait for a command."""

import argparse
import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence

from deconv.cli import compare, groups, impute, plot, run, shard, signatures, survival
from deconv.cli.shared import console
from deconv.cli.shared.flags import Parser
from deconv.messages import VERSION, InputError


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if argv is None:  # The process is ours.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Our own threads run over samples.
        gc.set_threshold(500_000)  # Imports make many objects and no garbage.
        atexit.register(gc.freeze)  # Nor is a last collection of any use.
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # So that drafts are removed.
    args = build_parser().parse_args(argv)
    try:
        with console.messages(args.quiet):
            args.command(args)
    except (InputError, PermissionError) as error:
        console.say(f"deconv: error: {error}")
        return 2
    except MemoryError:
        console.say("deconv: error: out of memory. Ask for more, or give fewer samples at a time.")
        return 2
    except KeyboardInterrupt:
        console.say("deconv: interrupted.")
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes at exit.
        return 141
    return 0


def build_parser() -> argparse.ArgumentParser:
    """Describe every command."""
    parser = Parser(prog="deconv", description="Cell-type proportions from bulk RNA.")
    parser.add_argument("--version", action="version", version=f"deconv {VERSION}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for module in (run, groups, survival, impute, compare, plot, signatures, shard):
        module.register(commands)
    return parser
