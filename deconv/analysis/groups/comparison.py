"""Test every cell type, and put the outcomes in one table."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from deconv.analysis.cautions import doubt_findings, repeat_flags
from deconv.analysis.discoveries import q_values
from deconv.analysis.groups import ranks
from deconv.analysis.groups.design import Design, design_of
from deconv.analysis.groups.linear import LinearModel, Outcome
from deconv.analysis.shares import PSEUDO_SHARE, SAME, fitted_values
from deconv.analysis.study import Study
from deconv.analysis.subjects import subjects_of
from deconv.io.kinds import CellsLike, SheetLike
from deconv.io.table import Array
from deconv.messages import Log, counted, listing
from deconv.results.proportions import Proportions


class Findings(NamedTuple):
    """A row for each cell type, and what was compared."""

    table: pd.DataFrame
    groups: pd.Series  # The group or number of each sample, or of each patient.
    compared: Proportions  # Of those.


def compare(
    proportions: Proportions, metadata: SheetLike | CellsLike, study: Study, log: Log
) -> Findings:
    """Do what `deconv.compare_groups` describes."""
    is_adjusted = bool(study.adjust_for) or bool({*study.factor} - {study.groupby})
    in_ratios = study.log_ratios or is_adjusted
    given = fitted_values(proportions, log, in_ratios)
    design = design_of(subjects_of(given.index, metadata, study, log), study, log)

    def by_row(table: pd.DataFrame) -> pd.DataFrame:
        own = table.loc[design.rows.index].groupby(design.rows, sort=False)
        return own.mean().loc[design.groups.index]

    given, shares = by_row(given), by_row(proportions.table)
    tested = _log_ratios(shares, log) if in_ratios else given

    varies = _varies(given, design)
    if not varies.all():
        where = "" if design.pairs is None else " within pairs"
        log.warn(f"{listing(given.columns[~varies])} do not vary{where}, and were not tested.")
    name, measure, test = _chosen_test(design, is_adjusted)
    outcomes = [test(tested[t].to_numpy()) if varies[t] else Outcome() for t in given]
    table = pd.concat([_medians(given, design), pd.DataFrame(outcomes, given.columns)], axis=1)
    table["q_value"] = q_values(table["p_value"].to_numpy(float))
    highest = table.pop("highest")
    if design.levels:
        table["highest"] = [[*design.levels, ""][code] for code in highest]
    scale = (
        "centred log2-ratios" if in_ratios else "shares" if proportions.scores is None else "scores"
    )
    table = table.assign(n=len(given), test=name, measure=f"{measure}, on {scale}")

    log.note(_description(design, name, proportions.meaning, study))
    if len(design.levels) == 2 and table["lower"].isna().all() and varies.any():
        log.warn("These samples are too few for a 95% interval: the test can miss any difference.")
    repeat_flags(proportions, design.rows.index, log)
    doubt_findings(proportions, table["q_value"], log)
    table, compared = (
        table.rename_axis("cell_type").reset_index(),
        proportions._replace(table=shares),
    )
    return Findings(table, design.groups, compared)


def in_words(findings: Findings) -> list[str]:
    """Say which cell types differ, and in which direction."""
    table, name = findings.table, findings.groups.name
    found = table[table["q_value"] < 0.05].sort_values("p_value")
    if "highest" in found:
        sides = [f"Highest where {name!r} is {level!r}" for level in found["highest"]]
    else:
        sides = [f"{'Rising' if e > 0 else 'Falling'} with {name!r}" for e in found["effect"]]
    return [
        f"{side}, with q below 0.05: {listing(types, 10)}."
        for side, types in found["cell_type"].set_axis(sides).groupby(level=0)
    ] or [f"No cell type differs by {name!r} with q below 0.05."]


def _log_ratios(shares: pd.DataFrame, log: Log) -> pd.DataFrame:
    is_present = shares.max() > SAME
    if len(rare := shares.columns[is_present & (shares.median() <= SAME)]):
        log.warn(
            f"{listing(rare)} are zero in most samples, so their log-ratios mostly follow the "
            "other types. Sum them into lineages, or test their shares."
        )
    logs = np.log2(shares + PSEUDO_SHARE)
    return logs.sub(logs.loc[:, is_present].mean(axis=1), axis=0)


def _varies(values: pd.DataFrame, design: Design) -> pd.Series:
    blocks = values.groupby(np.zeros(len(values)) if design.pairs is None else design.pairs)
    return (blocks.max() - blocks.min()).max() > SAME


def _chosen_test(design: Design, is_adjusted: bool) -> tuple[str, str, Callable[[Array], Outcome]]:
    """Return the test's name, what its effect measures, and the test."""
    levels, is_paired = design.levels, design.pairs is not None
    difference = " minus ".join(levels[::-1])
    if is_adjusted:
        measures = {0: f"slope per unit of {design.groups.name}", 2: difference}
        measure = measures.get(len(levels), "share of variance explained")
        return "linear model", measure, LinearModel(design).test
    if not levels:
        name, measure, test = "Spearman", f"correlation with {design.groups.name}", ranks.spearman
    elif len(levels) == 2:
        name, test = (
            ("Wilcoxon", ranks.wilcoxon) if is_paired else ("Mann-Whitney", ranks.mann_whitney)
        )
        measure = difference
    else:
        name, test = (
            ("Friedman", ranks.friedman) if is_paired else ("Kruskal-Wallis", ranks.kruskal_wallis)
        )
        measure = "share of rank variance explained"
    return name, measure, partial(test, design=design)


def _medians(values: pd.DataFrame, design: Design) -> pd.DataFrame:
    parts = {f"median_{level}": values[design.groups == level] for level in design.levels}
    return pd.DataFrame(
        {name: part.median() for name, part in (parts or {"median": values}).items()}
    )


def _description(design: Design, test: str, meaning: str, study: Study) -> str:
    groups = design.groups
    if design.levels:
        sizes = groups.value_counts(sort=False).items()
        what = ", ".join(f"{level!r} ({size:,})" for level, size in sizes)
    else:
        what = "as a number" + " (if it codes groups, list them with --levels)" * (
            groups.nunique() <= 10
        )
    noun = "sample" if study.patient is None or design.pairs is not None else "patient"
    paired = "" if design.pairs is None else f", paired by {design.pairs.name!r}"
    numbers = f" The numbers are {meaning}." * bool(meaning)
    return (
        f"Compared {counted(len(groups), noun)} by {groups.name!r}{paired}: {what}. "
        f"Test: {test}, with Benjamini-Hochberg q-values.{numbers}"
    )
