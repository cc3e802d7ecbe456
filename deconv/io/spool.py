"""Arrays that grow with the samples wait in temporary files, and are read a span at a time."""

import mmap
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import IO

import numpy as np

from deconv.io.table import BLOCK_VALUES, Array
from deconv.messages import InputError

_IN_MEMORY = 4_000_000  # Bytes. A small run writes nothing.
_SPAN = 1000


class NoSpaceError(InputError):
    """The folder for temporary files is full, or cannot be written."""


class Spool:
    """Blocks of values, in the order in which they were added."""

    def __init__(self) -> None:
        self.file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self.blocks: list[tuple[int, int, int]] = []  # The offset, rows and columns of each.
        self.size = 0
        weakref.finalize(self, _discard, self.file)

    def add(self, block: Array) -> None:
        """Keep a block."""
        try:
            self.file.seek(self.size)
            self.file.write(np.ascontiguousarray(block, np.float64).ravel().data)
            self.file.flush()
        except OSError as error:
            raise NoSpaceError(
                f"Cannot write a temporary file: {error.strerror or error}. Set TMPDIR to a folder "
                "with more space."
            ) from error
        self.blocks.append((self.size, len(block), block.shape[1]))
        self.size += 8 * block.size

    def block(self, index: int, span: slice = slice(None)) -> Array:
        """Read some rows of a block."""
        offset, height, width = self.blocks[index]
        rows = range(height)[span]
        values = np.empty((len(rows), width))
        self.file.seek(offset + 8 * width * rows.start)
        self.file.readinto(values.ravel().data)
        return values

    def side_by_side(self, most: int = _SPAN) -> Iterator[Array]:
        """Yield the rows of the array that has the blocks as its columns, some at a time."""
        filled = [index for index, (_, _, width) in enumerate(self.blocks) if width] or [0]
        width = sum(width for _, _, width in self.blocks)
        step = int(np.clip(BLOCK_VALUES // max(width, 1), 1, most))
        for start in range(0, self.blocks[0][1], step):
            yield np.hstack([self.block(index, slice(start, start + step)) for index in filled])

    def stacked(self) -> Array:
        """Return the blocks, one below the other. A large result is a read-only map of the file."""
        if self.size <= _IN_MEMORY:
            return np.vstack([self.block(index) for index in range(len(self.blocks))])
        mapped = mmap.mmap(self.file.fileno(), self.size, access=mmap.ACCESS_READ)
        return np.ndarray((sum(rows for _, rows, _ in self.blocks), self.blocks[0][2]), "d", mapped)


def stacked(blocks: Iterable[Array]) -> Array:
    """Stack blocks as `numpy.vstack` does, without holding them."""
    spool = Spool()
    for block in blocks:
        spool.add(block)
    return spool.stacked()


def spans(values: Array) -> Iterator[slice]:
    """Cut an array's rows into spans. What one has brought into memory leaves before the next."""
    owner: object = values
    while isinstance(owner, np.ndarray):
        owner = owner.base
    for start in range(0, len(values), _SPAN):
        yield slice(start, min(start + _SPAN, len(values)))
        if isinstance(owner, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
            owner.madvise(mmap.MADV_DONTNEED)


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # Closing tries again to write what did not fit.
        file.close()
