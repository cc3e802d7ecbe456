"""``deconv shard``: a run in three steps, so that a cluster can share out the middle one."""

import argparse
from functools import partial
from pathlib import Path

from deconv.analysis.study import PARTS
from deconv.cli.shared import flags
from deconv.engine.options import Options
from deconv.messages import InputError

MAX_SHARDS = 10_000


def register(commands: flags.Commands) -> None:
    """Add the commands."""
    text = "Do a run in steps, as the Snakemake workflow does."
    steps = commands.add_parser("shard", help=text, description=text)
    steps = steps.add_subparsers(metavar="STEP", required=True)

    parser = flags.add_command(steps, "split", split)
    flags.add_inputs(parser)
    flags.add_methods(parser)
    parser.set_defaults(methods=["ssvr"])
    parser.add_argument("--shards", type=int, required=True, metavar="N", help="how many")
    parser.add_argument(
        "--folder", type=Path, required=True, help="gets METHOD.1.h5ad to METHOD.N.h5ad"
    )
    flags.add_options(parser)
    text = "Only checked here, before any fit. Give it to `shard merge` too."
    flags.add_study(parser.add_argument_group("the report's design", text), *PARTS)

    parser = flags.add_command(steps, "fit", fit)
    parser.add_argument("shard", help="a file from `deconv shard split`")
    parser.add_argument("--output", "-o", type=Path, required=True, metavar="FILE", help="as h5ad")
    parser.add_argument("--threads", type=int, metavar="N", help="by default one per core")

    parser = flags.add_command(steps, "files", files)
    parser.add_argument("sheet", help="a table with the columns sample and path")

    parser = flags.add_command(steps, "merge", merge)
    parser.add_argument("shards", nargs="+", help="all of a method's files from `deconv shard fit`")
    flags.add_result_files(parser)


def files(args: argparse.Namespace) -> None:
    """Print the samples and paths in a sample sheet, as JSON."""
    import json

    from deconv.io.read import read_sample_files

    print(json.dumps(read_sample_files(args.sheet)))


def split(args: argparse.Namespace) -> None:
    """Read the mixture, decide all that concerns the whole file, and write shards of samples."""
    from deconv.cli.shared import destinations
    from deconv.engine.planning import plan
    from deconv.export.files import check_study
    from deconv.io.write import check_outputs, write_files

    if not 1 <= args.shards <= MAX_SHARDS:
        raise InputError(f"--shards must be from 1 to {MAX_SHARDS:,}, not {args.shards}.")
    runs = Options.for_methods(args.methods, flags.options_of(args))
    places = [(k, i) for k in range(len(runs)) for i in range(args.shards)]
    paths = [args.folder / f"{runs[k].method}.{i + 1}.h5ad" for k, i in places]
    mixture = flags.mixture_of(args)
    check_outputs(paths, flags.inputs_of(args, mixture))
    check_study(True, args.metadata, flags.study_of(args))
    jobs = plan(mixture, args.signature, runs)
    destinations.check_design(args, jobs[0].expression.index)
    shards = (jobs[k].shard(i, args.shards) for k, i in places)
    write_files({path: shard.write for path, shard in zip(paths, shards)})


def fit(args: argparse.Namespace) -> None:
    """Fit one shard. It needs no network, and no file but its own."""
    from deconv.engine.job import Job
    from deconv.io.write import check_outputs, write_files
    from deconv.results.stored import write_run

    check_outputs([args.output], [args.shard])
    result = Job.read(args.shard, threads=args.threads, progress=not args.quiet).fit()
    write_files({args.output: partial(write_run, result)})


def merge(args: argparse.Namespace) -> None:
    """Join fitted shards into what `deconv run` would have written."""
    from deconv.cli.shared import destinations
    from deconv.results.run import conclude, in_order
    from deconv.results.stored import read_run

    parts = in_order(list(map(read_run, args.shards)))
    bootstrap = parts[0].provenance["options"]["bootstrap"]
    destinations.check_result_files(args, [*args.shards, args.metadata], bootstrap)
    destinations.write_result_files(conclude(parts), args)
