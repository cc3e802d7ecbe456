"""DataFrames and Parquet files. Both are stored by column, so their columns become the rows."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from deconv.io.columns import Roles, assign_roles
from deconv.io.identifiers import id_columns
from deconv.io.source import Source
from deconv.io.table import MAX_SAMPLES, Array, Labels, Table, check_size, sliced_table
from deconv.io.text.formats import SUMMARY_ROW, quantifier_format
from deconv.io.text.numbers import MISSING
from deconv.messages import InputError, Log, listing


def as_text(names: Any) -> list[str]:
    """Turn labels of any type into text. Missing ones become blank, and 925.0 becomes 925."""
    names = pd.Index(names)
    if pd.api.types.is_float_dtype(names) and (names.dropna() % 1 == 0).all():
        names = names.astype("Int64")
    return [
        "" if blank else str(name) for name, blank in zip(names.tolist(), names.isna().tolist())
    ]


def frame_table(frame: pd.DataFrame, name: str, quantity: str | None, log: Log) -> Table:
    """Present a DataFrame, with the names of its rows in its index or in a column."""
    if frame.index.nlevels > 1:
        frame = frame.reset_index(level=list(range(1, frame.index.nlevels)))
    header = [str(frame.index.name or ""), *as_text(frame.columns.to_flat_index())]
    numeric = [True, *map(pd.api.types.is_numeric_dtype, frame.dtypes)]

    def read(positions: Sequence[int]) -> pd.DataFrame:
        first, last = positions[0] - 1, positions[-1]
        if first < 0:
            return frame.index.to_frame()
        consecutive = last - first == len(positions)
        return frame.iloc[:, slice(first, last) if consecutive else [j - 1 for j in positions]]

    return _by_column(name, header, numeric, read, quantity, log)


def parquet_table(source: Source, quantity: str | None, log: Log) -> Table:
    """Present a Parquet file, of which only a few columns are ever in memory."""
    import pyarrow.parquet

    with source.complaints():
        file = pyarrow.parquet.ParquetFile(source.open_whole())
        schema = file.schema_arrow
    check_size(source.name, file.metadata.num_rows, MAX_SAMPLES, "rows")
    index = [
        c for c in (schema.pandas_metadata or {}).get("index_columns", []) if isinstance(c, str)
    ]
    fields = sorted(schema, key=lambda field: field.name not in index)
    header = [field.name for field in fields]
    if len(set(header)) < len(header):
        raise InputError(f"{source.name} repeats a column's name, which Parquet cannot tell apart.")
    numeric = [pa.types.is_floating(f.type) or pa.types.is_integer(f.type) for f in fields]
    if not header or pa.types.is_floating(fields[0].type):
        header, numeric = ["", *header], [True, *numeric]

    def read(positions: Sequence[int]) -> pd.DataFrame:
        if not header[positions[0]] and positions[0] == 0:
            return pd.DataFrame({"": range(file.metadata.num_rows)})
        with source.complaints():
            columns = file.read([header[j] for j in positions], use_threads=False)
        return columns.replace_schema_metadata().to_pandas(use_threads=False)

    return _by_column(source.name, header, numeric, read, quantity, log)


def _by_column(
    name: str,
    header: list[str],
    numeric: list[bool],
    read: Callable[[Sequence[int]], pd.DataFrame],
    quantity: str | None,
    log: Log,
) -> Table:
    def column(j: int) -> pd.Series:
        return read([j]).iloc[:, 0]

    first = column(0)
    if first.empty:
        raise InputError(f"{name} has no rows.")
    is_text = [
        not is_numeric and _numbers(column(j)).isna().all() and column(j).notna().any()
        for j, is_numeric in enumerate(numeric)
    ]
    numbered = pd.api.types.is_integer_dtype(first)
    roles = assign_roles(name, header, is_text, numbered, log)
    if format := quantifier_format(header, quantity):
        log.note(f"{name}: read as {format.name}.")
        roles = roles._replace(values=list(format.value_columns or ()), length=format.length_column)
    rows, kept = _row_labels(header, column, roles, log)

    def read_values(span: slice) -> Array:
        positions = roles.values[span]
        part = read(positions)
        if not all(numeric[j] for j in positions):
            part = part.iloc[kept].set_axis(rows.names).apply(lambda cells: _checked(name, cells))
            return np.asarray(part.to_numpy(np.float64).T)
        return np.asarray(part.to_numpy(np.float64, na_value=np.nan).T[:, kept])

    columns = Labels([header[j] for j in roles.values])
    units = format.units if format else None
    return sliced_table(name, columns, rows, read_values, genes_in_rows=False, units=units)


def _row_labels(
    header: list[str], column: Callable[[int], pd.Series], roles: Roles, log: Log
) -> tuple[Labels, Any]:
    """Return the labels of the rows that are not summaries, and an index for those rows."""
    names = as_text(column(roles.names))
    kept: Any = slice(None)
    if summaries := list(filter(SUMMARY_ROW.fullmatch, names)):
        log.note(f"The summary rows {listing(summaries)} are not genes.")
        kept = ~np.isin(names, summaries)
        names = [name for name in names if name not in summaries]
    ids = id_columns(header, roles, lambda j: as_text(column(j).iloc[:200]))
    other_ids = tuple([mark + x for x in as_text(column(j).iloc[kept])] for j, mark in ids.items())
    if roles.length is None:
        return Labels(names, other_ids), kept
    return Labels(names, other_ids, _numbers(column(roles.length)).to_numpy()[kept]), kept


def _numbers(cells: pd.Series) -> pd.Series:
    return pd.to_numeric(cells.astype(object), errors="coerce").astype(np.float64)


def _checked(name: str, cells: pd.Series) -> pd.Series:
    numbers = _numbers(cells)
    wrong = cells[(numbers.isna() & cells.notna() & ~cells.isin(MISSING)).to_numpy()]
    if len(wrong):
        raise InputError(
            f"{name}, row {wrong.index[0]!r}, column {cells.name!r}: {listing(wrong[:1])} is not a "
            "number. Correct it, or use NaN for a missing value."
        )
    return numbers
