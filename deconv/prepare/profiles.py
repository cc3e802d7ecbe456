"""Whole profiles in linear units, with no signature to match them to."""

import numpy as np
import pandas as pd

from deconv.io.kinds import MixtureLike
from deconv.io.table import told_apart
from deconv.messages import Log
from deconv.prepare.genes.matching import Hit, Matcher
from deconv.prepare.genes.nomenclature import CERTAIN, species_of
from deconv.prepare.joining import open_joined
from deconv.prepare.matrix import FIRST_SAMPLES, Scan
from deconv.prepare.units.conversion import Units
from deconv.prepare.units.logarithms import Evidence
from deconv.prepare.units.names import stated_units


def linear_profiles(data: MixtureLike, declared: str, log: Log) -> tuple[pd.DataFrame, bool]:
    """Return genes by samples, under the rules for a mixture, and whether they are TPM."""
    declared = stated_units(declared)
    matrix = open_joined(data, (), log)
    genes, samples, values = matrix.whole()
    source, levels = matrix.table.name, np.nansum(values, axis=0)
    rows = np.flatnonzero(levels >= np.median(levels))  # Markers will be among these.
    hits = [Hit(row, CERTAIN, row, genes.names[row], "exact", False) for row in rows.tolist()]
    scan = Scan(genes, samples, hits, values[:, rows], values[:FIRST_SAMPLES])
    scale = Evidence(source, "--units", declared, matrix.table.units, scan.first, values).guess(log)
    units = Units.of(matrix, scan, scale, Matcher([], species_of(genes.names), None), declared, log)
    linear = units.rates(values, slice(None)) * units.sample_factors(matrix, len(samples))
    profiles = pd.DataFrame(linear.T, genes.names, told_apart(samples, source, log))
    profiles = profiles.drop(index="", errors="ignore").groupby(level=0, sort=False).max()
    if incomplete := profiles.isna().any(axis=1).sum():
        log.note(f"{incomplete:,} genes have missing values, and cannot be markers.")
    return profiles.dropna(), units.quantity.is_tpm
