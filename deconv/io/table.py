"""What every reader gives: a table of numbers that is read a block of rows at a time."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from deconv.messages import InputError, Log, listing

Array = NDArray[np.float64]

MAX_GENES = 500_000
MAX_SAMPLES = 2_000_000
BLOCK_VALUES = 2_000_000
_MOST_THREADS = 4  # More would wait for the reader, and each holds its blocks in memory.
_Found = TypeVar("_Found")
MISSING = ["", *"NA N/A n/a na NaN nan NAN NULL null None #N/A <NA>".split()]  # noqa: SIM905


class Labels(NamedTuple):
    """The names along one side of a table."""

    names: list[str]
    other_ids: tuple[list[str], ...] = ()
    lengths: Array | None = None
    all_names: Callable[[], list[str]] | None = None  # Those of the whole table, if this is a part.

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """Join the labels of consecutive blocks."""
        names = list(chain.from_iterable(part.names for part in parts))
        others = zip(*(part.other_ids for part in parts))
        lengths = [part.lengths for part in parts if part.lengths is not None]
        return cls(
            names,
            tuple(list(chain.from_iterable(column)) for column in others),
            np.concatenate(lengths) if lengths else None,
        )

    def part(self, span: slice) -> Self:
        """Return some of the labels."""
        lengths = None if self.lengths is None else self.lengths[span]
        other_ids = tuple(ids[span] for ids in self.other_ids)
        return type(self)(self.names[span], other_ids, lengths, lambda: self.names)


class Block(NamedTuple):
    """Some consecutive rows. The values may be the user's own, and must not be changed."""

    rows: Labels
    values: Array


@dataclass(frozen=True)
class Table:
    """A table in the direction in which its source is best read."""

    name: str  # What messages call it.
    columns: Labels
    read_blocks: Callable[[], Iterator[Block]]  # Starts from the first row, each time it is called.
    count_rows: Callable[[int], int]  # Without parsing them. It may stop once past the given limit.
    genes_in_rows: bool  # What the format's convention says, until the names say otherwise.
    units: str | None = None  # What the format says about its values.
    # So many whole columns at a time, as rows, if the reader has them at hand.
    read_columns: Callable[[int], Iterator[Array] | None] = lambda _: None

    def __post_init__(self) -> None:
        check_size(self.name, len(self.columns.names), MAX_SAMPLES, "rows or columns")
        if not self.columns.names:
            raise InputError(f"{self.name} holds no values.")

    def check_rows(self, limit: int, what: str) -> None:
        """Refuse too many rows."""
        check_size(self.name, self.count_rows(limit), limit, what)

    def finite(self) -> Self:
        """Return the table with minus infinity refused too."""

        def read_blocks() -> Iterator[Block]:
            for block in self.read_blocks():
                _refuse_infinity(self.name, block.rows, self.columns, np.isinf(block.values))
                yield block

        return replace(self, read_blocks=read_blocks)

    def whole(self) -> Block:
        """Read all the rows at once."""
        blocks = list(self.read_blocks())
        rows = Labels.concatenate([block.rows for block in blocks])
        return Block(rows, np.vstack([block.values for block in blocks]))


def sliced_table(
    name: str,
    rows: Labels,
    columns: Labels,
    read: Callable[[slice], Array],
    *,
    genes_in_rows: bool,
    units: str | None = None,
) -> Table:
    """Make a table of anything from which a span of rows can be read."""
    check_size(name, len(rows.names), MAX_SAMPLES, "rows or columns")
    if not rows.names:
        raise InputError(f"{name} holds no values.")

    def read_blocks() -> Iterator[Block]:
        step = max(1, BLOCK_VALUES // len(columns.names))
        for start in range(0, len(rows.names), step):
            span = slice(start, min(start + step, len(rows.names)))
            values = np.asarray(read(span), dtype=np.float64)
            _refuse_infinity(name, rows.part(span), columns, values == np.inf)
            yield Block(rows.part(span), values)

    return Table(name, columns, read_blocks, lambda _: len(rows.names), genes_in_rows, units)


def in_threads(
    work: Callable[[Array], _Found], blocks: Iterable[Array], threads: int
) -> Iterator[_Found]:
    """Work on blocks in their order, and read only as far ahead as there are threads."""
    threads, pending = min(threads, _MOST_THREADS), deque[Future[_Found]]()
    with ThreadPoolExecutor(threads) as pool:
        for block in blocks:
            pending.append(pool.submit(work, block))
            if len(pending) == threads:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)


def _refuse_infinity(name: str, rows: Labels, columns: Labels, found: NDArray[np.bool_]) -> None:
    if found.any():
        i, j = np.argwhere(found)[0]
        raise InputError(
            f"{name}: the value of {rows.names[i]!r} and {columns.names[j]!r} is infinite. Make "
            "it NA, or give the values from before any logarithm."
        )


def check_size(name: str, size: int, limit: int, what: str) -> None:
    """Refuse input that is past one of the stated limits."""
    if size > limit:
        raise InputError(
            f"{name} has more than {limit:,} {what}, which is the limit. Check that it is the "
            "right file, or give a part of it."
        )


def told_apart(names: Iterable[str], source: str, log: Log) -> list[str]:
    """Give numbers to the repeats of a sample's name, and a name to the nameless."""
    given = [name or "unnamed" for name in names]
    taken = set(given)
    if len(taken) == len(given):
        return given
    unique, copies = [], dict.fromkeys(given, 0)
    for name in given:
        copies[name] += 1
        while copies[name] > 1 and f"{name} ({copies[name]})" in taken:
            copies[name] += 1
        unique.append(name if copies[name] == 1 else f"{name} ({copies[name]})")
    repeated = [name for name, count in copies.items() if count > 1]
    log.warn(
        f"{source} repeats the sample names {listing(repeated)}. Every copy is kept, and later "
        f"ones are numbered, as in {repeated[0] + ' (2)'!r}."
    )
    return unique
