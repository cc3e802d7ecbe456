"""A result as files."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from deconv.analysis.study import PARTS, Study
from deconv.engine.options import flag
from deconv.io.write import TABLE_SUFFIXES, Writer, write_table
from deconv.messages import InputError
from deconv.results.run import Run
from deconv.results.stored import write_run

SUFFIXES = (*TABLE_SUFFIXES, ".h5ad", ".html")


def check_study(has_report: bool, metadata: object, study: Study) -> None:
    """Refuse a design that would not be shown, or is not whole."""
    if metadata is None and (given := [name for name in PARTS if getattr(study, name)]):
        raise InputError(f"{flag(given[0])} refers to a table of samples. Add --metadata FILE.")
    if metadata is not None and not has_report:
        raise InputError(
            "--metadata is for the report: add --report FILE.html. For a table of the tests, use "
            "`deconv groups` or `deconv survival`."
        )
    if (study.time is None) != (study.event is None):
        raise InputError("Survival needs both --time and --event. Give the other too.")


def writers_of(result: Run, **groups: Any) -> dict[str, Writer]:
    """Return a writer for each file that a flag of that name asks for.

    ``groups`` are the ``metadata`` and ``study`` of the report.
    """
    return {
        "diagnostics": partial(write_table, result.diagnostics),
        "genes": partial(write_table, result.genes),
        "intervals": lambda path: write_table(interval_table(result), path),
        "provenance": lambda path: path.write_text(json.dumps(result.provenance, indent=2) + "\n"),
        "report": partial(_write_report, result, **groups),
        "result": partial(write_run, result),
    }


def result_writer(result: Run, path: Path, layout: str = "plain", **groups: Any) -> Writer:
    """Return the writer that a file's name asks for."""
    whole = {".h5ad": "result", ".html": "report"}.get(path.suffix.lower())
    if whole:
        return writers_of(result, **groups)[whole]
    return partial(write_table, main_table(result, layout))


def main_table(result: Run, layout: str = "plain") -> pd.DataFrame:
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


def interval_table(result: Run) -> pd.DataFrame:
    """Return one row for each sample and cell type, with the ends of its interval."""
    parts = {"proportion": result.proportions, "lower": result.lower, "upper": result.upper}
    stacked = {
        name: part.stack(future_stack=True) for name, part in parts.items() if part is not None
    }
    table = pd.DataFrame(stacked).rename_axis(["sample", "cell_type"])
    is_calibrated = table.index.isin(result.provenance.get("calibrated_intervals", []), "cell_type")
    return table.assign(kind=np.where(is_calibrated, "calibrated", "genes"))


def _write_report(result: Run, path: Path, **groups: Any) -> None:
    from deconv.report import render

    path.write_text(render(result, **groups), encoding="utf-8")


def _cibersort_p(r: pd.Series, null: np.ndarray) -> pd.Series:
    """CIBERSORT ranks the nearest value of the null, and writes 9999 if there is none."""
    if not len(null):
        return pd.Series(9999, r.index)
    return r.map(lambda own: 1 - (np.abs(null - own).argmin() + 1) / len(null), na_action="ignore")
