"""``deconv signatures``."""

import argparse
from pathlib import Path
from typing import Any

import deconv
from deconv.cli.shared import console, flags
from deconv.engine.options import flag
from deconv.messages import InputError

_CELL_OPTIONS = ("donor", "malignant", "layer", "use_raw", "gene_symbols", "min_cells", "seed")
_BULK_OPTIONS = ("samples", "units")


def register(commands: flags.Commands) -> None:
    """Add the commands."""
    text = "List, show, add, build or validate signatures."
    actions = commands.add_parser("signatures", help=text, description=text)
    actions = actions.add_subparsers(metavar="ACTION", required=True)

    flags.add_command(actions, "list", list_signatures)

    parser = flags.add_command(actions, "show", show)
    parser.add_argument("signature", metavar="NAME|FILE")
    parser.add_argument(
        "--output", "-o", type=Path, metavar="FILE", help="write the table, and FILE.json beside it"
    )

    parser = flags.add_command(actions, "add", add)
    parser.add_argument("name", help="LM22, or a name of your own")
    parser.add_argument("file", help="a table of genes by cell types")
    parser.add_argument("--replace", action="store_true", help="lose the one that has the name")

    parser = flags.add_command(actions, "build", build)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "--cells", metavar="FILE", help="annotated single cells: h5ad, Zarr, or CIBERSORTx's table"
    )
    source.add_argument(
        "--profiles", nargs="+", metavar="FILE", help="bulk profiles of pure samples"
    )
    parser.add_argument(
        "--output", "-o", type=Path, required=True, metavar="FILE", help="a .tsv; FILE.json too"
    )
    _add_building_flags(parser)
    bulk = parser.add_argument_group("sorted bulk profiles", argument_default=argparse.SUPPRESS)
    bulk.add_argument(
        "--samples", "--classes", metavar="FILE", help="a sample sheet, or CIBERSORT's class file"
    )
    flags.add_option(bulk, "units")

    parser = flags.add_command(actions, "validate", validate)
    parser.add_argument("--cells", required=True, metavar="FILE", help="as for build")
    parser.add_argument(
        "--signature", metavar="NAME|FILE", help="by default, one built from half of the cells"
    )
    flags.add_output(parser, "RMSE, MAE and r per cell type")
    _add_building_flags(parser)


def _add_building_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--groupby", metavar="COLUMN", help="the column with the cell types")
    parser.add_argument("--markers", type=int, metavar="N", help="the most genes per cell type")
    cells = parser.add_argument_group("single cells", argument_default=argparse.SUPPRESS)
    cells.add_argument("--donor", metavar="COLUMN", help="the column with the donors")
    cells.add_argument("--malignant", metavar="LABEL", help="the label of the cancer cells")
    cells.add_argument("--layer", metavar="NAME", help="the layer with the raw counts")
    cells.add_argument("--use-raw", action="store_true", help="read raw.X")
    cells.add_argument("--gene-symbols", metavar="COLUMN", help="the column with the genes' names")
    cells.add_argument("--min-cells", type=int, metavar="N", help="per cell type (default: 30)")
    cells.add_argument("--seed", type=int, metavar="N", help="default: 0")


def list_signatures(args: argparse.Namespace) -> None:
    """List the signatures that have a name."""
    from deconv.cli.shared import destinations
    from deconv.reference.catalogue import overview

    destinations.write_tables({None: overview()})


def show(args: argparse.Namespace) -> None:
    """Describe a signature and its cell types, or write it out."""
    import pandas as pd

    from deconv.cli.shared import destinations
    from deconv.io.write import check_outputs

    check_outputs([args.output], [args.signature])
    signature = deconv.load_signature(args.signature)
    types = pd.Index(signature.cell_types, name="cell_type")
    facts = [f"{key}: {text}" for key, text in signature.about.items() if isinstance(text, str)]
    facts += [
        f"gene list {name}: {len(genes)} genes" for name, genes in signature.gene_lists.items()
    ]
    console.summarize([repr(signature), f"units: {signature.units}", *facts])
    if args.output:
        signature.write(args.output)
        return
    markers = signature.profiles.idxmax(axis=1).value_counts().reindex(types, fill_value=0)
    columns = {"lineage": signature.lineages, "rna_content": signature.rna_content}
    destinations.write_tables({None: pd.DataFrame(columns, types).assign(markers=markers)})


def add(args: argparse.Namespace) -> None:
    """Keep a signature in the cache, under a name."""
    from deconv.reference.catalogue import add_signature

    path = add_signature(args.name, deconv.load_signature(Path(args.file)), args.replace)
    console.summarize([f"Stored in {path}. Use it with --signature {path.stem}."])


def build(args: argparse.Namespace) -> None:
    """Build a signature from single cells, or from bulk profiles of sorted cells."""
    from deconv.io.write import check_outputs

    inputs = [args.cells, getattr(args, "samples", None), *(args.profiles or ())]
    check_outputs([args.output], inputs, (".tsv", ".txt"))
    check_outputs([f"{args.output}.json"], inputs)
    shared = {"groupby": args.groupby, "markers": args.markers, "name": args.output.stem}
    if args.cells:
        signature = deconv.tl.build_signature(args.cells, **shared, **_cell_options(args))
    else:
        own = _given(args, _BULK_OPTIONS, _CELL_OPTIONS)
        if "samples" not in own:
            raise InputError("--profiles needs --samples FILE, to say which cell type each one is.")
        signature = deconv.tl.build_bulk_signature(args.profiles, **shared, **own)
    signature.write(args.output)
    about = signature.about
    markers = ", ".join(f"{name} {count}" for name, count in about["markers"].items())
    console.summarize(
        [*about["notes"], f"Markers: {markers}.", f"Wrote {args.output} and its .json."]
    )


def validate(args: argparse.Namespace) -> None:
    """Score a signature on pseudobulks of cells that it was not built from."""
    from deconv.cli.shared import destinations

    destinations.check_tables([args.output], [args.cells, args.signature])
    options = _cell_options(args) | {"markers": args.markers}
    scores = deconv.tl.validate_signature(args.cells, args.groupby, args.signature, **options)
    destinations.write_tables({args.output: scores})


def _cell_options(args: argparse.Namespace) -> dict[str, Any]:
    return _given(args, _CELL_OPTIONS, _BULK_OPTIONS) | {"progress": not args.quiet}


def _given(
    args: argparse.Namespace, own: tuple[str, ...], foreign: tuple[str, ...]
) -> dict[str, Any]:
    if idle := [name for name in foreign if hasattr(args, name)]:
        raise InputError(
            f"{flag(idle[0])} does not go with {'--cells' if args.cells else '--profiles'}."
        )
    return {name: getattr(args, name) for name in own if hasattr(args, name)}
