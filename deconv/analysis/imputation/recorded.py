"""Read a mixture in the units that its run did."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from deconv.io.kinds import MixtureLike, is_path
from deconv.messages import Log
from deconv.prepare.joining import sources_of
from deconv.prepare.units.names import stated_units
from deconv.prepare.units.scales import LINEAR, LOGS_OF_ONE_MORE

# The record gives a scale's name, and the others have an offset too.
_FULLY_NAMED = [scale.name for scale in (LINEAR, *LOGS_OF_ONE_MORE)]


def units_for(
    mixture: MixtureLike,
    layer: str | None,
    given: str | Sequence[str],
    provenance: Mapping[str, Any],
    log: Log,
) -> str:
    """Return the units that are given, or else the run's, unless that read another table."""
    if (own := stated_units(given)) != "auto" or not provenance:
        return own
    units, found = stated_units(provenance["options"]["units"]), provenance.get("units", {})
    theirs, ours = {source.get("sha256") for source in provenance["mixture"]}, _digests(mixture)
    are_files = None not in theirs | ours
    if (are_files and not ours <= theirs) or layer != provenance["options"].get("layer"):
        if units != "auto":
            log.warn(
                f"The run had --units {units}, but it read another file or layer, so the units of "
                f"this one were detected. If they are the same, pass --units {units}."
            )
        return "auto"
    if are_files and found.get("scale") in _FULLY_NAMED:
        units = stated_units([found["quantity"], found["scale"]])
    if units != "auto":
        log.note(f"The units are those that the run recorded: {units}. --units overrides them.")
    return units


def _digests(mixture: MixtureLike) -> set[str | None]:
    def digest(source: object) -> str | None:
        if not is_path(source) or not Path(source).is_file():
            return None
        with Path(source).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    return set(map(digest, sources_of(mixture)))
