"""Whom a study is about: the chosen samples, their patients, and what is held equal."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from deconv.analysis.study import Study
from deconv.io.columns import plain
from deconv.io.kinds import CellsLike, SheetLike
from deconv.io.side.groups import filled_labels, labels_meant, metadata_sheet, tell_of_gaps
from deconv.io.side.sheet import Sheet
from deconv.io.side.values import holds_numbers
from deconv.io.text.numbers import looks_numeric
from deconv.messages import InputError, Log, counted, listing

_MOST_CODES = 10
_NUMBER = r"(id|no|nr|num|number|code|barcode|name|identifier)?"
_PERSON = r"patient|pat|pt|subject|subj|donor|case|participant|individual|person|mouse|animal"
_NAMES_PATIENTS = re.compile(rf"(bcr|anon|unique|u)?({_PERSON})(submitter)?{_NUMBER}|pid")
_NAMES_CODES = re.compile(rf".*(batch|plate|run|lane|site|center|centre|cohort){_NUMBER}\d?")


class Subjects(NamedTuple):
    """The samples that a study's conditions leave. Make them with `subjects_of`."""

    sheet: Sheet
    patients: pd.Series | None
    covariates: pd.DataFrame  # Numbers, with a column for each level of a factor. NaN if missing.

    def mean(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a row for each patient, or without patients the table itself."""
        if self.patients is None:
            return table
        return table.groupby(self.patients[table.index], sort=False).mean()

    def same(self, values: pd.Series, advice: str = "Mend the metadata.") -> pd.Series:
        """Return each patient's one value, laid out as by `mean`."""
        if self.patients is None:
            return values
        own = values.groupby(self.patients[values.index], sort=False)
        if len(mixed := own.nunique().loc[lambda counts: counts > 1].index):
            raise InputError(
                f"The samples of the {self.patients.name!r} {listing(mixed)} differ in "
                f"{values.name!r}, which --patient takes for a fact about the patient. {advice}"
            )
        return own.first()


def subjects_of(
    samples: Iterable[str], metadata: SheetLike | CellsLike, study: Study, log: Log
) -> Subjects:
    """Read the metadata, choose the samples, and say who is left out."""
    sheet, patients = metadata_sheet(samples, metadata, log), None
    for condition in study.where:
        sheet = _meeting(sheet, condition)
    tell_of_gaps(sheet, are_patients_known=study.patient is not None)
    if study.patient is not None:
        patients = filled_labels(sheet, sheet.named(study.patient, "--patient"))
        sheet = sheet.only((patients := patients[patients != ""]).index)
        log.note(
            f"Patients are what is tested: {patients.nunique():,} of them, from "
            f"{counted(len(patients), 'sample')}."
        )
    factors = [sheet.named(name, "--factor") for name in study.factor]
    columns = [sheet.named(name, "--adjust-for") for name in study.adjust_for]
    if study.groupby is not None and factors:  # Its codes are groups, and no covariate.
        factors = [name for name in factors if name != sheet.named(study.groupby, "--groupby")]
    if study.patient is None and study.paired_by is None:
        _warn_of_repeats(sheet, columns + factors)
    parts = [_covariate(sheet, name, name in factors) for name in dict.fromkeys(columns + factors)]
    return Subjects(sheet, patients, pd.concat([pd.DataFrame(index=sheet.names), *parts], axis=1))


def is_numeric(sheet: Sheet, column: str) -> bool:
    """Stages 1, 2, 3 and 4a are groups, but ages with one ``>89`` among them are numbers."""
    values = pd.Series(list(set(sheet.labels(column)) - {""}), dtype=object)
    if len(values) > _MOST_CODES:
        return holds_numbers(values)
    is_plain = all(looks_numeric(value) and value[0] not in "<>" for value in values)
    return is_plain and column not in sheet.categories


def numbers_in(sheet: Sheet, column: str) -> pd.Series:
    """Return a column's numbers, and name the samples that have none."""
    filled_labels(sheet, column)
    return sheet.numbers([column])[column]


def _meeting(sheet: Sheet, condition: str) -> Sheet:
    name, is_equation, value = condition.partition("=")
    if not is_equation:
        raise InputError(f"--where takes COLUMN=VALUE, such as visit=baseline, not {condition!r}.")
    labels = sheet.labels(sheet.named(name.strip(), "--where"))
    kept = labels.index[labels.isin(labels_meant(value.strip(), labels))]
    sheet.log.note(f"{len(kept):,} of {counted(len(labels), 'sample')} have {condition}.")
    return sheet.only(kept)


def _covariate(sheet: Sheet, column: str, is_factor: bool) -> pd.DataFrame:
    """Numbers are numbers, unless the name says that they are codes: batch 3 is not three of 1."""
    labels, name = filled_labels(sheet, column), plain(column)
    labels = labels.where(labels != "")
    if not is_factor and is_numeric(sheet, column):
        numbers = numbers_in(sheet, column)
        known = numbers.dropna()
        may_be_codes = not (known % 1).any() and 2 * known.nunique() <= len(known)
        if not (may_be_codes and (_NAMES_CODES.fullmatch(name) or _NAMES_PATIENTS.fullmatch(name))):
            hint = " If it is a code, add --factor." * (
                may_be_codes and 2 < known.nunique() <= _MOST_CODES
            )
            sheet.log.note(f"Adjusted for {column!r} as a number.{hint}")
            return numbers.to_frame()
    sheet.log.note(f"Adjusted for {column!r} as {counted(labels.nunique(), 'level')}.")
    levels = pd.get_dummies(labels, prefix=column, prefix_sep=": ", dtype=float)
    return levels.where(labels.notna(), axis=0)


def _warn_of_repeats(sheet: Sheet, held_equal: list[str]) -> None:
    """Look for a column that is named like patients, or whose labels begin the samples' names."""
    rows = {name: own[0] for name, own in sheet.matches.items()}
    table = sheet.table[~sheet.table.index.duplicated()].loc[list(dict.fromkeys(rows.values()))]
    for column in table.columns.difference(held_equal):
        labels = table[column][table[column] != ""]
        count = labels.nunique()
        if not 2 < count < len(labels):
            continue
        is_stem = count > 4 and all(row.startswith(label) for row, label in labels.items())
        if is_stem or _NAMES_PATIENTS.fullmatch(plain(column)):
            sheet.log.warn(
                f"{column!r} repeats: {counted(len(labels), 'sample')} have {count:,} values. If "
                "those are patients, their samples are not independent, and the p-values are too "
                "small. Name that column with --patient, or with --paired-by if each is in every "
                "group."
            )
            return
