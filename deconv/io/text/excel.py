"""A worksheet as lines of text, so that it meets the same rules as any other table."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from deconv.io.source import Source
from deconv.io.table import check_size
from deconv.messages import Log, listing

MAX_UNPACKED = 500_000_000


def worksheet_lines(source: Source, log: Log) -> Iterator[str]:
    """Yield the first worksheet that is more than a short note, as tab-separated lines."""
    import openpyxl

    with source.complaints(), source.open_whole() as stream:
        size = sum(entry.file_size for entry in zipfile.ZipFile(stream).infolist())
        check_size(source.name, size, MAX_UNPACKED, "bytes of worksheets once unpacked")
        with warnings.catch_warnings(action="ignore"):  # They are about styles.
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        for sheet in sorted(book.worksheets, key=_is_short):
            width = 0
            for row in sheet.iter_rows(values_only=True):
                cells = [_text(value) for value in row]
                if not width and any(cells) and len(book.worksheets) > 1:
                    log.warn(
                        f"{source.name} has the sheets {listing(book.sheetnames)}. "
                        f"Only {sheet.title!r} was read."
                    )
                width = max(width, len(cells) if any(cells) else 0)
                line = io.StringIO()
                # Empty cells at a row's end are not stored.
                csv.writer(line, delimiter="\t").writerow(cells + [""] * (width - len(cells)))
                yield line.getvalue().rstrip("\r\n")
            if width:
                return


def _is_short(sheet: Any) -> bool:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    rows = islice(sheet.iter_rows(values_only=True), 50)
    return sum(value is not None for row in rows for value in row) < 20


def _text(value: object) -> str:
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    return "" if value is None else str(value).replace("\n", " ")
