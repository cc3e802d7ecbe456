"""From a path or standard input to bytes or lines. Contents decide the type, never the name."""

import bz2
import codecs
import io
import lzma
import os
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from deconv.io.table import MAX_SAMPLES, check_size
from deconv.messages import InputError, listing

MAX_LINE = 64_000_000
NOT_UTF8 = "is not UTF-8, and was read as cp1252. Check the accents in its names."

_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": partial(pa.CompressedInputStream, compression="gzip"),  # Faster than gzip.open.
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": partial(pa.CompressedInputStream, compression="zstd"),
}
_KINDS = {b"PAR1": "parquet", b"\x89HDF": "h5ad", b"PK\x03\x04": "zip"}
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as xlsx or CSV",
    b"\x89HDF": "an h5ad file inside gzip, zstd or the like. Unpack it first",
}
_R_MARKS = (b"RDX2\n", b"RDX3\n", b"X\n\0\0\0", b"RDA2\n", b"RDA3\n", b"A\n2\n", b"A\n3\n")
_UNREADABLE |= dict.fromkeys(_R_MARKS, "an R data file. Export this table with write.table()")
_BYTE_ORDER_MARKS = dict.fromkeys((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32")
_BYTE_ORDER_MARKS |= dict.fromkeys((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16")


class Source:
    """A file, or a pipe made to behave as one: either can be read more than once."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path, self.name = Path(path), "standard input" if str(path) == "-" else str(path)
        self._pipe: IO[bytes] | None = None
        if str(path) == "-":
            self._pipe = sys.stdin.buffer
        elif not self.path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        elif not (self.path.is_file() or self.path.is_dir()):
            self._pipe = self.path.open("rb")
        if self._pipe:
            self._copy = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the source)

    def __fspath__(self) -> str:
        return str(self.path)

    @cached_property
    def kind(self) -> str:
        """One of ``text``, ``xlsx``, ``parquet``, ``r``, ``h5ad`` and ``zarr``."""
        if not self._pipe and self.path.is_dir():
            if any((self.path / marker).exists() for marker in ("zarr.json", ".zgroup")):
                return "zarr"
            raise InputError(
                f"{self.name} is a folder, and not a Zarr store. Name the files in it."
            )
        with self.complaints(), self._open() as stream:
            kind = _KINDS.get(stream.read(4), "text")
            if kind == "zip":
                with self.open_whole() as whole, zipfile.ZipFile(whole) as archive:
                    return "xlsx" if "xl/workbook.xml" in archive.namelist() else "text"
        return "r" if kind == "text" and self.unpacked(8).startswith(_R_MARKS) else kind

    def unpacked(self, most: int) -> bytes:
        """Return the first bytes, after any decompression."""
        with self.complaints(), ExitStack() as stack:
            return bytes(self._decompressed(stack).read(most))

    def open_whole(self) -> IO[bytes]:
        """Open the bytes for random access."""
        if self._pipe:
            with self._open() as stream:
                while stream.read(1 << 20):
                    pass
        return self._open()

    def lines(self) -> Iterator[str]:
        """Yield the lines, without their ends. Bytes that are not UTF-8 wait for `repaired`."""
        with self.complaints(), ExitStack() as stack:
            stream = self._decompressed(stack)
            text = io.TextIOWrapper(stream, self._encoding(stream.peek(512)), "surrogateescape")
            for count, line in enumerate(iter(lambda: text.readline(MAX_LINE + 1), "")):
                if count > MAX_SAMPLES or len(line) > MAX_LINE:
                    check_size(self.name, count, MAX_SAMPLES, "lines")
                    check_size(self.name, len(line), MAX_LINE, "characters in one line")
                yield line.rstrip("\n")

    @contextmanager
    def complaints(self) -> Iterator[None]:
        """Turn what libraries say about a damaged file into one message."""
        try:
            yield
        except InputError:
            raise
        except PermissionError as error:
            raise InputError(f"{self.name} cannot be read: permission denied.") from error
        except (
            OSError, EOFError, ValueError, KeyError, SyntaxError, RuntimeError,
            zlib.error, lzma.LZMAError, zipfile.BadZipFile,
        ) as error:  # fmt: skip
            raise InputError(
                f"{self.name} is truncated or damaged ({error}). Download or export it again."
            ) from error

    def _open(self) -> io.BufferedReader:
        if self._pipe:
            return io.BufferedReader(_Replay(self._pipe, self._copy))
        return self.path.open("rb")

    def _decompressed(self, stack: ExitStack) -> Any:
        stream: Any = stack.enter_context(self._open())
        if stream.peek(8).startswith(b"PK\x03\x04"):
            archive = stack.enter_context(zipfile.ZipFile(stack.enter_context(self.open_whole())))
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if len(names) != 1:
                raise InputError(
                    f"{self.name} holds {len(names)} files ({listing(names)}). Unzip it, and "
                    "name the ones that you want."
                )
            stream = archive.open(names[0])
        for _ in range(2):  # An .rds is compressed already when someone compresses it.
            start = stream.peek(8)
            for decompress in (d for magic, d in _DECOMPRESSORS.items() if start.startswith(magic)):
                stream = decompress(stream)
            stream = stack.enter_context(io.BufferedReader(stack.enter_context(stream), 1 << 20))
        return stream

    def _encoding(self, start: bytes) -> str:
        start = start[:512]
        for magic, what in _UNREADABLE.items():
            if start.startswith(magic):
                raise InputError(f"{self.name} is {what}.")
        for mark, encoding in _BYTE_ORDER_MARKS.items():
            if start.startswith(mark):
                return encoding
        if b"\x00" not in start:
            return "utf-8-sig"
        even, odd = start[::2].count(0), start[1::2].count(0)
        if min(even, odd) == 0 and max(even, odd) > len(start) / 4:
            return "utf-16-le" if odd else "utf-16-be"
        raise InputError(
            f"{self.name} is not a table that deconv can read. Give text (which may be "
            "compressed), an R .rds file, or an uncompressed xlsx, Parquet, h5ad or Zarr file."
        )


def repaired(text: str) -> str:
    """Read text that was not UTF-8 as cp1252, which is what Excel on Windows writes."""
    try:
        text.encode()
    except UnicodeEncodeError:
        return text.encode(errors="surrogateescape").decode("cp1252", errors="replace")
    return text


class _Replay(io.RawIOBase):
    """Reads a pipe through a copy on disk, which grows only as far as someone reads."""

    def __init__(self, pipe: IO[bytes], copy: IO[bytes]) -> None:
        self.pipe, self.copy, self.position = pipe, copy, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self.position = offset + (0, self.position, self.copy.seek(0, io.SEEK_END))[whence]
        return self.position

    def readinto(self, buffer: Any) -> int:
        if self.copy.seek(0, io.SEEK_END) <= self.position:
            self.copy.write(self.pipe.read(1 << 20))
        self.copy.seek(self.position)
        data = self.copy.read(len(buffer))
        buffer[: len(data)] = data
        self.position += len(data)
        return len(data)
