"""A matrix or a data frame that R saved, as a DataFrame."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from deconv.io.source import Source
from deconv.io.table import check_size
from deconv.messages import InputError, listing

MAX_UNPACKED = 2_000_000_000
_SAVE_THE_MATRIX = "Save the matrix alone, as in saveRDS(assay(x), ...) or saveRDS(x$counts, ...)."


def r_frame(source: Source) -> pd.DataFrame:
    """Read an .rds file, or an .RData file of one object."""
    content = source.unpacked(MAX_UNPACKED + 1)
    check_size(source.name, len(content), MAX_UNPACKED, "bytes once unpacked")
    found = _converted(source, content)
    if content.startswith(b"RD") and len(found) == 1:
        (found,) = found.values()
    if isinstance(found, pd.DataFrame):
        return found
    if isinstance(found, np.ndarray):
        raise InputError(f"{source.name} has no gene names. Give the matrix row and column names.")
    if getattr(found, "ndim", None) not in (1, 2):
        raise InputError(
            f"{source.name} holds {_described(found)}, not a matrix or a data frame. "
            + _SAVE_THE_MATRIX
        )
    names = [found[side].values if side in found.coords else None for side in found.dims]
    frame = pd.DataFrame(found.values, *names)
    if names[-1] is None or found.ndim == 1:  # As R would call them.
        frame.columns = pd.Index([f"V{j + 1}" for j in range(frame.shape[1])])
    return frame


def _converted(source: Source, content: bytes) -> Any:
    try:
        import rdata
    except ImportError:
        raise InputError(
            f'{source.name} is an R data file. To read it, run pip install "tumour-deconv[r]", or '
            "export the matrix with write.table()."
        ) from None

    def data_frame(columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> Any:
        names = pd.Index(attributes["names"])
        if names.has_duplicates:  # The library has kept only the last of each.
            raise InputError(
                f"{source.name} repeats the column names {listing(names[names.duplicated()])}. "
                "Tell them apart with make.unique(), or save a matrix."
            )
        return rdata.conversion.dataframe_constructor(columns, attributes)

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "data.frame": data_frame}
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about unknown classes.
            parsed = rdata.parser.parse_data(content)
            return rdata.conversion.convert(parsed, classes, default_encoding="utf-8")
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The library has no error of its own.
        raise InputError(
            f"{source.name} is truncated, or holds an R object that cannot be read here "
            f"({str(error)[:100] or type(error).__name__}). {_SAVE_THE_MATRIX}"
        ) from error


def _described(found: object) -> str:
    if isinstance(found, Mapping):
        return f"a list of {listing(found)}"
    return f"an R object of the class {listing(getattr(found, 'class', ['other']), 1)}"
