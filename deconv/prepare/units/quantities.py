"""Tell what linear values count, and find the lengths that turn read counts into TPM."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from deconv.io.table import Array
from deconv.messages import InputError, Log, listing
from deconv.prepare.genes.matching import Matcher
from deconv.prepare.scan import WHOLE_TRANSCRIPTOME, Scan, are_whole
from deconv.prepare.units.evidence.samples import A_MILLION, Evidence
from deconv.prepare.units.scales import LINEAR, Scale

_NEAR_READS, _BEYOND_DOUBT = 0.3, 0.75  # Length biases, with and without steps of one read.
_MOST_IN_CAPTURE = 0.7
_IF_READS = "If they are read counts, even normalized ones or CPM, pass --units counts."
_CHECK = "They were taken as stated. Check --units, or leave it out."


class Quantity(NamedTuple):
    """What the values are, and what is done to them."""

    name: str
    description: str
    is_tpm: bool = False  # Once converted.
    per_million: bool = False
    lengths: Array | None = None


class Counted:
    """The question of what a table's values count, once their scale is known."""

    def __init__(
        self, source: str, scan: Scan, evidence: Evidence, scale: Scale, matcher: Matcher, log: Log
    ) -> None:
        self.source, self.scan, self.evidence, self.scale = source, scan, evidence, scale
        self.matcher, self.log = matcher, log
        self.has_all_genes = len(scan.genes.names) >= WHOLE_TRANSCRIPTOME
        self.found = evidence.compare(scale)

    def as_stated(self, name: str) -> Quantity:
        """Go by the user's word, with a warning if the values speak against it."""
        found = None if name == "linear" else self.found
        if found and found.is_lifelike:
            if name == "counts" and found.is_of_molecules:
                self._doubt("do not rise with gene length, as read counts do", _CHECK)
            elif name != "counts" and found.is_of_reads and not self._may_be_captured():
                self._doubt(f"rise with gene length, as read counts do and {name} does not", _CHECK)
        return self.named(name)

    def detected(self, is_format_of_counts: bool, signature_units: str) -> Quantity:
        """Go by the values. The signature's units are ``whole`` if it may be counts itself."""
        found = self.found
        if is_format_of_counts:
            return self._from_whole_numbers(is_vouched_for=True)
        is_whole = self._are_counts()
        if not is_whole and self._may_be_captured():
            return Quantity("linear", "linear, and too few in all for CPM: used as they are")
        if not is_whole and not (found and found.is_of_reads):
            self._doubt_molecules()
            return self.named("linear")

        what = "whole numbers" if is_whole else "values that rise with gene length"
        has_lengths = is_whole and self.scan.genes.lengths is not None
        if signature_units == "whole":
            self.log.warn(
                f"The mixture holds {what} and the signature whole numbers, so neither was "
                "corrected for gene length. If only the mixture is counts, pass --units counts."
            )
        elif not has_lengths and not self._knows_lengths():
            self.log.warn(
                f"{self.source} holds {what}, but no gene lengths are known for its ids, or "
                "--gene-matching is exact. If they are read counts, give TPM instead."
            )
        elif is_whole:
            return self._from_whole_numbers(is_vouched_for=has_lengths)
        else:
            return self._from_normalized_counts(signature_units)
        return Quantity("linear", f"{what}, used as they are")

    def _from_whole_numbers(self, is_vouched_for: bool) -> Quantity:
        found = self.found
        if is_vouched_for and not (found and found.is_lifelike):
            return self.named("counts")
        if found and found.is_of_molecules:
            self._doubt("are whole but do not rise with gene length, as UMI counts", _IF_READS)
            return self.named("umi")
        if not (found and found.is_of_reads):
            self._doubt(
                "are whole and were taken for read counts, but too few genes bear that out",
                "If they are UMI counts or rounded values, pass --units umi.",
            )
        return self.named("counts")

    def _from_normalized_counts(self, signature_units: str) -> Quantity:
        is_sure = self._has_steps() or (self.found and self.found.length_bias > _BEYOND_DOUBT)
        (self.log.note if is_sure and signature_units != "auto" else self.log.warn)(
            f"{self.source}: the values rise with gene length, as CPM and normalized counts do, "
            "and were corrected. If they are TPM or FPKM after all, or the signature is "
            "uncorrected too, pass --units tpm, fpkm or linear."
        )
        quantity = self.named("counts")
        return quantity._replace(description=f"normalized {quantity.description}")

    def _doubt_molecules(self) -> None:
        """Tell of anything that speaks for a correction, where none is made."""
        if found := self.found:
            if not found.is_of_molecules or (found.length_bias > _NEAR_READS and self._has_steps()):
                self._doubt("rise with gene length a little, and were not corrected", _IF_READS)
        elif self._may_be_normalized_counts():
            self._doubt("may be normalized counts, but too few genes can be checked", _IF_READS)
        elif self.evidence.has_zeros and self.evidence.symbols:
            self.log.note(f"Too few genes show whether values rise with gene length. {_IF_READS}")

    def named(self, name: str) -> Quantity:
        """Return a quantity by its name."""
        if name == "counts":
            origin = "bundled human" if self.scan.genes.lengths is None else "file's own"
            description = f"read counts, converted to TPM with the {origin} gene lengths"
            return Quantity(name, description, self.has_all_genes, True, self._lengths())
        if name in ("umi", "fpkm"):
            what = "counts that need no length correction" if name == "umi" else "FPKM"
            return Quantity(
                name, f"{what}, scaled to a million", self.has_all_genes, per_million=True
            )
        if name == "tpm" or self._have_tpm_totals():
            return Quantity("tpm", "TPM", is_tpm=True)
        return Quantity("linear", "linear")

    def _doubt(self, finding: str, advice: str) -> None:
        self.log.warn(f"{self.source}: the values {finding}. {advice}")

    @cached_property
    def _bundled_lengths(self) -> Array:
        return self.matcher.bundled_lengths(self.scan.genes)

    def _knows_lengths(self) -> bool:
        return bool(np.mean(self._bundled_lengths[self.evidence.matched] > 0) >= 0.5)

    def _lengths(self) -> Array:
        own = self.scan.genes.lengths
        lengths = self._bundled_lengths if own is None else own
        known = lengths > 0
        if known[self.evidence.matched].mean() < 0.5:
            raise InputError(
                f"{self.source} holds read counts, but no gene lengths are known for its ids. Add "
                "a column 'Length', or use --gene-matching resolve, or --units umi to skip the "
                "correction."
            )
        return np.where(known, lengths, np.median(lengths[known]))

    def _are_counts(self) -> bool:
        values, extremes = self.evidence.values, self.scan.extremes
        if self.scale != LINEAR:
            # Allow for the digits that were lost when the logarithms were written.
            small = self.scale.undo(values[values < self.scale.redo(np.array(12))])
            small = small[small > 1e-6]
            distinct = len(np.unique(np.rint(small)))
            return distinct > 5 and bool(np.abs(small - np.maximum(np.rint(small), 1)).max() < 0.05)
        if (some := extremes.are_whole & extremes.vary).any() and not extremes.are_whole.all():
            self.log.warn(
                f"In {self.source} the samples {listing(np.array(self.scan.samples)[some])} hold "
                "whole numbers and the others do not. If those are counts, run them by themselves."
            )
        return bool(extremes.are_whole.all()) and are_whole(values) and self.evidence.lowest >= 0

    def _has_steps(self) -> bool:
        """Look for even steps that rounding to some decimals does not explain."""
        steps = self.evidence.steps(self.scale)
        return steps.are_even and abs((np.log10(steps.size) + 0.5) % 1 - 0.5) > 0.01

    def _may_be_captured(self) -> bool:
        """Tell TPM from exome capture, which also rises with length, from CPM.

        Coding genes hold nearly all of the reads, but far from all of the molecules.
        """
        found, total = self.found, np.median(self.evidence.totals(self.scale))
        if not (found and self.has_all_genes and 0.1e6 < total < 0.85e6):
            return False
        are_counts = are_whole(self.evidence.values) or (found.is_of_reads and self._has_steps())
        return _NEAR_READS < found.length_bias < _MOST_IN_CAPTURE and not are_counts

    def _may_be_normalized_counts(self) -> bool:
        """Look for what TPM cannot have: steps, or more than a million in a few genes."""
        return self._has_steps() or bool(
            self.evidence.has_zeros
            and not self.has_all_genes
            and np.median(self.evidence.totals(self.scale)) > A_MILLION
        )

    def _have_tpm_totals(self) -> bool:
        """Tell whether whole transcriptomes add up to a million, less a few removed genes."""
        # An array's intensities may add up alike by chance, but none of them is near zero.
        if not self.has_all_genes or self.scale.undo(np.array(self.evidence.lowest)) >= 2:
            return False
        totals = self.evidence.totals(self.scale)
        return bool(np.all((totals > 0.8e6) & (totals < A_MILLION)))
