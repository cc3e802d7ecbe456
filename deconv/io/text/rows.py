"""The one reader of text tables."""

import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from deconv.io.columns import plain
from deconv.io.roles import Roles, assign_roles
from deconv.io.source import Source, repaired
from deconv.io.spool import NoSpaceError, Spool
from deconv.io.table import BLOCK_VALUES, Array, Block, Labels, Table
from deconv.io.text.formats import SUMMARY_ROW, is_control, sample_name
from deconv.io.text.layout import Layout, find_layout, is_blank, is_comment
from deconv.io.text.numbers import MISSING, CellError, NumberReader, joined, looks_numeric, split
from deconv.messages import InputError, Log, listing

_BLOCK_ROWS, _BLOCK_CHARACTERS = 1000, 16_000_000
_REMEMBERED_VALUES = 20_000_000
_QUANTITY = re.compile(r"|tpm|[fr]pkm|cpm|(raw|read|expected)?counts?|value|expression")


def text_table(
    source: Source, lines: Callable[[], Iterator[str]], quantity: str | None, log: Log
) -> Table:
    """Read the head of a text table, and return the means to read the rest."""
    layout = find_layout(source.name, lines(), quantity, log)
    if not layout.rows:
        raise InputError(f"{source.name} has a header but no rows. Check that it is complete.")
    roles = _roles(source.name, layout, log)
    columns = [layout.header[j] for j in roles.values]
    if len(columns) == 1 and (
        layout.format.is_one_sample or _QUANTITY.fullmatch(plain(columns[0]))
    ):
        columns = [sample_name(source.path)]
    elif not any(columns):
        raise InputError(
            f"{source.name} has no header: line {layout.first_line} already holds numbers. Add a "
            "line of sample names above it. If those numbers are the names, call the first "
            "column 'gene'."
        )
    reader = _Reader(source.name, lines, layout, roles, columns, log)
    units = layout.format.units
    return Table(
        source.name, Labels(columns), reader.blocks, reader.count, True, units, reader.turned
    )


def _roles(source: str, layout: Layout, log: Log) -> Roles:
    header, rows = layout.header, layout.rows
    if len(header) < 2:
        raise InputError(
            f"{source} has only one column, starting with {listing(header, 1)}. It needs names in "
            "the first column and values in the others, with tabs, commas or semicolons between."
        )
    is_text = [
        not any(looks_numeric(row[j]) for row in rows)
        and any(row[j].strip() not in MISSING for row in rows)
        for j in range(len(header))
    ]
    return assign_roles(
        source, header, is_text, lambda j: [row[j].strip() for row in rows], layout.format, log
    )


def _remember(block: Block, rows: list[Labels], spool: Spool) -> tuple[list[Labels], Spool] | None:
    try:
        spool.add(block.values.T)  # Whole samples are what is asked for next.
    except NoSpaceError:  # The text can be parsed again.
        return None
    return [*rows, block.rows], spool


@dataclass
class _Reader:
    source: str
    lines: Callable[[], Iterator[str]]
    layout: Layout
    roles: Roles
    columns: list[str]
    log: Log
    first: Block | None = None
    remembered: tuple[list[Labels], Spool] | None = None

    def blocks(self) -> Iterator[Block]:
        """Yield the rows. A table of modest size is parsed only the first time."""
        if self.remembered is not None:
            labels, spool = self.remembered
            yield from (Block(rows, spool.block(i).T) for i, rows in enumerate(labels))
            return
        kept: tuple[list[Labels], Spool] | None = [], Spool()
        n_values = 0
        for block in self._parsed():
            n_values += block.values.size
            kept = _remember(block, *kept) if kept and n_values <= _REMEMBERED_VALUES else None
            yield block
        if not n_values:
            raise InputError(f"{self.source} has only summary rows. Check that it is complete.")
        if self.numbers.mark == ",":
            self.log.note(f"{self.source}: commas were read as decimal marks.")
        self.remembered = kept

    def turned(self, most: int) -> Iterator[Array] | None:
        """Return the columns, some at a time, if the table is remembered."""
        return self.remembered and self.remembered[1].side_by_side(most)

    def count(self, limit: int) -> int:
        """Count the rows, up to one more than the limit."""
        lines = islice(self.lines(), self.layout.first_line - 1, None)
        rows = (line for line in lines if not is_blank(line) and not is_comment(line))
        return sum(1 for _ in islice(rows, limit + 1))

    @cached_property
    def numbers(self) -> NumberReader:
        """The reader of the values, which learns the decimal mark as it goes."""
        return NumberReader(self.layout.separator)

    @cached_property
    def all_names(self) -> list[str]:
        """Every row's name, at the cost of a pass over the file."""
        return [cells[self.roles.names].strip() for _, _, cells, _ in self._rows()]

    def _parsed(self) -> Iterator[Block]:
        """Parse each batch while the next is unpacked. Neither holds the GIL for long."""
        batches = self._batches()
        if batch := next(batches, None):  # Callers look at it before they read the whole.
            self.first = self.first or self._parse(batch)
            yield self.first
        with ThreadPoolExecutor(1) as parser:
            pending = None
            for batch in batches:
                previous, pending = pending, parser.submit(self._parse, batch)
                if previous:
                    yield previous.result()
            if pending:
                yield pending.result()

    def _batches(self) -> Iterator[list[tuple[int, list[str], str]]]:
        """Yield line numbers, cells, and the values as a `NumberReader` takes them."""
        most_rows = min(_BLOCK_ROWS, max(1, BLOCK_VALUES // len(self.columns)))
        batch, size, summaries, classes = [], 0, [], self.layout.format.class_column
        for number, line, cells, values in self._rows():
            if SUMMARY_ROW.fullmatch(cells[self.roles.names]) or (
                classes is not None and is_control(self.source, cells[classes])
            ):
                summaries.append(cells[self.roles.names])
                continue
            batch.append((number, cells, values))
            size += len(line)
            if len(batch) == most_rows or size > _BLOCK_CHARACTERS:
                yield batch
                batch, size = [], 0
        if batch:
            yield batch
        if summaries:
            self.log.note(f"The summary or control rows {listing(summaries)} are not genes.")

    def _rows(self) -> Iterator[tuple[int, str, list[str], str]]:
        separator, header, first_line, _, format = self.layout
        width, lead, wanted = len(header), self.roles.values[0], self.roles.values
        # If the values run to the end of the line, they need not be split one by one.
        quick = separator if wanted == list(range(lead, width)) else None
        count, line = 0, ""
        for number, line in islice(enumerate(self.lines(), 1), first_line - 1, None):
            if is_blank(line):
                continue
            if quick and line.count(quick) == width - 1 and '"' not in line:
                cells = line.split(quick, lead)
                values = cells.pop()
                if quick != "\t":
                    values = values.replace("\t", " ").replace(quick, "\t")
            else:
                cells = split(line, separator)
                if len(cells) < width or any(cell.strip() for cell in cells[width:]):
                    if line == format.last_line or line.startswith(f"{format.last_line}\t"):
                        return
                    if is_comment(line) or SUMMARY_ROW.fullmatch(cells[0]):
                        continue
                    raise InputError(
                        f"{self.source}, line {number:,} ({listing(map(repaired, cells[:1]))}): "
                        f"{len(cells):,} cells, where the header has {width:,}. The row is ragged "
                        "or the file is truncated: complete the row, with NA for missing values."
                    )
                values = joined([cells[j] for j in wanted])
            if cells[0] == format.last_line:
                return
            count += 1
            yield number, line, cells, values
        if format.last_line or count < (format.rows or 0):
            raise InputError(
                f"{self.source} is truncated: it stops after {count:,} rows, before the end that "
                "its format promises. Download or export it again."
            )

    def _parse(self, batch: list[tuple[int, list[str], str]]) -> Block:
        def column(j: int) -> list[str]:
            return [cells[j].strip() for _, cells, _ in batch]

        def read(reader: NumberReader, texts: list[str], columns: list[str]) -> Array:
            try:
                return reader.read("\n".join(texts), len(columns))
            except CellError as error:
                i, j = divmod(error.position, len(columns))
                raise InputError(
                    f"{self.source}, line {batch[i][0]:,}, row {names[i]!r}, column "
                    f"{columns[j]!r}: {listing([repaired(error.cell)])} {error.problem}."
                ) from None

        names = [name if name.isascii() else repaired(name) for name in column(self.roles.names)]
        values = read(self.numbers, [text for _, _, text in batch], self.columns)
        lengths = None
        if (j := self.roles.length) is not None:
            lengths = read(NumberReader(self.layout.separator), [joined(column(j))], ["length"])[
                :, 0
            ]
        ids = tuple([mark + cell for cell in column(j)] for j, mark in self.roles.other_ids.items())
        return Block(Labels(names, ids, lengths, lambda: self.all_names), values)
