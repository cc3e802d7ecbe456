"""Widen a bootstrap's intervals by the error that resampling genes cannot see.

Platforms, the cells' states and RNA contents shift all of a cell type's genes together. On the
scale ``arcsin(sqrt(share))`` that error is about the same at any share, so one margin describes it.
benchmarks/intervals.py finds the margins from measured samples.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from deconv.engine.options import Options
from deconv.io.table import Array
from deconv.reference.catalogue import catalogue
from deconv.results.run import COMPARTMENTS, OTHER

MARGINS = {"LM22": 0.185, "TIL10": 0.15, "TME": 0.225}  # Without --tumour.
MARGINS |= {"lineages": 0.2, "leukocytes": 0.175, "stroma": 0.205, OTHER: 0.26}
# The measured runs had the defaults of these, and most of their signature's genes.
_NOT_MEASURED = (
    "interval_kind", "method", "C", "nu", "cross_validate", "other", "priors", "purity",
    "rna_content", "orthologues", "drop_genes", "quantile_normalize", "batch_correct", "absolute",
)  # fmt: skip
_LEAST_SHARE_OF_GENES = 0.7


def calibration(
    columns: list[str], provenance: Mapping[str, Any], genes: pd.DataFrame, options: Options
) -> dict[str, float]:
    """Return the margins of the columns for which runs like this one were measured."""
    is_unlike = any(map(options.is_set, _NOT_MEASURED)) or options.fractions != "cells"
    is_unlike |= provenance.get("mouse_as_human", False)
    if is_unlike or genes["used"][genes["how"] != "dropped"].mean() < _LEAST_SHARE_OF_GENES:
        return {}
    digest = provenance["signature"]["sha256"]
    names = [name for name, entry in catalogue().items() if entry["table_sha256"] == digest]
    if not options.tumour:
        return {column: MARGINS[name] for name in names for column in columns}
    if provenance.get("platform") == "array":
        return {}
    margins = dict.fromkeys(columns if names else [], MARGINS["lineages"])
    margins |= {columns[0]: 0.0} if len(columns) == len(COMPARTMENTS) + 1 else {}  # No split.
    return margins | dict.fromkeys(COMPARTMENTS, MARGINS["stroma"]) | {OTHER: MARGINS[OTHER]}


def margins_of(
    proportions: pd.DataFrame, calibrated: Mapping[str, float], is_tumour: bool
) -> Array:
    """Return each share's margin, or NaN. In a tumour, an immune share has two sources of error."""
    margins = np.tile([calibrated.get(name, np.nan) for name in proportions], (len(proportions), 1))
    if is_tumour:
        immune = proportions.to_numpy()[:, : -len(COMPARTMENTS)]
        total = np.clip(immune.sum(axis=1, keepdims=True), 1e-9, 1)
        own, split = margins[:, : immune.shape[1]], np.minimum(immune / total, 1)
        variance = MARGINS["leukocytes"] ** 2 * split * (1 - total) + own**2 * total * (1 - split)
        own[:] = np.sqrt(variance / np.maximum(1 - immune, 1e-9))
    return margins


def widened(end: Array, estimate: Array, margin: Array, side: int) -> Array:
    """Move an interval's lower (-1) or upper (+1) end out. Without a margin it stays."""
    middle, own = (np.arcsin(np.sqrt(np.clip(share, 0, 1))) for share in (estimate, end))
    reach = np.hypot(np.maximum(side * (own - middle), 0), margin)
    return np.where(
        np.isnan(margin), end, np.sin(np.clip(middle + side * reach, 0, np.pi / 2)) ** 2
    )
