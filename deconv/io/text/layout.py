"""Find a text table's separator and header from its first lines."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from deconv.io.columns import plain
from deconv.io.source import NOT_UTF8, repaired
from deconv.io.table import MAX_SAMPLES, check_size
from deconv.io.text.formats import Format, gct_shape, recognize
from deconv.io.text.numbers import MISSING, looks_numeric, split
from deconv.messages import InputError, Log

_SAMPLED_LINES, _SAMPLED_CHARACTERS = 200, 1_000_000
_CORNER = re.compile(
    r"|id|idref|\D*(gene|symbol|name|probe|sample|feature|ensembl|type|mixture)\D*"
)


class Layout(NamedTuple):
    """How a text table is laid out."""

    separator: str | None  # None for runs of spaces.
    header: list[str]  # All blank if the file has none.
    first_line: int  # Where the rows begin, counting from 1.
    rows: list[list[str]]  # The first few, as wide as the header.
    format: Format


def is_blank(line: str) -> bool:
    """Tell whether a line holds nothing but separators."""
    return not line.lstrip(' \t,;"\x1a')


def is_comment(line: str) -> bool:
    """Tell whether a line starts as a comment does."""
    return line.startswith(("#", "!", '"#', "sep="))


def find_layout(source: str, lines: Iterator[str], quantity: str | None, log: Log) -> Layout:
    """Look at the first lines of a table of numbers."""
    comments, sampled = first_lines(source, lines)
    remarks = [line for _, line in comments]
    if shape := gct_shape(remarks, sampled[0][1]):
        sampled = sampled[1:] or sampled
    separator = find_separator(source, [line for _, line in sampled])
    rows = [(number, split(line, separator)) for number, line in sampled]
    width = usual_width([cells for _, cells in rows])
    if top := _top_of_table([cells for _, cells in rows], width):
        rows = rows[top:]
        log.note(f"{source}: the lines above line {rows[0][0]} were taken for a title.")

    number, header = rows[0]
    if _is_header(header, width):
        rows = rows[1:]
    else:
        commented = split(comments[-1][1].lstrip("# "), separator) if comments else []
        number, header = number - 1, commented if len(commented) == width else [""] * width
    header = [cell.strip() for cell in header]
    if (readable := [repaired(cell) for cell in header]) != header:
        log.warn(f"{source} {NOT_UTF8}")
    body = [cells for _, cells in rows if len(cells) == width]
    header = _aligned(source, readable, body, width, log)

    format = recognize(remarks, shape, header, body[0][0] if body else "", quantity)
    body = [cells[: len(header)] for cells in body[format.skip_after_header :]]
    return Layout(separator, header, number + 1 + format.skip_after_header, body, format)


def first_lines(
    source: str, lines: Iterator[str]
) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    """Return the last leading comments and the first other lines, with their numbers."""
    comments: list[tuple[int, str]] = []
    sampled: list[tuple[int, str]] = []
    size = 0
    for number, line in enumerate(lines, 1):
        if is_blank(line):
            continue
        if not sampled and is_comment(line):
            comments = [*comments[-1:], (number, line)]
            continue
        sampled.append((number, line))
        size += len(line)
        if len(sampled) == _SAMPLED_LINES or (size > _SAMPLED_CHARACTERS and len(sampled) > 3):
            break
    if not sampled:
        raise InputError(f"{source} is empty. Check that it was written or copied in full.")
    return comments, sampled


def find_separator(source: str, lines: list[str]) -> str | None:
    """Choose the first separator that most lines hold equally often, or else hold at all."""
    for mark in "\t;, ":
        check_size(source, max(line.count(mark) for line in lines), MAX_SAMPLES, "cells in a line")
    later = lines[len(lines) // 2 :]
    present = [mark for mark in "\t;," if 2 * sum(mark in line for line in later) > len(later)]
    for mark in present:
        widths = [len(split(line, mark)) for line in later]
        if 2 * widths.count(usual := max(widths, key=widths.count)) > len(later) and usual > 1:
            return mark
    return present[0] if present else None


def usual_width(rows: list[list[str]]) -> int:
    """Return the commonest number of cells. A tie goes to the larger."""
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: (counts[width], width))


def _top_of_table(rows: list[list[str]], width: int) -> int:
    """Return the position of the header, or of the first values if there is none."""
    first_values = next((i for i, row in enumerate(rows) if _holds_values(row, width)), None)
    if first_values is None:
        return 0
    above = [_extent(row) for row in rows[:first_values]]
    full = max(_extent(row) for row in rows[first_values:] if len(row) == width)
    if wide_enough := [i for i, extent in enumerate(above) if full <= extent <= width]:
        return wide_enough[0]
    if not above or (full > 2 and above[-1] == 1) or _is_corner(rows[first_values][0]):
        return first_values
    return first_values - 1  # One name short, as R writes it, or wrong, which `_aligned` reports.


def _holds_values(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells[1:] if cell.strip()]
    last_is_number = bool(filled) and looks_numeric(filled[-1])
    numbers = sum(map(looks_numeric, filled))
    return len(cells) == width and (last_is_number or 2 * numbers > len(filled))


def _extent(cells: list[str]) -> int:
    """Count the cells up to the last that is filled."""
    return next((j + 1 for j in reversed(range(len(cells))) if cells[j].strip()), 0)


def _is_corner(cell: str) -> bool:
    return _CORNER.fullmatch(plain(cell)) is not None


def _is_header(cells: list[str], width: int) -> bool:
    """Ask the corner too, since samples may be called 001 or 1e5."""
    all_values = all(looks_numeric(cell) or cell.strip() in MISSING for cell in cells[1:])
    return len(cells) < width or not all_values or _is_corner(cells[0])


def _aligned(
    source: str, header: list[str], body: list[list[str]], width: int, log: Log
) -> list[str]:
    """Give the header one name per column, allowing for trailing separators and for R."""
    used = max(map(_extent, body), default=width)
    named = _extent(header) or used
    if named == used - 1 and header[0] and (len(header) < width or used < width):
        log.note(f"{source}: the header has no name for the first column, as R writes it.")
        return ["", *header[:named]]
    if not used - 1 <= named <= width or len(header) < used:
        raise InputError(
            f"{source}: the header has {named:,} names, but the rows have {used:,} cells. Check "
            "for a truncated file, and for names that hold the separator without being in quotes."
        )
    return header[: max(named, used)]
