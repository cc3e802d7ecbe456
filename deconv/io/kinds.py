"""The kinds of thing that users hand over."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import pandas as pd

from deconv.io.table import Table

if TYPE_CHECKING:
    from anndata import AnnData
    from typing_extensions import TypeIs

FilePath: TypeAlias = str | os.PathLike[str]
CellsLike: TypeAlias = Union[FilePath, "AnnData"]
TableLike: TypeAlias = Union[FilePath, pd.DataFrame, pd.Series, Table, "AnnData"]
MixtureLike: TypeAlias = TableLike | Sequence[TableLike] | Mapping[str, TableLike]
SheetLike: TypeAlias = FilePath | pd.DataFrame | pd.Series | Mapping[Any, object]


def is_path(value: object) -> "TypeIs[FilePath]":
    """Tell whether a value names a file."""
    return isinstance(value, str | os.PathLike)


def is_anndata(value: object) -> "TypeIs[AnnData]":
    """Tell an AnnData without importing anndata, which is slow."""
    return hasattr(value, "obs_names")
