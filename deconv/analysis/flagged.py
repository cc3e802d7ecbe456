"""Repeat a stored result's flags to whoever draws conclusions from it."""

import pandas as pd

from deconv.io.kinds import is_anndata, is_path
from deconv.io.side.cells import stored_element
from deconv.io.source import Source
from deconv.messages import Log
from deconv.quality.flags import warnings_of
from deconv.results.proportions import ProportionsLike
from deconv.results.run import Run


def repeat_flags(data: ProportionsLike, used: pd.Index, log: Log, key: str = "deconv") -> None:
    """Warn of the flagged samples among those used. A plain table holds no flags."""
    if isinstance(data, Run):
        table, is_result = data.diagnostics, True
    elif is_anndata(data):
        table, is_result = data.obs, key not in data.obsm
    elif is_path(data) and str(data).rstrip("/").lower().endswith((".h5ad", ".zarr")):
        table = stored_element(Source(data), "obs", False)
        is_result = table is not None and f"{key}_status" not in table
    else:
        return
    column = "flags" if is_result else f"{key}_flags"
    if isinstance(table, pd.DataFrame) and column in table:
        flags = table[column].astype(str)
        log.take([], warnings_of(flags[flags.index.isin(used)]))
