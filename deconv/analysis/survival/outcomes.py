"""Which patients can be followed, for how long, to what end, and with what held equal."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from deconv.analysis.study import Study
from deconv.analysis.subjects import Subjects, numbers_in, subjects_of
from deconv.analysis.survival.events import read_events
from deconv.io.kinds import CellsLike, SheetLike
from deconv.messages import InputError, Log, counted, listing


class Outcomes(NamedTuple):
    """A row for each patient, in which nothing is missing, and the samples behind those rows."""

    time: pd.Series
    event: pd.Series  # 1, or 0 if the patient was censored.
    covariates: pd.DataFrame
    samples: pd.Index
    subjects: Subjects


def outcomes_of(
    samples: Iterable[str], metadata: SheetLike | CellsLike, study: Study, log: Log
) -> Outcomes:
    """Read the columns, and leave out, by name, who cannot be followed."""
    if study.time is None or study.event is None:
        raise InputError(
            "Survival needs two columns: --time, to the event or the last follow-up, and --event, "
            "which says whether it happened."
        )
    subjects = subjects_of(samples, metadata, study, log)
    sheet = subjects.sheet
    time = numbers_in(sheet, sheet.named(study.time, "--time"))
    event = read_events(sheet, study.event)
    if time.name == event.name:
        raise InputError(f"--time and --event are both {time.name!r}. Give each its own column.")
    if len(negative := time.index[time < 0]):
        log.warn(
            f"{counted(len(negative), 'sample')} with a negative {time.name!r} left out: "
            f"{listing(negative)}."
        )
    is_timed = time >= 0
    if (event == 0).any() and is_timed.any() and not is_timed[event == 0].any():
        raise InputError(
            f"No censored patient has a time in {time.name!r}, and leaving them all out would bias "
            "every ratio. Fill in their time to the last follow-up."
        )
    used = time.index[is_timed & event.notna() & subjects.covariates.notna().all(axis=1)]
    time, event = subjects.same(time[used]), subjects.same(event[used])
    if not event.any():
        raise InputError(
            f"There are no events in {event.name!r} among the {counted(len(event), 'patient')} "
            "with all their values, so nothing can be tested. Choose another outcome, or more "
            "patients."
        )
    return Outcomes(time, event, subjects.mean(subjects.covariates.loc[used]), used, subjects)
