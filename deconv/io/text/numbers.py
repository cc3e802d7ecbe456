"""From a line to cells, and from cells to numbers."""

import csv
import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.csv

from deconv.io.table import MISSING, Array

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_MEANT_AS_NUMBER = re.compile(r"[-+\u2212<>(]?[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?[%)]?|[-+]?[Ii]nf\w*")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'\s]\d{3})+([.,]\d+)?")
_OTHER_MARK = {".": ",", ",": "."}
_NOT_A_NUMBER = "is not a number. Correct it, or write NA for a missing value"
_NO_THOUSANDS = (
    "Save the file without thousands separators, with tabs between the cells and points before "
    "the decimals"
)


class CellError(Exception):
    """The cell at a position is neither a finite number nor the logarithm of zero."""

    def __init__(self, position: int, cell: str, problem: str) -> None:
        self.position, self.cell, self.problem = position, cell, problem


def split(line: str, separator: str | None) -> list[str]:
    """Split a line at a separator, or at runs of spaces. A stray quote costs only itself."""
    if '"' not in line:
        return line.split(separator)
    try:
        text = line if separator else line.strip()
        rows = csv.reader([text], delimiter=separator or " ", skipinitialspace=True, strict=True)
        return next(rows)
    except csv.Error:
        return [cell.strip('"') for cell in line.split(separator)]


def looks_numeric(cell: str) -> bool:
    """Tell whether a cell was meant as a number, even as one that will be refused."""
    return _MEANT_AS_NUMBER.fullmatch(cell.strip()) is not None


class NumberReader:
    """Reads one file's numbers, and remembers which decimal mark it uses."""

    def __init__(self, separator: str | None) -> None:
        self.usual_mark = "," if separator == ";" else "."
        self.mark: str | None = None
        self.are_decimals = False

    def read(self, text: str, width: int) -> Array:
        """Parse a table that is given as its cells, with a tab or a newline between each two."""
        if self.mark is None:
            self.mark = self._decimal_mark(text)
        values = self._parse(text).reshape(-1, width)
        if not self.are_decimals:
            self._check_counts(text, values)
        return values

    def _parse(self, text: str) -> Array:
        """To Arrow the cells are a single column, however wide the table."""
        options = pyarrow.csv.ConvertOptions(
            column_types={"cell": pa.float64()}, null_values=MISSING, decimal_point=self.mark or "."
        )
        characters = np.frombuffer(text.encode(errors="replace") + b"\n", np.uint8)
        lines = characters + (characters == ord("\t"))  # The newline comes next in ASCII.
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(lines.data),
                pyarrow.csv.ReadOptions(
                    column_names=["cell"], use_threads=False, block_size=1 << 18
                ),
                pyarrow.csv.ParseOptions(
                    delimiter="\x1f", quote_char=False, ignore_empty_lines=False
                ),
                options,
                pa.system_memory_pool(),
            )
            values: Array = table["cell"].to_numpy()
            if not (values == np.inf).any():
                return values
        except pa.ArrowInvalid:
            pass
        return np.array([self._one(i, cell.strip()) for i, cell in enumerate(_cells(text))])

    def _one(self, position: int, cell: str) -> float:
        if cell in MISSING:
            return np.nan
        if cell.lower() in ("-inf", "-infinity"):
            return -np.inf
        plain = cell.translate({44: ".", 46: ","}) if self.mark == "," else cell
        if _NUMBER.fullmatch(plain) and np.isfinite(float(plain)):
            return float(plain)
        if _NUMBER.fullmatch(plain) or cell.lstrip("+-").lower() in ("inf", "infinity"):
            problem = "is infinite. Write NA, or give the values from before any logarithm"
        elif _GROUPED.fullmatch(cell):
            problem = f"has a thousands separator. {_NO_THOUSANDS}"
        elif looks_numeric(cell):
            problem = "is not a plain number. Use one decimal mark, and no thousands separators"
        else:
            problem = _NOT_A_NUMBER
        raise CellError(position, cell, problem)

    def _decimal_mark(self, text: str) -> str | None:
        """Take the mark that cannot be separating thousands, or else the usual one."""
        unusual = _OTHER_MARK[self.usual_mark]
        if unusual not in text:
            return self.usual_mark if self.usual_mark in text else None
        for mark in (self.usual_mark, unusual):
            if _marks_decimals(mark, text):
                return mark
        raise _thousands_error(unusual, text)

    def _check_counts(self, text: str, values: Array) -> None:
        """Refuse whole numbers with the usual mark for thousands: 7, 512 and 1.024, never 1.5."""
        if self.mark and ((values >= 1000) | ((values > 0) & (values < 1))).any():
            self.are_decimals = True
        elif self.mark:
            floors = np.floor(values)
            whole, marked = ((floors == values) & (values > 0)).sum(0), (floors < values).sum(0)
            mixed = (marked > 0) & (10 * whole > marked)  # In most columns, not in one of ages.
            if whole[mixed].sum() >= 10 and 2 * mixed.sum() > (marked > 0).sum():
                if not _marks_decimals(self.mark, text):
                    raise _thousands_error(self.mark, text)
                self.are_decimals = True


def joined(cells: Iterable[str]) -> str:
    """Put cells in the form that a `NumberReader` takes."""
    return "\n".join(cells).replace("\t", " ")


def _cells(text: str) -> list[str]:
    return text.replace("\t", "\n").split("\n")


def _marks_decimals(mark: str, text: str) -> bool:
    """Tell whether any number has the mark where no thousands separator could stand."""
    own, other = re.escape(mark), re.escape(_OTHER_MARK[mark])
    before = rf"(?<![\d.,])0?|\d{{4}}|{other}\d+|\d[ '\xa0\u202f]\d{{3}}"
    return bool(re.search(rf"{own}(?=\d)(?!\d{{3}}(?![\deE]))|({before}){own}\d", text))


def _thousands_error(mark: str, text: str) -> CellError:
    position, cell = next((i, cell) for i, cell in enumerate(_cells(text)) if mark in cell)
    if not looks_numeric(cell):
        return CellError(position, cell, _NOT_A_NUMBER)
    problem = f"could hold a thousands separator or a decimal mark. {_NO_THOUSANDS}"
    return CellError(position, cell, problem)
