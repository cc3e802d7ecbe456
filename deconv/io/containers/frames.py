"""DataFrames and Parquet files. Both are stored by column, so their columns become the rows."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from deconv.io.roles import Format, assign_roles
from deconv.io.source import Source
from deconv.io.table import MAX_SAMPLES, Array, Labels, Table, check_size, sliced_table
from deconv.io.text.formats import SUMMARY_ROW, header_format, is_control
from deconv.io.text.numbers import MISSING
from deconv.messages import InputError, Log, listing

OWN_NAMES = "deconv.own_names"  # In attrs: the index is what an experiment calls its samples.


def as_text(names: Any) -> list[str]:
    """Turn labels of any type into text. Missing ones become blank, and 925.0 becomes 925."""
    names = pd.Index(names)
    if pd.api.types.is_float_dtype(names) and (names.dropna() % 1 == 0).all():
        names = names.astype("Int64")
    return [
        "" if blank else str(name) for name, blank in zip(names.tolist(), names.isna().tolist())
    ]


def frame_table(
    frame: pd.DataFrame, name: str, quantity: str | None, log: Log, format: Format | None = None
) -> Table:
    """Present a DataFrame, with the names of its rows in its index or in a column."""
    if frame.index.nlevels > 1:
        frame = frame.reset_index(level=list(range(1, frame.index.nlevels)))
    header = [str(frame.index.name or ""), *as_text(frame.columns.to_flat_index())]
    numeric = list(map(pd.api.types.is_numeric_dtype, [frame.index.dtype, *frame.dtypes]))

    def read(positions: Sequence[int]) -> pd.DataFrame:
        first, last = positions[0] - 1, positions[-1]
        if first < 0:
            return frame.iloc[:, [j - 1 for j in positions[1:]]].reset_index(allow_duplicates=True)
        consecutive = last - first == len(positions)
        return frame.iloc[:, slice(first, last) if consecutive else [j - 1 for j in positions]]

    return _by_column(name, header, numeric, read, format or header_format(header, quantity), log)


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

    def read(positions: Sequence[int]) -> pd.DataFrame:
        with source.complaints():
            columns = file.read([header[j] for j in positions], use_threads=False)
        return columns.replace_schema_metadata().to_pandas(use_threads=False)

    return _by_column(source.name, header, numeric, read, header_format(header, quantity), log)


def _by_column(
    name: str,
    header: list[str],
    numeric: list[bool],
    read: Callable[[Sequence[int]], pd.DataFrame],
    format: Format,
    log: Log,
) -> Table:
    def column(j: int) -> pd.Series:
        return read([j]).iloc[:, 0]

    def cells(j: int) -> list[str]:
        return as_text(column(j).iloc[:1000])

    if not header or column(0).empty:
        raise InputError(f"{name} has no rows.")
    is_text = [
        not is_numeric and _numbers(column(j)).isna().all() and column(j).notna().any()
        for j, is_numeric in enumerate(numeric)
    ]
    roles = assign_roles(name, header, is_text, cells, format, log)
    names = pd.Series(as_text(column(roles.names)), dtype=object)
    gone = np.array([bool(SUMMARY_ROW.fullmatch(gene)) for gene in names])
    if format.class_column is not None:
        gone |= [is_control(name, kind) for kind in as_text(column(format.class_column))]
    if gone.any():
        log.note(f"The summary or control rows {listing(names[gone])} are not genes.")
    kept: Any = ~gone if gone.any() else slice(None)
    ids = [[mark + x for x in as_text(column(j).iloc[kept])] for j, mark in roles.other_ids.items()]
    lengths = None if roles.length is None else _numbers(column(roles.length)).to_numpy()[kept]
    rows = Labels(list(names.iloc[kept]), tuple(ids), lengths)

    def read_values(span: slice) -> Array:
        positions = roles.values[span]
        part = read(positions)
        if not all(numeric[j] for j in positions):
            part = part.iloc[kept].set_axis(rows.names).apply(lambda cells: _checked(name, cells))
            return np.asarray(part.to_numpy(np.float64).T)
        return np.asarray(part.to_numpy(np.float64, na_value=np.nan).T[:, kept])

    columns = Labels([header[j] for j in roles.values])
    return sliced_table(name, columns, rows, read_values, genes_in_rows=False, units=format.units)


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
