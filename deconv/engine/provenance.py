"""The record of a run, from which it can be repeated."""

import hashlib
import platform
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from deconv.engine.options import Options
from deconv.io.kinds import MixtureLike, is_path
from deconv.messages import VERSION, Log
from deconv.prepare.joining import sources_of
from deconv.prepare.mixture import Mixture
from deconv.prepare.species import mouse_in_capitals
from deconv.reference import Signature
from deconv.reference.catalogue import table_digest

FORMAT_VERSION = 1


def record(
    mixture: MixtureLike, signature: Signature, prepared: Mixture, options: Options, log: Log
) -> dict[str, Any]:
    """Describe a run in plain values."""
    denominator = signature.about.get("denominator", "the signature's cell types together")
    if options.other:
        denominator = "the whole sample"
    if options.tumour:
        denominator = "the whole tumour"
    what = "cells" if options.fractions == "cells" else "RNA"
    meaning = f"shares of {what}, out of {denominator}"
    if options.absolute:
        meaning = f"absolute scores ({options.absolute}): {meaning}, times each sample's score"
    units = prepared.units
    libraries = {"numpy": np.__version__, "pandas": pd.__version__, "numba": version("numba")}
    return {
        "format_version": FORMAT_VERSION,
        "software": {"deconv": VERSION, "python": platform.python_version(), **libraries},
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "mixture": list(map(_described, sources_of(mixture))),
        "signature": {
            "name": signature.name,
            "genes": len(signature.profiles),
            "cell_types": len(signature.cell_types),
            "sha256": table_digest(signature),
        },
        "options": options.described(),
        "units": {"scale": units.scale.name, "quantity": units.quantity.name},
        "platform": prepared.platform,
        "mouse_as_human": bool(mouse_in_capitals(prepared.labels.names)),
        "denominator": denominator,
        "meaning": meaning,
        "notes": log.notes,
        "warnings": log.warnings,
    }


def _described(source: object) -> dict[str, Any]:
    if not is_path(source) or not Path(source).is_file():
        return {"name": str(source) if is_path(source) else "data in memory"}
    with Path(source).open("rb") as file:
        return {"name": str(source), "sha256": hashlib.file_digest(file, "sha256").hexdigest()}
