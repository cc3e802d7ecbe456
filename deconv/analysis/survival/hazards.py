"""Fit Cox's model for every cell type, and put the outcomes in one table."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from deconv.analysis.cautions import doubt_findings, repeat_flags
from deconv.analysis.discoveries import q_values
from deconv.analysis.shares import PSEUDO_SHARE, SAME, fitted_values
from deconv.analysis.study import Study
from deconv.analysis.survival.cox import Cox, Fit
from deconv.analysis.survival.outcomes import Outcomes, outcomes_of
from deconv.io.kinds import CellsLike, SheetLike
from deconv.messages import InputError, Log, counted, listing
from deconv.results.proportions import Proportions

_EVENTS_PER_TERM = 10
_FEW_CARRIERS = 10


class Findings(NamedTuple):
    """A row for each cell type, and what was fitted for each patient."""

    table: pd.DataFrame
    shares: pd.DataFrame
    time: pd.Series
    event: pd.Series
    are_shares: bool  # Or else they are scores.


def survival(
    proportions: Proportions, metadata: SheetLike | CellsLike, study: Study, log: Log
) -> Findings:
    """Do what `deconv.survival` describes."""
    given = fitted_values(proportions, log)
    outcomes = outcomes_of(given.index, metadata, study, log)
    time, event, _, samples, subjects = outcomes
    shares, events = subjects.mean(given.loc[samples]), int(event.sum())
    model = model_of(outcomes, log)

    varies = shares.max() - shares.min() > SAME
    logs = np.log2(shares + PSEUDO_SHARE)
    fits = [model.fit(logs[name].to_numpy()) if varies[name] else Fit() for name in shares]
    table = pd.DataFrame(fits, shares.columns.rename("cell_type"))
    table.insert(4, "q_value", q_values(table["p_value"].to_numpy(float)))
    table.insert(5, "n", len(shares))
    table.insert(6, "events", events)
    table["median"] = shares.median()
    _warn_of_types(table, shares, varies, log)
    repeat_flags(proportions, samples, log)
    doubt_findings(proportions, table["q_value"], log)

    what = "share" if proportions.scores is None else "score"
    log.note(
        f"Followed {counted(len(shares), 'patient')} by {time.name!r}, with "
        f"{counted(events, 'event')}. Test: Cox's model on log2({what} + {PSEUDO_SHARE}), with "
        f"Benjamini-Hochberg q-values. A hazard ratio is for a doubling of the {what}."
        + f" The numbers are {proportions.meaning}."
        * bool(proportions.meaning)
    )
    return Findings(table.reset_index(), shares, time, event, what == "share")


def in_words(findings: Findings) -> list[str]:
    """Say which cell types go with the outcome, and in which direction."""
    table, name = findings.table, findings.event.name
    if table["p_value"].isna().all():
        return ["No cell type could be tested."]
    found = table[table["q_value"] < 0.05].sort_values("p_value")
    sides = {"later": found["hazard_ratio"] < 1, "earlier": found["hazard_ratio"] > 1}
    return [
        f"More of these goes with {side} events in {name!r}, with q below 0.05: "
        f"{listing(found['cell_type'][rows], 10)}."
        for side, rows in sides.items()
        if rows.any()
    ] or [f"No cell type goes with the events in {name!r} with q below 0.05."]


def model_of(outcomes: Outcomes, log: Log) -> Cox:
    """Set up the model that each cell type joins, if there are events enough for it."""
    time, event = outcomes.time.to_numpy(float), outcomes.event.to_numpy(float)
    model = Cox(time, event, outcomes.covariates.to_numpy(float))
    events, others = int(event.sum()), model.covariates.shape[1]
    terms = "a cell type" + f" and {counted(others, 'term')} of --adjust-for" * bool(others)
    remedy = "Adjust for fewer columns, or join levels." if others else "Give more patients."
    if events <= 1 + others:
        raise InputError(f"Too few events ({events:,}) to fit {terms}. {remedy}")
    if events < (wanted := _EVENTS_PER_TERM * (1 + others)):
        log.warn(
            f"Too few events ({events:,}) for {terms}: with under {wanted:,}, the ratios may be "
            f"exaggerated and the p-values inexact. {remedy}"
        )
    if model.baseline.unbounded.any():
        log.warn(
            "A term of --adjust-for has no finite effect, as when one of its levels has no events. "
            "Such patients add nothing to the cell types' ratios. Join that level to another."
        )
    return model


def _warn_of_types(table: pd.DataFrame, shares: pd.DataFrame, varies: pd.Series, log: Log) -> None:
    is_tested = table["p_value"].notna()
    if not varies.all():
        log.warn(f"{listing(table.index[~varies])} do not vary, and were not tested.")
    if len(failed := table.index[varies & ~is_tested]):
        log.warn(
            f"The fit did not converge for {listing(failed)}, which get NA. That happens when the "
            "few patients who have a type have no events, or the very first ones, or when "
            "--adjust-for determines it."
        )
    carriers = (shares > SAME).mean()
    is_rare = (carriers < 0.5) & (carriers * table["events"] < _FEW_CARRIERS)
    if len(rare := table.index[is_tested & is_rare]):
        log.warn(
            f"{listing(rare, 10)} are zero in most patients, so their ratios rest on few events, "
            "and their p-values may be too small."
        )
    # Among many types one fails the check by chance, but a finding must bear a closer look.
    drift = table["ph_p_value"]
    drift = drift.where(table["q_value"] < 0.05, q_values(drift.to_numpy(float)))
    if len(drifting := table.index[drift < 0.05]):
        log.warn(
            f"The hazards are not proportional for {listing(drifting, 10)}: the ratio changes with "
            "time, and the one given is an average. Look at the curves."
        )
