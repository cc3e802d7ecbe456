"""A small table of any format, as rows of text."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import islice, takewhile
from typing import Any

import numpy as np
import pandas as pd

from deconv.io.columns import counts_rows, heads_names
from deconv.io.containers.annotated import stored_root
from deconv.io.containers.frames import OWN_NAMES, as_text
from deconv.io.containers.r_objects import r_sheet
from deconv.io.kinds import CellsLike, SheetLike, is_anndata, is_path
from deconv.io.source import NOT_UTF8, Source, repaired
from deconv.io.table import check_size
from deconv.io.text.excel import worksheet_lines
from deconv.io.text.layout import find_separator, first_lines, is_blank, usual_width
from deconv.io.text.numbers import split
from deconv.messages import InputError, Log

MAX_SHEET_CHARACTERS = 200_000_000
_OPEN_QUOTE = re.compile(r'(^|[\t,;])"([^"]|"")*$')
_MOST_LINES_IN_A_CELL = 50

Rows = list[list[str]]


def read_sheet(data: SheetLike | CellsLike | Source, log: Log, keep_hashed: bool = False) -> Rows:
    """Return rows of equal width, with the header, if there is one, as the first.

    With ``keep_hashed``, a line that starts with ``#`` is no comment if it is as wide as the rest.
    """
    held = opened(data)
    return rows_of(held) if isinstance(held, pd.DataFrame) else _text_rows(held, log, keep_hashed)


def opened(data: SheetLike | CellsLike | Source) -> pd.DataFrame | Source:
    """Return a DataFrame, unless the table is text. An AnnData's table is its ``obs``."""
    data = Source(data) if is_path(data) and not isinstance(data, Source) else data
    if isinstance(data, Source):
        if data.kind == "parquet":
            with data.complaints(), data.open_whole() as stream:
                return pd.read_parquet(stream)
        if data.kind == "r":
            return r_sheet(data)
        return own_table(stored_element(data, "obs")) if data.kind in ("h5ad", "zarr") else data
    if is_anndata(data):
        return own_table(data.obs)
    if isinstance(data, Mapping):
        sizes = {len(v) if isinstance(v, list | np.ndarray) else 0 for v in data.values()}
        if len(sizes) == 1 and sizes != {0}:  # Its values are columns.
            return pd.DataFrame(dict(data))
        data = pd.Series(dict(data), dtype=object)
    if isinstance(data, pd.Series):
        return data.to_frame("" if data.name is None else data.name).set_axis(list(data.index))
    if isinstance(data, pd.DataFrame):
        return data
    raise InputError(
        f"Expected a path, a DataFrame, a Series or a mapping, and got {type(data).__name__}. "
        "Each value needs the name of its sample or cell type."
    )


def own_table(obs: Any) -> pd.DataFrame:
    """Mark an AnnData's ``obs``, whose row names no column may overrule."""
    frame = pd.DataFrame(obs)  # A new frame, so that the user's own gets no mark.
    frame.attrs[OWN_NAMES] = True
    return frame


def stored_element(source: Source, key: str, required: bool = True) -> Any:
    """Read one part of an h5ad file or Zarr store, and leave its matrices on the disk."""
    from anndata.io import read_elem

    with source.complaints():
        root = stored_root(source)
        if key not in root and required:
            raise InputError(f"{source.name} has no {key}. Give the table as text instead.")
        return read_elem(root[key]) if key in root else None


def rows_of(frame: pd.DataFrame) -> Rows:
    """Return a DataFrame's cells, with its index unless that is the one that pandas makes up."""
    levels = list(map(frame.index.get_level_values, range(frame.index.nlevels)))
    header = [*as_text([level.name for level in levels]), *as_text(frame.columns.to_flat_index())]
    columns = [as_text(column) for column in [*levels, *(column for _, column in frame.items())]]
    start = int(0 in levels[0][:1] and frame.shape[1] > 1 and counts_rows(header[0], columns[0]))
    return [[cell.strip() for cell in row[start:]] for row in [header, *zip(*columns)]]


def _series_samples(lines: Iterator[str]) -> Rows:
    """Return what a GEO series matrix says of its samples. ``stage: II`` is a column's cell."""
    samples: dict[int, dict[str, str]] = defaultdict(dict)
    for line in takewhile(lambda line: not line.startswith("!series_matrix_table"), lines):
        field, *cells = split(line, "\t")
        for j, cell in enumerate(cells if field.startswith("!Sample_") else ()):
            name, colon, value = cell.partition(":")
            if not (colon and "characteristics" in field):
                name, value = field.removeprefix("!Sample_"), cell
            samples[j][name] = f"{samples[j].get(name, '')}; {value.strip()}".strip("; ")
    return rows_of(pd.DataFrame(list(samples.values())).dropna(axis=1, how="all"))


def _text_rows(source: Source, log: Log, keep_hashed: bool) -> Rows:
    lines = partial(worksheet_lines, source, log) if source.kind == "xlsx" else source.lines
    if next(lines(), "").startswith(("!Series_", "!Sample_")):
        return _series_samples(map(repaired, lines()))
    comments, sampled = first_lines(source.name, (line for _, line in _records(lines())))
    separator = find_separator(source.name, [line for _, line in sampled])
    width = usual_width([split(line, separator) for _, line in sampled])

    def is_row(line: str) -> bool:
        is_prose = line.startswith("# ") and separator != "\t"
        return keep_hashed and not is_prose and len(split(line, separator)) == width

    # Several wide comments describe the columns, as cBioPortal's do. One alone is the header.
    hashed = [number for number, line in comments if is_row(line)]
    start = hashed[0] if len(hashed) == 1 else sampled[0][0]
    rows, size = {}, 0
    for number, line in islice(_records(lines()), start - 1, None):
        size += len(line) + 20 * width  # A cell costs memory however short it is.
        check_size(source.name, size, MAX_SHEET_CHARACTERS, "bytes")
        if is_blank(line) or (line.startswith("#") and not is_row(line)):
            continue
        if (readable := repaired(line)) != line:
            log.warn(f"{source.name} {NOT_UTF8}")
        rows[number] = [unguarded(cell.strip()) for cell in split(readable, separator)]
    return _squared(source.name, rows, width)


def _records(lines: Iterator[str]) -> Iterator[tuple[int, str]]:
    """Yield numbered lines, and join those that a line break inside quotes has cut."""
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        parts = [(number, line)]
        if line.count('"') % 2 and _OPEN_QUOTE.search(line):
            for part in islice(numbered, _MOST_LINES_IN_A_CELL):
                parts.append(part)
                if part[1].count('"') % 2:
                    if re.match(r'([^"]|"")*(?<![\t,;])"([\t,;]|$)', part[1]):
                        parts = [(number, " ".join(text for _, text in parts))]
                    break
        yield from parts


def _squared(name: str, lines: dict[int, list[str]], usual: int) -> Rows:
    """Drop titles and empty columns, and put each of the header's names over its column."""
    rows = list(lines.values())
    top = next((i for i, row in enumerate(rows) if not _is_title(row, rows[i + 1 :][:9])), 0)
    if top and len(rows[top - 1]) == 1 and usual == 2 and not heads_names(rows[top][0]):
        top -= 1  # R's header for a single column.
    header, *body = rows[top:] or [[]]
    if len(header) == usual - 1 and any(any(row[len(header) :]) for row in body):
        header = ["", *header]  # R gives the first column no name.
    width = max(len(header), usual)
    for number, row in islice(lines.items(), top + 1, None):
        if any(row[len(header) :]):
            raise InputError(
                f"{name}, line {number:,}: {len(row)} cells, where the first line has "
                f"{len(header)}. Put quotes around names and numbers that hold the separator."
            )
    padded = ((row + [""] * width)[:width] for row in [header, *body])
    columns = [column for column in zip(*padded) if any(column)]
    if len(columns) < 2:
        raise InputError(f"{name} needs at least two columns, with tabs or commas between.")
    return list(map(list, zip(*columns)))


def _is_title(row: list[str], below: Rows) -> bool:
    filled, usual = sum(map(bool, row)), max((sum(map(bool, r)) for r in below), default=0)
    return 2 * filled < usual or (not any(row[1:]) and usual > 1)


def unguarded(cell: str) -> str:
    """Undo what our own CSV writer does to names that look like formulas."""
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@", "'\t", "'\r") else cell
