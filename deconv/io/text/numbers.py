"""From a line to cells, and from cells to numbers."""

import csv
import io
import re

import numpy as np
import pyarrow as pa
import pyarrow.csv

from deconv.io.table import Array

MISSING = ["", *"NA N/A n/a na NaN nan NAN NULL null None #N/A <NA>".split()]  # noqa: SIM905

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_MEANT_AS_NUMBER = re.compile(r"[-+\u2212<>(]?[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?[%)]?|[-+]?[Ii]nf\w*")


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

    def read(self, text: str) -> Array:
        """Parse one cell per line. To Arrow that is a single column, however wide the table."""
        if self.mark is None:
            self.mark = self._decimal_mark(text)
        options = pyarrow.csv.ConvertOptions(
            column_types={"cell": pa.float64()}, null_values=MISSING, decimal_point=self.mark or "."
        )
        try:
            table = pyarrow.csv.read_csv(
                io.BytesIO(text.encode(errors="replace") + b"\n"),
                pyarrow.csv.ReadOptions(column_names=["cell"], use_threads=False),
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
        return np.array([self._one(i, cell.strip()) for i, cell in enumerate(text.split("\n"))])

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
        elif looks_numeric(cell):
            problem = "is not a plain number. Use one decimal mark, and no thousands separators"
        else:
            problem = "is not a number. Correct it, or write NA for a missing value"
        raise CellError(position, cell, problem)

    def _decimal_mark(self, text: str) -> str | None:
        unusual = "." if self.usual_mark == "," else ","
        if self.usual_mark in text:
            return self.usual_mark
        if unusual not in text:
            return None
        grouped = re.compile(rf"\s*[-+]?[1-9]\d{{0,2}}(\{unusual}\d{{3}})+\s*")
        marked = [(i, cell) for i, cell in enumerate(text.split("\n")) if unusual in cell]
        if all(grouped.fullmatch(cell) for _, cell in marked):
            raise CellError(
                *marked[0],
                "could hold a thousands separator or a decimal mark. Save the file without "
                "thousands separators, with tabs between the cells and points before the decimals",
            )
        return unusual
