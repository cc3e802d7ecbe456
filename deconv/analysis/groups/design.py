"""Which samples are compared, by what, in which pairs, and with what held equal."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from deconv.analysis.study import Study
from deconv.analysis.subjects import Subjects, is_numeric, numbers_in
from deconv.io.side.groups import filled_labels, groups_in
from deconv.io.side.sheet import Sheet
from deconv.messages import InputError, Log, counted, listing

LEAST_GROUP, _LEAST_FOR_A_TREND = 3, 4
_NAMES_OUTCOME = re.compile(
    r"\b(os|pfs|dfs|dss|rfs|efs|mfs|dmfs|pfi|dfi|ttp|ttr|futime|fustat|vital status)"
    r"(time|months|days|years|status|event)?\b|surviv|\bsurv\b|follow ?up|(time|days|months) to\b"
)
_NAMES_TIME, _NAMES_EVENT = r"\b(time|days|months|years)\b", r"status|event|censor|dea(d|th)"


class Design(NamedTuple):
    """What is known of the samples, or patients, that can be compared. Nothing in it is missing."""

    groups: pd.Series  # A categorical, or numbers.
    pairs: pd.Series | None
    covariates: pd.DataFrame  # Numbers, with a column for each level of a factor.
    rows: pd.Series  # For each sample that is used, the row that it is part of.

    @property
    def levels(self) -> list[str]:
        """The groups, of which the first is the reference. Numbers have none."""
        return list(self.groups.cat.categories) if self.groups.dtype == "category" else []


def design_of(subjects: Subjects, study: Study, log: Log) -> Design:
    """Read the columns, and leave out, by name, what cannot be compared."""
    sheet = subjects.sheet
    column = sheet.named(study.groupby, "--groupby")
    _warn_of_censoring(sheet, column, log)
    labels, factors = sheet.labels(column), [sheet.named(n, "--factor") for n in study.factor]
    is_trend = is_numeric(sheet, column) and labels[labels != ""].nunique() > 2
    if is_trend and study.levels is None and study.paired_by is None and column not in factors:
        groups = numbers_in(sheet, column)
    else:
        groups = groups_in(sheet, column, study.levels)
    groups = groups[groups.notna() & subjects.covariates.notna().all(axis=1)]
    pairs = None
    if study.paired_by is not None:
        pairs = filled_labels(sheet, sheet.named(study.paired_by, "--paired-by"))[groups.index]
    if pairs is not None and subjects.patients is not None:  # Then a patient is in several groups.
        visits = subjects.patients[groups.index] + ", " + groups.astype(str)
        subjects = subjects._replace(patients=visits.rename(subjects.patients.name))
    rows = (
        groups.index.to_series() if subjects.patients is None else subjects.patients[groups.index]
    )
    covariates = subjects.mean(subjects.covariates.loc[groups.index])
    advice = "To compare within patients, add --paired-by. To keep one visit, add --where."
    groups = _large_enough(subjects.same(groups, advice), log)
    if pairs is not None:
        pairs = _whole_pairs(groups, subjects.same(pairs), log)
        groups = groups[pairs.index]
    return Design(groups, pairs, covariates.loc[groups.index], rows[rows.isin(groups.index)])


def _warn_of_censoring(sheet: Sheet, column: str, log: Log) -> None:
    def words(name: str) -> str:
        return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).lower()

    has_events = any(re.search(_NAMES_EVENT, words(name)) for name in sheet.columns)
    is_time = re.search(_NAMES_TIME, words(column)) and not re.search(r"\bage\b", words(column))
    is_time = is_time and is_numeric(sheet, column) and sheet.labels(column).nunique() > 10
    if _NAMES_OUTCOME.search(words(column)) or (is_time and has_events):
        log.warn(
            f"{column!r} looks like a survival time or its event. This test ignores censoring, so "
            "a short follow-up can pass for a finding. Use `deconv survival --time COLUMN --event "
            "COLUMN`."
        )


def _large_enough(groups: pd.Series, log: Log) -> pd.Series:
    if groups.dtype != "category":
        if len(groups) < _LEAST_FOR_A_TREND or groups.nunique() < 2:
            raise InputError(
                f"A correlation with {groups.name!r} needs {_LEAST_FOR_A_TREND} samples that "
                f"differ in it, and there are {len(groups)}. Give more samples."
            )
        return groups
    sizes = groups.value_counts(sort=False)
    small = sizes.index[sizes < LEAST_GROUP]
    too_small = f"fewer than {LEAST_GROUP} samples, which is too small to test"
    if len(sizes) - len(small) < 2:
        but = f"{listing(small)}: {too_small}" if len(small) else f"all are {listing(sizes.index)}"
        raise InputError(
            f"A test needs two groups in {groups.name!r} ({but}). Choose another column, or join "
            "small groups."
        )
    if len(small):
        log.warn(
            f"{counted(len(small), 'group')} left out, with {too_small}: {listing(small, 10)}."
        )
    return groups.cat.remove_categories(small).dropna()


def _whole_pairs(groups: pd.Series, labels: pd.Series, log: Log) -> pd.Series:
    """Return the pair of each sample whose pair has one sample in every group."""
    pairs = labels[groups.index]
    pairs = pairs[pairs != ""]
    seen = pd.MultiIndex.from_arrays([pairs, groups[pairs.index]])
    if seen.has_duplicates:
        pair, group = seen[seen.duplicated()][0]
        raise InputError(
            f"--paired-by needs one sample of each {labels.name!r} in each group, and {pair!r} has "
            f"several in {group!r}. Keep one of them, or add --patient to average them."
        )
    is_whole = pairs.map(pairs.value_counts()) == len(groups.cat.categories)
    if (count := pairs[is_whole].nunique()) < LEAST_GROUP:
        raise InputError(
            f"Only {count} of {labels.name!r} have a sample in each of "
            f"{listing(groups.cat.categories)}, and a test needs {LEAST_GROUP}. Choose the groups "
            "with --levels, or leave out --paired-by."
        )
    if len(broken := np.unique(pairs[~is_whole])):
        log.warn(
            f"{len(broken):,} of {labels.name!r} lack a sample in some group, and were left out: "
            f"{listing(broken)}."
        )
    return pairs[is_whole]
