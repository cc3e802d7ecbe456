"""The one units step: find what a mixture and a signature are in, and make both linear."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from deconv.io.table import Array
from deconv.messages import Log, listing
from deconv.prepare.genes.matching import Matcher
from deconv.prepare.matrix import FIRST_SAMPLES, Matrix, Scan
from deconv.prepare.units.logarithms import LINEAR, LOGS, Evidence, Scale, are_whole, choose_scales
from deconv.prepare.units.quantities import Quantity, find_quantity


@dataclass(frozen=True)
class Units:
    """A mixture's units, and the way from them to linear values."""

    scale: Scale
    quantity: Quantity

    @classmethod
    def of(
        cls,
        matrix: Matrix,
        scan: Scan,
        scale: Scale,
        matcher: Matcher,
        declared: str,
        log: Log,
        signature_is_counts: bool = False,
    ) -> Self:
        """Find what the values count, once their scale is known, and note it."""
        source, hint = matrix.table.name, matrix.table.units
        stated = hint if declared == "auto" and hint in ("tpm", "counts") else None
        if declared != "auto" and declared not in LOGS:
            stated = declared
        quantity = find_quantity(
            source,
            stated,
            scan.genes,
            scale.undo(scan.first),
            scan.values,
            [hit.row for hit in scan.hits],
            matcher,
            was_log=scale != LINEAR,
            signature_is_counts=signature_is_counts,
            log=log,
        )
        undone = "" if scale == LINEAR else f"{scale.name}, undone; then "
        origin = "detected" if declared == "auto" else "as stated"
        log.note(f"Units ({origin}): {undone}{quantity.description}.")
        if scale == LINEAR:
            _warn_of_odd_values(source, scan, log)
        return cls(scale, quantity)

    def rates(self, values: Array, genes: slice | list[int]) -> Array:
        """Return linear values that are not negative, per unit of length if they are counts."""
        linear = np.maximum(self.scale.undo(values), 0)
        if self.quantity.lengths is not None:
            linear /= self.quantity.lengths[genes]
        return linear

    def sample_factors(self, matrix: Matrix, n_samples: int) -> Array:
        """Return what each sample's rates are multiplied by, as a column."""
        if not self.quantity.per_million:
            return np.ones((n_samples, 1))
        totals = np.zeros(n_samples)
        for samples, genes, values in matrix.tiles():
            totals[samples] += np.nansum(self.rates(values, genes), axis=1)
        return 1e6 / np.where(totals > 0, totals, 1)[:, None]


def find_scales(
    matrix: Matrix,
    scan: Scan,
    declared: str,
    signature: Array,
    declared_for_signature: str,
    merge: Callable[[Array], Array],
    log: Log,
) -> tuple[Scale, Scale]:
    """Return the scales of a mixture and of a signature that is cut to the genes in common."""
    mixture = Evidence(
        matrix.table.name, "--units", declared, matrix.table.units, scan.first, scan.values
    )
    profiles = Evidence(
        "The signature", "--signature-units", declared_for_signature, None, signature.T, signature.T
    )

    def linear_pair(of_mixture: Scale, of_signature: Scale) -> tuple[Array, Array]:
        return of_signature.undo(signature), merge(of_mixture.undo(scan.values[:FIRST_SAMPLES]))

    scales = choose_scales(mixture, profiles, linear_pair, log)
    if scales[1] != LINEAR:
        log.note(f"The signature is in {scales[1].name}, which was undone.")
    elif profiles.lowest < 0:
        log.warn("The signature has negative values, which were set to zero.")
    return scales


def holds_counts(signature: Array, declared: str) -> bool:
    """Tell whether a signature of unknown units may itself be read counts."""
    return declared == "auto" and are_whole(signature)


def _warn_of_odd_values(source: str, scan: Scan, log: Log) -> None:
    if negative := int(np.sum(scan.values < 0)):
        log.warn(f"{source}: {negative:,} negative values of signature genes were set to zero.")
    highest, lowest = np.fmax.reduce(scan.values, axis=1), np.fmin.reduce(scan.values, axis=1)
    small = (highest < 25) & (highest > lowest)
    if small.any() and np.fmax.reduce(highest) > 500:
        log.warn(
            f"In {source} the samples {listing(np.array(scan.samples)[small])} stay below 25 while "
            "others reach the hundreds. If they are logarithms, run them by themselves."
        )
