"""The record of a run, from which it can be repeated."""

import hashlib
import platform
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pandas as pd

from deconv import __version__
from deconv.io import is_path
from deconv.messages import Log
from deconv.options import Options
from deconv.prepare.joining import sources_of
from deconv.prepare.units import Units
from deconv.reference import Signature
from deconv.reference.catalogue import table_digest

FORMAT_VERSION = 1


def record(
    mixture: Any, signature: Signature, units: Units, options: Options, log: Log
) -> dict[str, Any]:
    """Describe a run in plain values."""
    denominator = signature.about.get("denominator", "the signature's cell types together")
    if options.other:
        denominator = "the whole sample"
    what = "cells" if options.fractions == "cells" else "RNA"
    meaning = f"shares of {what}, out of {denominator}"
    if options.absolute:
        meaning = f"absolute scores ({options.absolute}): {meaning}, times each sample's score"
    libraries = {module.__name__: module.__version__ for module in (np, pd, numba)}
    return {
        "format_version": FORMAT_VERSION,
        "software": {"deconv": __version__, "python": platform.python_version(), **libraries},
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
        "denominator": denominator,
        "meaning": meaning,
        "notes": log.notes,
        "warnings": log.warnings,
    }


def _described(source: Any) -> dict[str, Any]:
    if not is_path(source):
        return {"name": "data in memory"}
    description: dict[str, Any] = {"name": str(source)}
    if Path(source).is_file():
        with Path(source).open("rb") as file:
            description["sha256"] = hashlib.file_digest(file, "sha256").hexdigest()
    return description
