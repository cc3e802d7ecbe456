"""Each sample's group, or its value of a covariate, from a table of sample information."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import pandas as pd

from deconv.io.kinds import CellsLike, SheetLike
from deconv.io.side.sheet import Sheet
from deconv.io.text.numbers import looks_numeric
from deconv.messages import InputError, Log, counted, listing


def metadata_sheet(samples: Iterable[str], metadata: SheetLike | CellsLike, log: Log) -> Sheet:
    """Line a table of sample information up with the samples."""
    return Sheet(metadata, samples, "The metadata", log, by_patient=True)


def tell_of_gaps(sheet: Sheet, are_patients_known: bool = False) -> None:
    """Warn of samples without a row, or without one of their own."""
    if lacking := [name for name in sheet.names if name not in sheet.matches]:
        sheet.log.warn(
            f"{sheet.title} lacks {counted(len(lacking), 'sample')}: {listing(lacking)}."
        )
    uses = Counter(names[0] for names in sheet.matches.values())
    sharing = [own for own, names in sheet.matches.items() if uses[names[0]] > 1]
    if sharing and not are_patients_known:
        sheet.log.warn(
            f"{counted(len(sharing), 'sample')} share a patient's row in the metadata: "
            f"{listing(sharing)}. They are not independent, and a barcode with -11 is normal "
            "tissue. To compare patients, keep one sample of each, or pass --patient."
        )


def sample_groups(
    samples: Iterable[str], metadata: SheetLike | CellsLike, column: str | None, log: Log
) -> pd.Series:
    """Return each sample's group as a categorical, which is NaN if it has none."""
    tell_of_gaps(sheet := metadata_sheet(samples, metadata, log))
    return groups_in(sheet, sheet.named(column, "--groupby"))


def groups_in(sheet: Sheet, column: str, levels: Sequence[str] | None = None) -> pd.Series:
    """Return a column as a categorical: of the given levels, or of all in their natural order."""
    labels = filled_labels(sheet, column)
    present = set(labels) - {""}
    if levels is None:
        own = sheet.categories.get(column, [])
        levels = [*own, *sorted(present, key=_natural)]
        alike = Counter(" ".join(label.lower().split()) for label in present)
        if twins := [label for label in present if alike[" ".join(label.lower().split())] > 1]:
            sheet.log.warn(
                f"In {column!r}, {listing(sorted(twins))} differ only in case or spaces, and were "
                "kept apart. If they are one group, spell them alike."
            )
        levels = [level for level in levels if level in present]
    else:
        merged = [
            (own, level) for level in dict.fromkeys(levels) for own in labels_meant(level, labels)
        ]
        if len(dict(merged)) < len(merged):
            raise InputError(f"--levels {listing(levels)} puts a label in two groups. Choose one.")
        labels = labels.map(dict(merged))
    levels = list(dict.fromkeys(levels))
    return labels.where(labels.isin(levels)).astype(pd.CategoricalDtype(levels))


def labels_meant(text: str, labels: pd.Series) -> list[str]:
    """Return the labels that some text names: itself, or else several, as in ``CR+PR``."""
    present = sorted(set(labels) - {""}, key=len, reverse=True)
    one = "|".join(map(re.escape, present))  # A label may have a plus of its own, as in ER+.
    if not present or not re.fullmatch(rf"(?:{one})(?: ?\+ ?(?:{one}))*", text):
        unknown = [part for part in text.split("+") if part.strip() not in present] or [text]
        raise InputError(
            f"No sample has {listing(unknown)} in {labels.name!r}. Choose among "
            f"{listing(sorted(present, key=_natural), 20)}."
        )
    return list(dict.fromkeys(re.findall(rf"({one})(?: ?\+ ?|$)", text)))


def filled_labels(sheet: Sheet, column: str) -> pd.Series:
    """Return a column's text, and name the samples that have a row but no value."""
    labels = sheet.labels(column)
    if (labels == "").all():
        raise InputError(f"{sheet.title} has no value in {column!r} for any of the samples.")
    if blank := [name for name in labels.index[labels == ""] if name in sheet.matches]:
        sheet.log.warn(
            f"{counted(len(blank), 'sample')} with no value in {column!r} left out: "
            f"{listing(blank)}."
        )
    return labels


def _natural(label: str) -> list[tuple[float, str]]:
    """Sort ``day 2`` before ``day 10``, and ``0.25`` before ``0.5``."""
    if looks_numeric(label) and re.fullmatch(r"-?\d+(\.\d+)?", label):
        return [(float(label), label)]
    parts = re.findall(r"[0-9]+|[^0-9]+", label)
    keys = [(float(p), "") if p[0] in "0123456789" else (float("inf"), p.lower()) for p in parts]
    return [*keys, (-1, label)]
