"""The readers' front door."""

import os
from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from deconv.io.containers.annotated import anndata_table, stored_table
from deconv.io.containers.frames import frame_table, parquet_table
from deconv.io.containers.r_objects import r_table
from deconv.io.kinds import FilePath, SheetLike, TableLike, is_anndata, is_path
from deconv.io.side.cells import read_sheet, unguarded
from deconv.io.source import Source
from deconv.io.table import Table
from deconv.io.text.excel import worksheet_lines
from deconv.io.text.rows import text_table
from deconv.messages import InputError, Log, issue, listing


def read_table(
    data: TableLike,
    log: Log,
    *,
    layer: str | None = None,
    quantity: str | None = None,
    log_zeros: bool = False,
) -> Table:
    """Open a table of numbers: a file of any supported kind, a DataFrame or an AnnData.

    ``quantity`` chooses the column of a file that offers several. Minus infinity, the logarithm
    of zero, is refused unless the caller deals with such ``log_zeros``.
    """
    table = _open(data, layer, quantity, log)
    return table if log_zeros else table.finite()


def _open(data: TableLike, layer: str | None, quantity: str | None, log: Log) -> Table:
    if isinstance(data, Table):
        return data
    if is_anndata(data):
        return anndata_table(data, layer)
    source = Source(data) if is_path(data) else None
    if source and source.kind in ("h5ad", "zarr"):
        return stored_table(source, layer)
    if source and source.kind == "r":
        return r_table(source, layer, quantity, log)
    if layer is not None:
        raise InputError("Only AnnData, h5ad, Zarr and R's objects have layers. Leave out --layer.")
    if source and source.kind == "parquet":
        return parquet_table(source, quantity, log)
    if source:
        return text_table(source, _lines(source, log), quantity, log)
    if isinstance(data, pd.DataFrame | pd.Series):
        return frame_table(pd.DataFrame(data), "The DataFrame", quantity, log)
    raise InputError(
        f"Expected a path, a DataFrame or an AnnData, and got {type(data).__name__}. "
        "Values need the names of their rows and columns."
    )


def read_frame(data: TableLike, log: Log) -> pd.DataFrame:
    """Read a small table of numbers whole, the way round that it was written."""
    table = read_table(data, log)
    rows, values = table.whole()
    frame = pd.DataFrame(values, *([*map(unguarded, side.names)] for side in (rows, table.columns)))
    is_annotated = is_anndata(data) or (is_path(data) and _is_annotated(data))
    return frame if table.genes_in_rows or is_annotated else frame.T


def read_sample_files(sheet: SheetLike) -> dict[str, str]:
    """Read a sheet with the columns ``sample`` and ``path``."""
    header, *rows = read_sheet(sheet, log := Log())
    header = [name.lower() for name in header]
    issue(log.warnings)
    if not {"sample", "path"} <= set(header) or not rows:
        raise InputError(
            f"{sheet} needs the columns 'sample' and 'path', and a row for each sample."
        )
    samples, paths = (pd.Index([row[header.index(c)] for row in rows]) for c in ("sample", "path"))
    if len(wrong := samples[samples.duplicated() | (samples == "") | (paths == "")]):
        raise InputError(f"In {sheet}, {listing(wrong)} need one row, with a name and a path.")
    return dict(zip(samples, paths))


def _lines(source: Source, log: Log) -> Callable[[], Iterator[str]]:
    return partial(worksheet_lines, source, log) if source.kind == "xlsx" else source.lines


def _is_annotated(path: FilePath) -> bool:
    return os.path.exists(path) and Source(path).kind in ("h5ad", "zarr")  # noqa: PTH110
