"""Whole profiles in linear units, with no signature to match them to."""

import numpy as np
import pandas as pd

from deconv.io.kinds import MixtureLike
from deconv.io.table import told_apart
from deconv.messages import Log
from deconv.prepare.genes.matching import Hit, Matcher
from deconv.prepare.genes.nomenclature import CERTAIN, species_of
from deconv.prepare.joining import open_joined
from deconv.prepare.scan import Extremes
from deconv.prepare.strays import scan_samples
from deconv.prepare.units.conversion import find_units
from deconv.prepare.units.names import stated_units
from deconv.prepare.units.scales import Stated


def linear_profiles(data: MixtureLike, declared: str, log: Log) -> tuple[pd.DataFrame, bool]:
    """Return genes by samples, under the rules for a mixture, and whether they are TPM."""
    stated = Stated.parse(stated_units(declared))
    matrix = open_joined(data, (), log, quantity=stated.quantity)
    matrix, scan = scan_samples(matrix, Matcher([], None, None), log)
    genes, samples, values = matrix.whole()
    source, levels = matrix.table.name, np.fmax(values, 0).sum(axis=0)
    # Markers will be among the higher half. The very highest rows may be no genes.
    rows = np.argsort(levels)[len(levels) // 2 : len(levels) - len(levels) // 100]
    hits = [Hit(row, CERTAIN, row, genes.names[row], "exact", False) for row in rows.tolist()]
    scan = scan._replace(hits=hits, values=values[:, rows], extremes=Extremes.of(values[:, rows]))
    units, _ = find_units(matrix, scan, Matcher([], species_of(genes.names), None), stated, log)
    linear = units.rates(values, slice(None)) * units.sample_factors(matrix, len(samples))
    profiles = pd.DataFrame(linear.T, genes.names, told_apart(samples, source, log))
    profiles = profiles[~np.isnan(units.divisors)]
    profiles = profiles.drop(index="", errors="ignore").groupby(level=0, sort=False).max()
    if incomplete := profiles.isna().any(axis=1).sum():
        log.note(f"{incomplete:,} genes have missing values, and cannot be markers.")
    return profiles.dropna(), units.quantity.is_tpm
