"""The progress bar."""

from typing import Any

from tqdm import tqdm


def progress_bar(what: str, total: int | None, unit: str, shown: bool) -> Any:
    """Return a bar on standard error that appears only once the work has taken two seconds."""
    return tqdm(
        desc=what, total=total, unit=f" {unit}s", disable=not shown, delay=2, mininterval=0.5
    )
