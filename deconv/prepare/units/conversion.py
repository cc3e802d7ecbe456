"""The one units step. It asks whether a table is logged, and what it counts."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from deconv.io.table import Array
from deconv.messages import InputError, Log, listing
from deconv.prepare.genes.matching import Matcher
from deconv.prepare.genes.nomenclature import CERTAIN, species_of
from deconv.prepare.matrix import Matrix
from deconv.prepare.scan import Mask, Scan, are_whole
from deconv.prepare.units.evidence.samples import Evidence
from deconv.prepare.units.quantities import Counted, Quantity
from deconv.prepare.units.reading import Question, choose_scales
from deconv.prepare.units.scales import LINEAR, NEVER_A_LOG, Scale, Stated

_FORMAT_QUANTITIES = ("tpm", "fpkm", "counts", "umi")
_ID = re.compile(r"\d{3}")  # Probes, transcripts and nameless genes have such numbers.


@dataclass(frozen=True)
class Units:
    """A mixture's units, and the way from them to linear values."""

    scale: Scale
    quantity: Quantity
    is_array: bool  # Intensities, which have no common scale, as opposed to sequencing.
    divisors: Array  # For each row: its length or 1, and NaN if it is not expression.

    def rates(self, values: Array, genes: slice | list[int]) -> Array:
        """Return linear values that are not negative, per unit of length if they are counts."""
        linear = np.maximum(self.scale.undo(values), 0)
        linear /= self.divisors[genes]
        return linear

    def sample_factors(self, matrix: Matrix, n_samples: int) -> Array:
        """Return what each sample's rates are multiplied by, as a column."""
        if not self.quantity.per_million:
            return np.ones((n_samples, 1))
        totals, weights = np.zeros(n_samples), np.nan_to_num(1 / self.divisors)
        for samples, genes, values in matrix.tiles():
            totals[samples] += np.fmax(self.scale.undo(values), 0) @ weights[genes]
        return 1e6 / np.where(totals > 0, totals, 1)[:, None]


class Reference(NamedTuple):
    """The signature that a mixture is prepared for."""

    profiles: Array  # Genes by cell types.
    units: str
    used: list[int]
    merge: Callable[[Array], Array]  # From the mixture's hits to the genes that are used.
    is_rescaled: bool  # Onto a reference in TPM, so that its own quantity does not matter.


def find_units(
    matrix: Matrix,
    scan: Scan,
    matcher: Matcher,
    stated: Stated,
    log: Log,
    signature: Reference | None = None,
) -> tuple[Units, Scale]:
    """Return a table's units, and the scale of the signature. What is not stated is detected."""
    source, hint = matrix.table.name, matrix.table.units or ""
    if hint in ("tpm", "fpkm") and stated.quantity == "counts":
        log.warn(f"{source} has no column of counts, so its {hint.upper()} was used as it is.")
        stated = stated._replace(quantity=hint)
    known = stated.scale or (LINEAR if hint in _FORMAT_QUANTITIES else None)
    question = _question(source, scan, matcher, known, hint)
    evidence = question.evidence
    if signature is None:
        scale, signature_scale = question.answer(log), LINEAR
    else:
        scale, signature_scale = _scales(question, signature, log)

    counted = Counted(source, scan, evidence, scale, matcher, log)
    if stated.quantity:
        quantity = counted.as_stated(stated.quantity)
    elif hint in ("tpm", "fpkm", "umi"):
        quantity = counted.named(hint)
    else:
        quantity = counted.detected(hint == "counts", _kind_of(signature))
    undone = "" if scale == LINEAR else f"{scale}, undone; then "
    origin = ("as stated", "partly detected", "detected")[stated.count(None)]
    log.note(f"Units ({origin}): {undone}{quantity.description}.")
    found, is_raw = counted.found, scale == LINEAR and are_whole(evidence.values)
    if found and found.is_lifelike and not found.is_as_steep and evidence.has_zeros and not is_raw:
        log.warn(
            f"{source}: read as {scale}, the values differ "
            f"{'less' if found.steepness < 1 else 'more'} from gene to gene than real expression "
            "does. Check --units, or give the values from before any transformation."
        )
    if scale == LINEAR and (negative := int(scan.extremes.negatives.sum())):
        log.warn(f"{source}: {negative:,} negative values of signature genes were set to zero.")

    divisors = np.ones(len(scan.genes.names)) if quantity.lengths is None else quantity.lengths
    strays = set(evidence.strays(scale))
    if scale.base:
        strays.update(np.compress(scan.extremes.peaks >= NEVER_A_LOG, evidence.matched).tolist())
    if strays:
        divisors[list(strays)] = np.nan
        (log.note if strays.isdisjoint(evidence.matched) else log.warn)(
            f"{source}: {listing(scan.genes.names[row] for row in sorted(strays))} are too high to "
            "be the expression of a gene, and were left out."
        )
    is_told = stated.quantity or hint == "umi"
    may_be_array = quantity.name == "linear" or (quantity.name == "umi" and not is_told)
    is_array = may_be_array and evidence.is_of_array(scale)
    return Units(scale, quantity, is_array, divisors), signature_scale


def _question(
    source: str, scan: Scan, matcher: Matcher, stated: Scale | None, trace: str
) -> Question:
    """Gather the evidence, and make sure that a few columns do not decide for the others."""
    matched, extremes = [hit.row for hit in scan.hits], scan.extremes
    genes, symbols = _genes(scan, matcher)

    def about(samples: Mask, scale: Scale | None) -> Question:
        evidence = Evidence(scan.whole_samples(samples), matched, genes, symbols)
        return Question(source, "--units", evidence, scale, trace)

    usable = extremes.vary if extremes.vary.any() else ~np.isnan(extremes.high)
    if not usable.any():
        raise InputError(f"{source} has no values for the genes in common: all are missing.")
    high = usable & (extremes.high >= NEVER_A_LOG)
    are_few_high = 0 < 2 * high.sum() <= usable.sum() and stated != LINEAR
    if are_few_high and about(usable & ~high, stated).candidates[0] != LINEAR:
        raise InputError(
            f"{source} holds logarithms, but {listing(np.array(scan.samples)[high])} reach "
            f"{extremes.high[high].max():.3g}. Remove them if they are no samples, or run "
            "them by themselves. If none of the values are logarithms, pass --units linear."
        )
    question = about(usable, stated or (LINEAR if high.any() else None))
    _check_could_be_logs(question, extremes.high[usable].max())
    return question


def _genes(scan: Scan, matcher: Matcher) -> tuple[list[int] | None, list[str]]:
    """Return the rows that are surely genes, unless few names are known, and all rows' symbols."""
    names = scan.genes.names
    if not matcher.species:
        matcher = Matcher([], species_of(names), None)
    identities = matcher.identities(scan.genes)
    genes = [row for row, identity in enumerate(identities) if identity.rank == CERTAIN]
    if 2 * len(genes) < len(names):
        genes += [row for row, name in enumerate(names) if _ID.search(name)]
    if 4 * len(set(genes)) < len(names):
        return None, []
    return sorted({*genes, *(hit.row for hit in scan.hits)}), [own.key for own in identities]


def _scales(mixture: Question, signature: Reference, log: Log) -> tuple[Scale, Scale]:
    profiles, matched = signature.profiles, mixture.evidence.all_rows[:, mixture.evidence.matched]
    evidence = Evidence(profiles.T, range(len(profiles)))
    stated = Stated.parse(signature.units).scale
    stated = stated or (LINEAR if evidence.highest >= NEVER_A_LOG else None)
    question = Question("The signature", "--signature-units", evidence, stated)
    _check_could_be_logs(question, evidence.highest)

    def linear_pair(of_mixture: Scale, of_signature: Scale) -> tuple[Array, Array]:
        return of_signature.undo(profiles[signature.used]), signature.merge(
            of_mixture.undo(matched)
        )

    scales = choose_scales(mixture, question, linear_pair, log)
    if scales[1] != LINEAR:
        log.note(f"The signature is in {scales[1]}, which was undone.")
    elif evidence.lowest < 0:
        log.warn("The signature has negative values, which were set to zero.")
    return scales


def _kind_of(signature: Reference | None) -> str:
    if signature is None or signature.is_rescaled:
        return "linear"
    may_be_counts = signature.units == "auto" and are_whole(signature.profiles[signature.used])
    return "whole" if may_be_counts else signature.units


def _check_could_be_logs(question: Question, highest: float) -> None:
    if (scale := question.stated) and scale.base and highest >= NEVER_A_LOG:
        raise InputError(
            f"{question.source} has values of {highest:.3g}, which cannot be {scale}. "
            f"Leave out {question.flag}, or say linear."
        )
