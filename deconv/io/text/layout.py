"""Find a text table's separator and header from its first lines."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from deconv.io.columns import is_gene_id, plain
from deconv.io.roles import Format
from deconv.io.source import NOT_UTF8, repaired
from deconv.io.table import MAX_SAMPLES, check_size
from deconv.io.text.formats import GEO_END, gct_shape, recognize, stacked_format, without_rcc_head
from deconv.io.text.numbers import MISSING, looks_numeric, split
from deconv.messages import InputError, Log

_SAMPLED_LINES, _SAMPLED_CHARACTERS = 200, 1_000_000
_NO_TABLE = (
    "is a GEO series matrix with no table, as those of RNA-seq are. The values are in the series' "
    "supplementary files: download those that its !Series_supplementary_file or "
    "!Sample_supplementary_file lines name."
)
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
    comments, sampled = first_lines(source, without_rcc_head(lines))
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
    numeric = _numeric_columns([cells for _, cells in rows[1:] if len(cells) == width])
    labels: list[str] = []
    if not _is_header(header, width, numeric):
        commented = split(comments[-1][1].lstrip("# "), separator) if comments else []
        number, header = number - 1, commented if len(commented) == width else [""] * width
    elif not shape and (below := _more_headers(header, rows[1:], width, numeric)):
        header, labels = _one_header(source, rows[: below + 1], width, numeric, log)
        number, rows = rows[below][0], rows[below + 1 :]
    else:
        rows = rows[1:]
    header = [cell.strip() for cell in header]
    if (readable := [repaired(cell) for cell in header]) != header:
        log.warn(f"{source} {NOT_UTF8}")
    body = [cells for _, cells in rows if len(cells) == width]
    header = _aligned(source, readable, body, width, log)

    format = stacked_format(labels, quantity)
    if labels and not format:
        header = [f"{name} {labels[j]}" if j in numeric else name for j, name in enumerate(header)]
    format = format or recognize(remarks, shape, header, body[0][0] if body else "", quantity)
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
    is_geo = bool(comments) and comments[-1][1].lower().startswith(("!series_", "!sample_"))
    if is_geo and (not sampled or any(GEO_END in line for _, line in sampled[:2])):
        raise InputError(f"{source} {_NO_TABLE}")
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
        top = wide_enough[0]
        is_below_short_header = top > 0 and len(rows[top - 1]) == above[top - 1] == full - 1
        return top - (is_below_short_header and not _are_distinct(rows[top][1:full]))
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


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    """Return the columns after the first that hold a number in any of some rows."""
    columns = enumerate(zip(*rows))
    return [j for j, cells in columns if j and any(map(looks_numeric, reversed(cells)))]


def _is_text(cell: str) -> bool:
    return cell.strip() not in MISSING and not looks_numeric(cell)


def _is_header(cells: list[str], width: int, numeric: list[int]) -> bool:
    """Ask the names above the text too, since samples may be called 001 or 1e5."""
    if len(cells) != width or _is_corner(cells[0]):
        return len(cells) < width or _is_corner(cells[0]) or any(map(_is_text, cells[1:]))
    above_values = [cells[j] for j in numeric] or cells[1:]
    names_text = any(is_gene_id(cell) or plain(cell) == "description" for cell in cells)
    return names_text or any(map(_is_text, above_values))


def _more_headers(
    header: list[str], rows: list[tuple[int, list[str]]], width: int, numeric: list[int]
) -> int:
    """Count the lines below the header that have words where the other lines have numbers."""
    for count, (_, cells) in enumerate(rows):
        if len(cells) not in (width - 1, width):
            return count
        filled = [cell for cell in _above(cells, width, numeric) if cell.strip() not in MISSING]
        # Below groups, a line such as "gene 1 2 3" names the samples.
        names_samples = is_gene_id(cells[0]) and not _are_distinct(_above(header, width, numeric))
        if not filled or not (names_samples or all(map(_is_text, filled))):
            return count
    return 0


def _one_header(
    source: str, lines: list[tuple[int, list[str]]], width: int, numeric: list[int], log: Log
) -> tuple[list[str], list[str]]:
    """Return the line that names the samples, and any other that is needed to tell them apart."""
    padded = {number: [""] * (width - len(cells)) + cells for number, cells in lines}
    values = {number: [cells[j].strip() for j in numeric] for number, cells in padded.items()}
    (first, second), labels = list(padded)[:2], []
    best = max(values, key=lambda number: len(set(values[number]) - {""}))
    if not _are_distinct(values[best]) and _are_distinct(list(zip(values[first], values[second]))):
        labels = [repaired(cell.strip()) for cell in padded[second]]
    elif len(set(values[first])) == 1 and stacked_format(values[second], None):
        labels = padded[second] * (len(set(values[second])) > 1)  # One sample's quantities.
    best = first if labels else best
    skipped = ", ".join(str(number) for number in padded if number != best)
    log.note(
        f"{source} has several header lines. Line {best} names the samples, and line {skipped} "
        + ("tells their columns apart." if labels else "was skipped.")
    )
    # Any of the lines may name the columns of text.
    columns = zip(padded[best], *reversed(padded.values()))
    named = [next(filter(is_gene_id, cells), cells[0]) or cells[1] for cells in columns]
    for j in numeric:
        named[j] = padded[best][j] or named[j]
    return named, labels


def _above(cells: list[str], width: int, numeric: list[int]) -> list[str]:
    """Return a line's cells in the columns of numbers. A short line lacks its first."""
    return [cells[j - max(width - len(cells), 0)] for j in numeric if width - len(cells) <= j]


def _are_distinct(names: Sequence[object]) -> bool:
    return len(set(names)) == len(names)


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
