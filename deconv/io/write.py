"""Writing tables, so that a file is either complete or untouched."""

import errno
import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO

import pandas as pd

from deconv.io.kinds import FilePath
from deconv.messages import InputError

TABLE_SUFFIXES = (".tsv", ".txt", ".csv", ".tsv.gz", ".txt.gz", ".csv.gz", ".parquet", ".xlsx")
_EXCEL_ROWS, _ROW_GROUP = 1_048_575, 5000

Writer = Callable[[Path], object]


def check_outputs(
    outputs: Iterable[FilePath | None], inputs: Iterable[object] = (), suffixes: Sequence[str] = ()
) -> None:
    """Refuse, before any work, outputs that would fail, destroy something, or end wrongly."""
    sources = [Path(i) for i in inputs if isinstance(i, str | Path) and Path(i).exists()]
    seen = set()
    for path in (Path(output) for output in outputs if output is not None):
        real = path.resolve()
        if suffixes and path.suffix and not path.name.lower().endswith(tuple(suffixes)):
            raise InputError(f"Cannot tell how to write {path}. End it in {', '.join(suffixes)}.")
        if _is_stream(path):
            continue
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file to write.")
        if not real.parent.is_dir():
            raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
        if not os.access(real.parent, os.W_OK):
            raise InputError(f"Cannot write {path}: permission denied. Choose another folder.")
        if path.exists() and any(path.samefile(source) for source in sources):
            raise InputError(f"{path} is an input, and would be overwritten. Choose another name.")
        if real in seen:
            raise InputError(f"{path} is named for two outputs. Give each a name of its own.")
        seen.add(real)


def write_files(writers: Mapping[Path, Writer]) -> None:
    """Write every file under a temporary name, and put them in place only when all are whole."""
    drafts: dict[Path, Path] = {}
    try:
        for path, write in writers.items():
            folder = Path(tempfile.gettempdir()) if _is_stream(path) else path.resolve().parent
            drafts[path] = folder / f".{secrets.token_hex(6)}{''.join(path.suffixes[-2:])[-20:]}"
            write(drafts[path])
            with drafts[path].open("rb+") as written:
                os.fsync(written.fileno())  # Some file systems report a full disk only now.
        for path, draft in drafts.items():
            if _is_stream(path):
                with draft.open("rb") as written, path.open("wb") as stream:
                    shutil.copyfileobj(written, stream)
            else:
                draft.replace(path.resolve())
    except OSError as error:
        remedy = "Free some space" if error.errno == errno.ENOSPC else "Choose another place"
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. {remedy}; any earlier file is intact."
        ) from error
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write a table, with its index, in the format that the name's ending asks for."""
    name = path.name.lower()
    if name.endswith(".parquet"):
        _write_parquet(frame, path)
    elif name.endswith(".xlsx"):
        _write_workbook(frame.reset_index(), path)
    elif name.endswith((".csv", ".csv.gz")):
        _write_text(_guarded(frame.reset_index()), path, ",")
    else:
        _write_text(frame.reset_index(), path, "\t")


def print_table(frame: pd.DataFrame) -> None:
    """Write a table to standard output, tab-separated."""
    try:
        _write_text(frame.reset_index(), sys.stdout.buffer, "\t")  # UTF-8, whatever the locale.
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        sys.stdout = sys.stderr  # Or Python would try to flush it again at exit.
        raise InputError(
            f"Cannot write to standard output: {error.strerror}. What it holds is incomplete."
        ) from error


def _is_stream(path: Path) -> bool:
    return (
        path.exists() and not path.is_dir() and (not path.is_file() or path.parts[1:2] == ("dev",))
    )


def _write_parquet(frame: pd.DataFrame, path: Path) -> None:
    """Write some rows at a time, since Arrow holds several copies of what it encodes."""
    from pyarrow import Schema, Table, parquet

    schema = Schema.from_pandas(frame.reset_index(), preserve_index=False)
    with parquet.ParquetWriter(path, schema) as file:
        for start in range(0, len(frame), _ROW_GROUP):
            part = frame.iloc[start : start + _ROW_GROUP].reset_index()
            file.write_table(Table.from_pandas(part, schema, preserve_index=False))


def _write_text(frame: pd.DataFrame, target: Path | IO[bytes], separator: str) -> None:
    def number(value: float) -> str:
        return f"{value:.10f}" if value == 0 or abs(value) >= 1e-10 else f"{value:.3e}"

    if "q_value" in frame:  # Tests: their small values need significant digits.
        chances = frame.filter(["p_value", "q_value"]).select_dtypes(float)
        frame = frame.assign(**chances.map("{:.10g}".format, na_action="ignore"))
    frame.to_csv(
        target, sep=separator, index=False, na_rep="NA", float_format=number, lineterminator="\n"
    )


def _guarded(frame: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""

    def guard(cell: object) -> object:
        risky = isinstance(cell, str) and re.match(r"[=@\t\r]|[+-](?![\d.]+$)", cell)
        return f"'{cell}" if risky else cell

    frame = frame.apply(lambda cells: cells if cells.dtype.kind in "fiub" else cells.map(guard))
    return frame.rename(columns=guard)


def _write_workbook(frame: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(frame) > _EXCEL_ROWS:
        raise InputError(f"A worksheet holds {_EXCEL_ROWS:,} rows. Write Parquet or TSV instead.")
    book = Workbook()
    for i, row in enumerate([frame.columns, *frame.itertuples(index=False)], 1):
        for j, value in enumerate(row, 1):
            if isinstance(value, str):
                cell = book.active.cell(i, j, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
                cell.data_type = "s"  # Never a formula.
            elif not pd.isna(value):
                book.active.cell(i, j, value)
    book.save(path)
