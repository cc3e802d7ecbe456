"""What a run found, in a few plain sentences."""

import numpy as np
import pandas as pd

from deconv.messages import counted
from deconv.quality import flags as quality
from deconv.results.run import (
    COMPARTMENTS,
    OTHER,
    Run,
    fits_poorly,
    has_few_leukocytes,
    lineage_doubts,
    lineage_sums,
)

LEUKOCYTES = "Leukocytes"
_PLAIN = {
    OTHER: "cancer cells and normal epithelium",
    LEUKOCYTES: "immune cells",
    "Fibroblasts": "fibroblasts",
    "Endothelial": "endothelium (blood vessels)",
}


def compartments_of(result: Run) -> pd.DataFrame:
    """Sum a whole tumour's leukocytes."""
    rest = result.proportions[list(COMPARTMENTS)]
    leukocytes = result.proportions.drop(columns=rest.columns).sum(axis=1, skipna=False)
    return pd.concat([leukocytes.rename(LEUKOCYTES), rest], axis=1)


def lineages_of(result: Run) -> pd.DataFrame:
    """Sum the subtypes, unless the run has done so."""
    known = {} if result.provenance["options"]["lineages"] else result.signature.lineages or {}
    return lineage_sums(result.proportions, known)


def doubts_of(result: Run) -> dict[str, str]:
    """Return why a type, or a lineage all of whose types are in doubt, should not be trusted."""
    doubts, lineages = result.provenance.get("doubtful_types", {}), result.signature.lineages or {}
    return lineage_doubts(doubts, lineages) | doubts


def flags_of(result: Run) -> pd.Series:
    """Say what is in doubt about each sample, or nothing."""
    diagnostics = result.diagnostics
    flags = diagnostics["status"].where(diagnostics["status"] != "ok", "")
    flags[has_few_leukocytes(diagnostics)] = "too few leukocytes to split"
    flags[fits_poorly(diagnostics)] = "poor fit"
    checked = quality.stored(diagnostics)
    return checked + np.where((checked != "") & (flags != ""), "; ", "") + flags


def sentences(result: Run) -> list[str]:
    """Sum up the samples, without failed libraries and normal tissue if there are others."""
    flags = quality.stored(result.diagnostics)[result.proportions.notna().all(axis=1)]
    failed, normal = quality.has_failed(flags), quality.has(flags, quality.NORMAL)
    if failed.all():
        return ["No library passed the quality check, so the shares below are no finding."]
    normal &= ~failed
    kinds = {"that failed the quality check": failed, "of normal tissue": normal}
    if (failed | normal).all():
        return [
            "These samples are normal tissue, so what is called cancer below is none.",
            *_summary(result, flags.index[normal]),
        ]
    left_out = [f"{counted(own.sum(), 'sample')} {why}" for why, own in kinds.items() if own.any()]
    said = [f"That leaves out {' and '.join(left_out)}."] * bool(left_out)
    if quality.has(flags, quality.LEUKOCYTES).mean() >= 0.5:
        said.append(
            "If this is a lymphoma or leukaemia, its cancer cells are among the immune cells."
        )
    return _summary(result, flags.index[~(failed | normal)]) + said


def _summary(result: Run, samples: pd.Index) -> list[str]:
    """Tell the main shares, how far they vary, and what they are shares of."""
    lineages = lineages_of(result).loc[samples]
    count, what = (
        len(lineages),
        "RNA" if "shares of RNA" in result.provenance["meaning"] else "cells",
    )
    subject = "In this sample" if count == 1 else f"On average over the {count:,} samples"

    def shares(table: pd.DataFrame) -> str:
        middle = table.mean().sort_values(ascending=False, kind="stable")
        parts = [f"{_percent(share)} {name}" for name, share in middle.head(4).items()]
        return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else parts[0]

    def spread(name: str, column: pd.Series) -> list[str]:
        ends = f"from {_percent(column.min())} to {_percent(column.max())}"
        return [f"The share of {name} runs {ends} between samples."] * (count > 1)

    if not result.is_whole_tumour:
        commonest = lineages.mean().idxmax()
        return [
            f"{subject}, the largest shares are {shares(lineages)}.",
            *spread(commonest, lineages[commonest]),
            f"These are {result.provenance['meaning']}.",
        ]
    whole = compartments_of(result).loc[samples]
    return [
        f"{subject}, the {what} {'is from' if what == 'RNA' else 'are'} about "
        f"{shares(whole.rename(columns=_PLAIN))}.",
        *spread(_PLAIN[LEUKOCYTES], whole[LEUKOCYTES]),
        "The commonest immune cells, again as shares of the whole tumour, are "
        f"{shares(lineages.drop(columns=list(COMPARTMENTS)))}.",
    ]


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 else f"{share:.1%}"
