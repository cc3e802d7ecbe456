"""Warnings about values that do not look like expression in the units that they were read in."""

import numpy as np

from deconv.messages import Log, listing
from deconv.prepare.scan import Scan, are_whole
from deconv.prepare.units.evidence.samples import Evidence
from deconv.prepare.units.scales import LINEAR, Scale


def warn_of_steepness(source: str, evidence: Evidence, scale: Scale, log: Log) -> None:
    """Warn of sequencing whose genes differ far less, or far more, than real ones do."""
    found = evidence.compare(scale)
    if not found or not found.is_lifelike or found.is_as_steep or not evidence.has_zeros:
        return
    if scale != LINEAR or not are_whole(evidence.values):
        log.warn(
            f"{source}: read as {scale}, the values differ "
            f"{'less' if found.steepness < 1 else 'more'} from gene to gene than real expression "
            "does. Check --units, or give the values from before any transformation."
        )


def warn_of_odd_values(source: str, scan: Scan, log: Log) -> None:
    """Warn of negative values, and of samples that may be logarithms among linear ones."""
    extremes = scan.extremes
    if negative := int(extremes.negatives.sum()):
        log.warn(f"{source}: {negative:,} negative values of signature genes were set to zero.")
    small = (extremes.high < 25) & extremes.vary
    if small.any() and np.fmax.reduce(extremes.high) > 500:
        log.warn(
            f"In {source} the samples {listing(np.array(scan.samples)[small])} stay below 25 while "
            "others reach the hundreds. If they are logarithms, run them by themselves."
        )
