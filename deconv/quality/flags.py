"""Name what is odd about each sample, from the diagnostics of all. No flag changes a number."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from deconv.io.side.names import is_normal_tissue
from deconv.messages import counted, listing
from deconv.prepare.units.evidence.landmarks import LIFELIKE, LIKE_SEQUENCING, MOLECULES, READS
from deconv.quality.measures import MEASURES, TOP_GENES

NOISE, SHALLOW, NORMAL = "mostly noise", "few genes detected", "normal tissue"
LEUKOCYTES = "nearly all leukocytes"
LEAST_DETECTED, LEAST_TREND = 0.95, -0.15
_MOST_IN_TOP, _MOST_LEUKOCYTES = 0.75, 2 / 3
_NO_BACKGROUND, _BACKGROUND = 0.0002, 0.002
_GAP = 0.4
_STEEPER = 4 / 3  # Bases of e and 2 are 1.44 apart.
_APART = "Run each kind by itself"
_ADVICE = {
    NOISE: "Their values are unlike any tissue's: a failed library, or no sample at all. Do not "
    "use their shares",
    SHALLOW: "The library is shallow or of low complexity, so leukocytes are missed. Do not use "
    "their shares",
    "other units": f"They look like logarithms among linear values, or of another base. {_APART}",
    "array among sequencing": "Silent genes have a background, as on an array, and in the other "
    f"samples they have none. {_APART}",
    "sequencing among arrays": "Silent genes have no background, as in sequencing, and yet they "
    f"were read as arrays. {_APART}",
    "counts among TPM": "They rise with gene length, as read counts do, and unlike the others "
    f"need a correction for it. {_APART}",
    "TPM or degraded RNA among counts": "They do not rise with gene length as the others do, "
    "and yet were corrected for it. If they are TPM or 3' counts, run them by themselves",
    "falls with gene length": "That is one length correction too many, as when 3' or UMI counts "
    "are made into TPM. Give the counts instead. Badly degraded RNA can look the same",
    "few genes dominate": f"{TOP_GENES} genes hold over {_MOST_IN_TOP:.0%} of the values, as in a "
    "library of low complexity, or in blood with its globin",
    NORMAL: "Their TCGA barcodes are not of tumours. Other is then no cancer, and the leukocytes "
    "come out too high. Leave them out of any summary of the tumours",
    LEUKOCYTES: "In a lymphoma or leukaemia the cancer cells are among the "
    "leukocytes, so Other is no purity and their lineage is no infiltrate. Otherwise this is a "
    "lymph node, blood or a dense infiltrate",
}
_BETWEEN = "; "


def flag(diagnostics: pd.DataFrame, provenance: Mapping[str, Any]) -> pd.Series:
    """Return each sample's flags as text. Measures that are missing raise none."""
    own = diagnostics.reindex(columns=[*MEASURES, "leukocyte_rna"])
    found = pd.DataFrame(_of_values(own, provenance))
    found &= found.cumsum(axis=1) == 1  # One fault upsets the later measures too.
    if provenance["options"].get("tumour"):
        is_sound = ~found.any(axis=1)
        found[NORMAL] = [is_normal_tissue(str(name)) for name in own.index]
        found[LEUKOCYTES] = is_sound & (own["leukocyte_rna"] > _MOST_LEUKOCYTES)
    names = found.columns.to_numpy()
    return pd.Series([_BETWEEN.join(names[row]) for row in found.to_numpy(bool)], own.index, str)


def stored(diagnostics: pd.DataFrame) -> pd.Series:
    """Return a finished run's flags. One of an earlier release has none."""
    return diagnostics.reindex(columns=["flags"], fill_value="")["flags"].astype(str)


def has(flags: pd.Series, *names: str) -> pd.Series:
    """Tell which samples have any of some flags."""
    return flags.map(lambda own: not set(own.split(_BETWEEN)).isdisjoint(names)).astype(bool)


def has_failed(flags: pd.Series) -> pd.Series:
    """Tell which samples are failed libraries, whose shares are no finding."""
    return has(flags, NOISE, SHALLOW)


def warnings_of(flags: pd.Series) -> list[str]:
    """Return the one warning that names all flagged samples, or none."""
    parts = [
        f"{name[0].upper()}{name[1:]}: {listing(samples, 10)}. {advice}."
        for name, advice in _ADVICE.items()
        if len(samples := flags.index[has(flags, name)])
    ]
    count = f"{(flags != '').sum():,} of {counted(len(flags), 'sample')}"
    return [" ".join([f"The quality check flagged {count}.", *parts])] * bool(parts)


def _of_values(own: pd.DataFrame, provenance: Mapping[str, Any]) -> dict[str, pd.Series]:
    """Return what may be wrong with the values, the gravest first."""
    units, is_array = provenance.get("units", {}), provenance.get("platform") == "array"
    # Made-up data are unlike any tissue throughout, and there the steady genes say nothing.
    is_lifelike, detected = own["likeness"] > LIFELIKE, own["genes_detected"]
    noise = ~is_lifelike & (own["likeness"] < own["likeness"][is_lifelike].median() / 2)
    noise &= own["steady_detected"] > 0.25  # So few genes have no likeness to show.
    shallow = own["steady_detected"] < np.where(is_lifelike, LEAST_DETECTED, 0.75)
    shallow |= own["steady_detected"].isna() & (detected < detected.quantile(0.75) / 2)
    shallow &= not is_array

    is_linear, top = units.get("scale") == "linear", own["top_value"]
    other_units = (top > 0) & (top < 25) & (is_linear and top.max() > 500)
    sound = own.where(is_lifelike & ~(noise | shallow | other_units), axis=0)
    if not is_linear and not is_array:
        other_units |= _differ_in_steepness(sound["steepness"])
    arrays, sequenced = sound["background"] > _BACKGROUND, sound["background"] < _NO_BACKGROUND
    is_mixed = sequenced.any() and sound["likeness"][arrays].median() < LIKE_SEQUENCING
    bias, is_corrected = sound["read_bias"], units.get("quantity") == "counts"
    reads, molecules = bias >= READS, bias < MOLECULES
    are_both = bias[reads].median() - bias[molecules].median() > _GAP
    return {
        NOISE: noise,
        SHALLOW: shallow,
        "array among sequencing": arrays & (is_mixed and not is_array),
        "sequencing among arrays": sequenced & (is_mixed and is_array),
        "other units": other_units,
        "counts among TPM": reads & (are_both and not is_corrected),
        "TPM or degraded RNA among counts": molecules & (are_both and is_corrected),
        "falls with gene length": (sound["length_trend"] < LEAST_TREND) & (not is_array),
        "few genes dominate": (sound["top_genes_share"] > _MOST_IN_TOP) & (not is_array),
    }


def _differ_in_steepness(steepness: pd.Series) -> pd.Series:
    """Compare with those samples that the base which was undone suits best."""
    logs, limit = np.log(steepness.where(steepness > 0)), np.log(_STEEPER)
    usual = logs[logs.abs() < logs.abs().min() + limit / 2].median()
    return (logs - usual).abs() > limit
