"""Which values of a column mean that the event happened, and which that follow-up ended first."""

import re

import pandas as pd

from deconv.io.columns import plain
from deconv.io.side.groups import filled_labels, labels_meant
from deconv.io.side.sheet import Sheet
from deconv.messages import InputError, listing

_NO_EVENT = "censored|noevent|alive|living"
# What means an event, and what means none. One pair must explain a whole column: beside "Dead",
# "Progressed" is an event for one kind of survival and not for another.
_WORDS = (
    ("dead|deceased|died|death|event", _NO_EVENT),
    (
        "progress(ed|ion)|relapsed?|recurre(d|nce)|recurredprogressed",
        f"{_NO_EVENT}|(no|not)(progress(ed|ion)|relapsed?|recurre(d|nce))|(disease|progression)free",
    ),
)
# These say nothing without the column's name.
_FLAGS = (("1", "0"), ("2", "1"), ("true|t|yes|y|1", "false|f|no|n|0"))
# Under "censored", 1 is the event in some trials' sheets, and its absence in others.
_REVERSED = re.compile("cens|cnsr|alive|living|surviv(ed|or)|free$")
_CODE = re.compile(r"(\d)(?:[.,]0+)?(?:\s*:\s*(.*))?")  # Also cBioPortal's 1:DECEASED.


def read_events(sheet: Sheet, asked: str | None) -> pd.Series:
    """Return 1 for an event, 0 for none and NaN, from ``COLUMN`` or ``COLUMN=VALUE[+VALUE]``."""
    name, _, named = ("", "", "") if asked in sheet.columns else (asked or "").partition("=")
    column = sheet.named(name or asked, "--event")
    labels = filled_labels(sheet, column)
    # The whole column shows its coding, and some of its rows may not.
    values = sorted({*sheet.table.get(column, ()), *labels} - {""})
    if unknown := [value for value in values if plain(value) == "unknown"]:
        values = [value for value in values if value not in unknown]
        if len(lost := labels.index[labels.isin(unknown)]):
            sheet.log.warn(f"Left out, since their {column!r} is unknown: {listing(lost)}.")
    if named:
        events = labels_meant(named.strip(), pd.Series(values, dtype=object, name=column))
    else:
        events = _recognized(values, column)
    if len(events) == len(values):
        sheet.log.warn(
            f"{column!r} holds only {listing(values)}, so every patient was taken to have had the "
            "event. If that value means no event, nothing can be tested."
        )
    others = [value for value in values if value not in events]
    sheet.log.note(
        f"In {column!r}, the event is {listing(events, 10) or 'absent'}"
        + (f", and {listing(others, 10)} means censored." if others else ".")
    )
    return labels.map({value: float(value in events) for value in values}).astype(float)


def _recognized(values: list[str], column: str) -> list[str]:
    codes = [_code(value) for value in values]
    words = [plain(value.partition(":")[2] or value) for value in values]
    readings = [(words, pair) for pair in _WORDS]
    if not _REVERSED.search(plain(column)):
        readings += [(codes, pair) for pair in _FLAGS]
    for texts, (event, none) in readings:
        if all(re.fullmatch(f"{event}|{none}", text) for text in texts):
            return [value for value, text in zip(values, texts) if re.fullmatch(event, text)]
    raise InputError(
        f"It is not clear which of {listing(values, 8)} in {column!r} is the event, such as a "
        f'death. Name it, as in --event "{column}=VALUE": all other values then mean censored. '
        "Or choose a column with 1 for the event and 0 for none."
    )


def _code(value: str) -> str:
    code = _CODE.fullmatch(value)
    return code[1] if code else value.casefold()
