"""Which samples are compared, by what, in which pairs, and with what held equal."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from deconv.io.columns import plain
from deconv.io.side.groups import filled_labels, groups_in
from deconv.io.side.sheet import Sheet
from deconv.io.side.values import holds_numbers
from deconv.io.text.numbers import looks_numeric
from deconv.messages import InputError, Log, counted, listing

LEAST_GROUP, _LEAST_FOR_A_TREND = 3, 4
_MOST_CODES = 10
_NAMES_CODES = re.compile(r"(batch|plate|run|lane|site|center|centre|cohort|patient|donor)\D{0,6}")


class Design(NamedTuple):
    """What is known of the samples that can be compared. Nothing in it is missing."""

    groups: pd.Series  # A categorical, or numbers.
    pairs: pd.Series | None
    covariates: pd.DataFrame  # Numbers, with a column for each level of a factor.

    @property
    def levels(self) -> list[str]:
        """The groups, of which the first is the reference. Numbers have none."""
        return list(self.groups.cat.categories) if self.groups.dtype == "category" else []


def design_of(
    sheet: Sheet,
    groupby: str | None,
    levels: Sequence[str] | None,
    paired_by: str | None,
    adjust_for: Sequence[str],
    log: Log,
) -> Design:
    """Read the columns, and leave out, by name, what cannot be compared."""
    column = sheet.named(groupby, "--groupby")
    labels = sheet.labels(column)
    is_trend = _is_numeric(sheet, column) and labels[labels != ""].nunique() > 2
    if is_trend and levels is None and paired_by is None:
        groups = _numbers(sheet, column)
    else:
        groups = groups_in(sheet, column, levels)
    covariates = pd.DataFrame(
        {
            j: _covariate(sheet, sheet.named(name, "--adjust-for"), log)
            for j, name in enumerate(adjust_for)
        },
        groups.index,
    )
    groups = _large_enough(groups[groups.notna() & covariates.notna().all(axis=1)], log)
    pairs = None
    if paired_by is not None:
        pairs = _whole_pairs(
            groups, filled_labels(sheet, sheet.named(paired_by, "--paired-by")), log
        )
        groups = groups[pairs.index]
    covariates = covariates.loc[groups.index]
    coded = pd.get_dummies(covariates, dtype=float) if len(adjust_for) else covariates
    return Design(groups, pairs, coded)


def _is_numeric(sheet: Sheet, column: str) -> bool:
    """Stages 1, 2, 3 and 4a are groups, but ages with one ``>89`` among them are numbers."""
    values = pd.Series(list(set(sheet.labels(column)) - {""}), dtype=object)
    if len(values) > _MOST_CODES:
        return holds_numbers(values)
    is_plain = all(looks_numeric(value) and value[0] not in "<>" for value in values)
    return is_plain and column not in sheet.categories


def _numbers(sheet: Sheet, column: str) -> pd.Series:
    filled_labels(sheet, column)
    return sheet.numbers([column])[column]


def _covariate(sheet: Sheet, column: str, log: Log) -> pd.Series:
    """Return numbers, or text for a factor. Batch 3 is not three times batch 1."""
    labels = filled_labels(sheet, column)
    if _is_numeric(sheet, column):
        numbers = _numbers(sheet, column)
        known = numbers.dropna()
        are_few = known.nunique() <= min(_MOST_CODES, len(known) / 3)
        if (known % 1).any() or not (are_few or _NAMES_CODES.fullmatch(plain(column))):
            log.note(f"Adjusted for {column!r} as a number.")
            return numbers
    factor = labels.where(labels != "")
    log.note(f"Adjusted for {column!r} as {counted(factor.nunique(), 'level')}.")
    return factor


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
            f"several in {group!r}. Keep one of them, or use --adjust-for in its place."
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
