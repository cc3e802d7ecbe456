"""What deconv says: errors, warnings, progress, and the record of what a run guessed."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

VERSION = "0.3.0"


class InputError(ValueError):
    """The input cannot be used. The message says what is wrong, where, and how to mend it."""


class DeconvWarning(UserWarning):
    """Something that may make a result less trustworthy."""


@dataclass
class Log:
    """What a run tells its user: notes on what it did, and warnings."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        """Record a decision, once."""
        self.take([message], [])

    def warn(self, message: str) -> None:
        """Record a reason for doubt, once."""
        self.take([], [message])

    def take(self, notes: Iterable[str], warnings: Iterable[str]) -> None:
        """Add what another step had to say."""
        self.notes[:] = dict.fromkeys([*self.notes, *notes])
        self.warnings[:] = dict.fromkeys([*self.warnings, *warnings])


def issue(messages: Iterable[str]) -> None:
    """Raise recorded warnings in the name of whoever called the public function."""
    for message in messages:
        warnings.warn(message, DeconvWarning, stacklevel=3)


def listing(names: Iterable[object], most: int = 5) -> str:
    """Quote the first few names, and count the rest."""
    names = list(names)
    shown = ", ".join(repr(str(name)[:80]) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(number: int, noun: str) -> str:
    """Return, say, ``1 sample`` or ``2,000 samples``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def progress_bar(what: str, total: int | None, unit: str, shown: bool) -> Any:
    """Return a bar on standard error that appears only once the work has taken two seconds."""
    from tqdm import tqdm

    return tqdm(None, what, total, unit=f" {unit}s", disable=not shown, delay=2, mininterval=0.5)


def check_version(found: object, newest: int, path: Path) -> None:
    """Refuse a stored file that is not ours, or that a later release wrote."""
    if not isinstance(found, int):
        raise InputError(f"{path} was not written by deconv: it has no format version.")
    if found > newest:
        raise InputError(
            f"{path} has format version {found}, and this deconv reads up to {newest}. "
            "Upgrade deconv."
        )
