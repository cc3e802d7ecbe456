"""Which columns of a table of numbers hold names, which hold values, and which are left out."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from deconv.io import columns
from deconv.io.identifiers import are_ids, id_columns
from deconv.messages import InputError, Log, listing

Cells = Callable[[int], Sequence[str]]  # The top of a column, as text.


class Format(NamedTuple):
    """What a format adds to the general rules."""

    name: str = ""
    units: str | None = None
    value_columns: Sequence[int] | None = None
    skip_after_header: int = 0
    rows: int | None = None  # A promised count, or a promised last line, shows a truncated file.
    last_line: str | None = None
    length_column: int | None = None
    is_one_sample: bool = False
    names_column: int | None = None
    class_column: int | None = None  # Tells genes from control probes.


class Roles(NamedTuple):
    """Positions of columns."""

    names: int
    other_ids: dict[int, str]  # With the mark that goes before each one's cells.
    length: int | None
    values: list[int]


def assign_roles(
    source: str, header: list[str], is_text: list[bool], cells: Cells, format: Format, log: Log
) -> Roles:
    """Sort the columns by their names and contents, and report every one that is not used."""
    if format.name:
        log.note(f"{source}: read as {format.name}.")
    log = Log() if format.value_columns or not any(header) else log
    filled = [j for j, name in enumerate(header) if name or any(cells(j))] or [0]
    is_statistic = columns.are_statistics(header)
    known = {j for j in filled if is_statistic[j] or columns.is_annotation(header[j])}
    names = format.names_column or filled[0]
    if not is_text[names] and not format.value_columns:
        names = _instead_of_numbers(header, is_text, cells, names)
    if names != filled[0]:
        log.note(f"{source}: the rows' names were read from {header[names]!r}.")
    values = [j for j in filled if j not in known and not is_text[j] and j != names]
    ids = _ids_among(source, header, cells, names, values) if any(header) else []
    values = list(format.value_columns or (j for j in values if j not in ids))
    if not values and (statistics := [name for name, yes in zip(header, is_statistic) if yes]):
        raise InputError(
            f"{source} is a table of markers or of tests: {listing(statistics)} are statistics, "
            "not expression levels. Give each gene's expression in each sample or cell type."
        )
    if not values:
        raise InputError(
            f"{source} has no column of numbers (its columns are {listing(header)}). It needs "
            "names in the first column and values in the others."
        )
    unused = sorted(set(filled) - {names, *values})
    if by_name := [header[j] for j in unused if header[j] and (j in known or j in ids)]:
        log.note(f"{source}: the annotation columns {listing(by_name, 30)} are not samples.")
    if rest := [header[j] for j in unused if header[j] not in by_name and (j or header[j])]:
        log.warn(f"{source}: the columns {listing(rest, 30)} hold no values, and were left out.")
    length = next((j for j in unused if columns.is_length(header[j]) and not is_text[j]), None)
    return Roles(
        names, id_columns(header, names, unused, cells), format.length_column or length, values
    )


def _instead_of_numbers(header: list[str], is_text: list[bool], cells: Cells, first: int) -> int:
    """Return the column of names, given that the first has numbers."""
    counts_rows = columns.counts_rows(header[first], cells(first))

    def holds_names(j: int) -> bool:
        if is_text[j]:
            return counts_rows or columns.promises_names(header[j]) or are_ids(cells(j))
        if columns.heads_names(header[j]):  # A sample may be called Case.
            return (j == first or counts_rows) and columns.are_serial(cells(j))
        return columns.promises_names(header[j])

    return next(filter(holds_names, range(first, len(header))), first)


def _ids_among(
    source: str, header: list[str], cells: Cells, names: int, values: list[int]
) -> list[int]:
    """Return the columns of numbers that are no samples. Stop at one that could be either."""
    nameless = [j for j in values if columns.is_made_up(header[j])]
    ids = [j for j in nameless if columns.counts_rows(header[j], cells(j)) or not (j or header[j])]
    first, *later = [j for j in values if j not in ids] or [names]
    rows_are_samples = columns.heads_names(header[names]) and not columns.is_gene_id(header[names])
    if first >= names or not columns.are_serial(cells(first)):
        return ids
    if first in nameless or columns.counts_rows("", cells(first)):
        return [*ids, first]
    if later and later[0] > names:  # The names part it from the values.
        return [*ids, first]
    if rows_are_samples:
        return ids
    raise InputError(
        f"{source}: the column {header[first]!r} could be a sample or hold the rows' ids. If it "
        f"is a sample, put {header[names]!r} first. If not, call it 'id'."
    )
