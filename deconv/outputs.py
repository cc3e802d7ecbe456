"""A result as files."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from deconv.io.write import TABLE_SUFFIXES, Writer, check_suffix, write_table
from deconv.result import Result
from deconv.storage import write_result

RESULT_SUFFIXES = (*TABLE_SUFFIXES, ".h5ad", ".html")


def result_writer(result: Result, path: Path, layout: str = "plain") -> Writer:
    """Return the writer that a file's name asks for."""
    check_suffix(path, RESULT_SUFFIXES)
    if path.suffix.lower() == ".h5ad":
        return partial(write_result, result)
    if path.suffix.lower() == ".html":
        return report_writer(result)
    return partial(write_table, main_table(result, layout))


def report_writer(result: Result) -> Writer:
    """Return a writer of the HTML report."""
    from deconv.report import render

    return lambda path: path.write_text(render(result), encoding="utf-8")


def provenance_writer(result: Result) -> Writer:
    """Return a writer of the run's JSON record."""
    return lambda path: path.write_text(json.dumps(result.provenance, indent=2) + "\n")


def main_table(result: Result, layout: str = "plain") -> pd.DataFrame:
    """Return the proportions, or the absolute scores if those were asked for."""
    table = result.proportions if result.absolute is None else result.absolute
    if layout == "plain":
        return table
    r = result.diagnostics["r"]
    columns = {"P-value": _cibersort_p(r, result.null), "Correlation": r}
    columns["RMSE"] = result.diagnostics["rmse"]
    if mode := result.provenance["options"]["absolute"]:
        columns[f"Absolute score ({mode})"] = result.diagnostics["absolute_score"]
    return pd.concat([table, pd.DataFrame(columns)], axis=1).rename_axis("Mixture")


def interval_table(result: Result) -> pd.DataFrame:
    """Return one row for each sample and cell type, with the ends of its interval."""
    parts = {"proportion": result.proportions, "lower": result.lower, "upper": result.upper}
    stacked = {
        name: part.stack(future_stack=True) for name, part in parts.items() if part is not None
    }
    return pd.DataFrame(stacked).rename_axis(["sample", "cell_type"])


def _cibersort_p(r: pd.Series, null: np.ndarray) -> pd.Series:
    """CIBERSORT ranks the nearest value of the null, and writes 9999 if there is none."""
    if not len(null):
        return pd.Series(9999, r.index)
    return r.map(lambda own: 1 - (np.abs(null - own).argmin() + 1) / len(null), na_action="ignore")
