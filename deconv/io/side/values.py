"""What a side table's cells mean: nothing, a label or a number."""

import re

import numpy as np
import pandas as pd

from deconv.io.text.numbers import MISSING, CellError, NumberReader, joined, looks_numeric
from deconv.messages import InputError, listing

# "None" is a treatment and "-" a receptor's status. The brackets and the dashes are TCGA's.
_NOTHING = re.compile(
    "|".join(re.escape(word) for word in MISSING if word != "None")
    + r"|NaT|\.|'?--|\[(Not \w+|Unknown|Discrepancy)\]|not (reported|available)"
    + r"|#[^\W\d][\w/ ]*[!?]|#[¡¿].*[!?]|#N[./]?[ABDV]|Err:\d{3}",  # A failed formula.
    re.IGNORECASE,
)


def without_missing(cells: pd.Series) -> pd.Series:
    """Make every spelling of a missing value blank, and every kind of space a plain one."""
    cleaned = {c: "" if _NOTHING.fullmatch(c) else re.sub(r"\s", " ", c) for c in cells.unique()}
    return cells.map(cleaned).astype(object)


def holds_numbers(cells: pd.Series) -> bool:
    """Tell whether most of a column's different values were meant as numbers."""
    values = set(cells) - {""}
    return 2 * sum(looks_numeric(value.replace(" %", "%")) for value in values) > len(values)


def as_numbers(cells: pd.DataFrame, source: str) -> pd.DataFrame:
    """Parse columns that share a unit. ``24%`` is 0.24, and a blank is NaN."""
    texts = list(cells.to_numpy().ravel())
    signed = np.array([text.endswith("%") for text in texts], bool).reshape(cells.shape)
    try:
        for position in (i for i, text in enumerate(texts) if text.startswith(("<", ">"))):
            raise CellError(position, "", "is a bound, not a number. Write a number, or NA")
        bare = joined(text.rstrip("% ") for text in texts)
        values = NumberReader(None).read(bare, cells.shape[1])
        for position in _places(np.isinf(values)):
            raise CellError(position, "", "is infinite. Write NA")
        for position in _places(~signed & (np.abs(values) > 0) & signed.any()):
            raise CellError(position, "", "has no percent sign, and others do. Write all alike")
    except CellError as error:
        i, j = divmod(error.position, cells.shape[1])
        raise InputError(
            f"{source}, row {cells.index[i]!r}, column {cells.columns[j]!r}: "
            f"{listing([cells.iat[i, j]])} {error.problem}."
        ) from None
    return pd.DataFrame(np.where(signed, values / 100, values), cells.index, cells.columns)


def _places(flags: np.ndarray) -> list[int]:
    return list(map(int, np.flatnonzero(flags)))
