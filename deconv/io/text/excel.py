"""A worksheet as lines of text, so that it meets the same rules as any other table."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice, pairwise
from typing import Any

from deconv.io.source import Source
from deconv.io.table import check_size
from deconv.messages import Log, listing

MAX_UNPACKED = 500_000_000
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')


def worksheet_lines(source: Source, log: Log) -> Iterator[str]:
    """Yield the first visible worksheet that is more than a short note, as tab-separated lines."""
    import openpyxl

    with source.complaints(), source.open_whole() as stream:
        size = sum(entry.file_size for entry in zipfile.ZipFile(stream).infolist())
        check_size(source.name, size, MAX_UNPACKED, "bytes of worksheets once unpacked")
        with warnings.catch_warnings(action="ignore"):  # They are about styles.
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in sorted(visible, key=_is_short):
            width = 0
            for cells in _unmerged(sheet):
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


def _unmerged(sheet: Any) -> Iterator[list[str]]:
    """Yield the rows, with a merged cell's value throughout. A title, alone in its row, stays."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as xml:  # openpyxl tells merged cells only if it loads all cells.
        pieces = iter(lambda: xml.read(1 << 20), b"")
        windows = (a[-99:] + b for a, b in pairwise(chain([b""], pieces)))
        found = {ref.decode() for window in windows for ref in _MERGED.findall(window)}
    starts = defaultdict(list)
    for left, top, right, bottom in map(range_boundaries, found):
        starts[top].append((left - 1, right, bottom))
    spans: list[tuple[int, int, int, str]] = []
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = list(map(_text, row))
        spans = [span for span in spans if span[2] >= number]
        if spans or sum(map(bool, cells)) > 1:
            spans += [(a, b, end, "".join(cells[a : a + 1])) for a, b, end in starts[number]]
        for left, right, _, value in spans:
            cells += [""] * (right - len(cells))
            cells[left:right] = [value] * (right - left)
        yield cells


def _is_short(sheet: Any) -> bool:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    rows = islice(sheet.iter_rows(values_only=True), 50)
    return sum(value is not None for row in rows for value in row) < 20


def _text(value: object) -> str:
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    return "" if value is None else str(value).replace("\n", " ")
