"""Warnings about values that do not look like expression in the units that they were read in."""

from deconv.messages import Log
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
    """Warn of negative values."""
    if negative := int(scan.extremes.negatives.sum()):
        log.warn(f"{source}: {negative:,} negative values of signature genes were set to zero.")
