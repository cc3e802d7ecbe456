"""A study's design, declared once. Its flags follow."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from deconv.engine.options import Declaration, option

GROUPS = ("groupby", "levels", "paired_by", "log_ratios")
SURVIVAL = ("time", "event")
SUBJECTS = ("adjust_for", "factor", "patient", "where")


@dataclass(frozen=True, kw_only=True)
class Study:
    """Which columns of the metadata play which part. `deconv.compare_groups` describes them."""

    groupby: str | None = option(None, "name", "COLUMN", "its column to compare samples by")
    levels: Sequence[Any] | None = option(
        None, "names", "GROUP", "only these groups, the reference first. CR+PR merges two labels"
    )
    paired_by: str | None = option(
        None, "name", "COLUMN", "the column that joins samples of different groups"
    )
    log_ratios: bool = option(False, "switch", "", "test centred log-ratios, not shares")
    time: str | None = option(None, "name", "COLUMN", "the time to the event or the last follow-up")
    event: str | None = option(
        None, "name", "COLUMN", "whether it happened; COLUMN=VALUE names the event"
    )
    adjust_for: Sequence[str] = option((), "names", "COLUMN", "hold these equal")
    factor: Sequence[str] = option((), "names", "COLUMN", "covariates whose numbers are codes")
    patient: str | None = option(
        None, "name", "COLUMN", "average each patient's samples, and test the patients"
    )
    where: Sequence[str] | Mapping[str, object] = option(
        (), "names", "COLUMN=VALUE", "use only such samples, as in visit=baseline"
    )

    def __post_init__(self) -> None:
        if isinstance(self.where, Mapping):
            conditions = [f"{column}={_text(value)}" for column, value in self.where.items()]
            object.__setattr__(self, "where", conditions)
        for name in (name for name, declared in PARTS.items() if declared.kind == "names"):
            texts = list(map(_text, _listed(getattr(self, name))))
            object.__setattr__(self, name, texts or getattr(Study, name))

    @property
    def is_of_survival(self) -> bool:
        """Whether it names an outcome."""
        return self.time is not None or self.event is not None

    @property
    def is_of_groups(self) -> bool:
        """Whether groups are compared. Without an outcome, a sheet's only column holds them."""
        return not self.is_of_survival or any(getattr(self, name) for name in GROUPS)


# In place of a heading, each has what --help calls its value.
PARTS: dict[str, Declaration] = {f.name: f.metadata["declaration"] for f in fields(Study)}


def _listed(names: object) -> list[object]:
    """Take one name, several or none."""
    if names is None:
        return []
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def _text(labels: object) -> str:
    return "+".join(map(str, _listed(labels)))
