"""Prepare a mixture for a signature: read, match, convert, normalize."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from deconv.io import Labels, read_sheet
from deconv.io.kinds import MixtureLike, SheetLike
from deconv.io.spool import spans, stacked
from deconv.io.table import Array, told_apart
from deconv.messages import Log
from deconv.prepare import normalization
from deconv.prepare.genes.matching import GeneMap, Matcher, best_hits, merged
from deconv.prepare.genes.nomenclature import check_species, species_of
from deconv.prepare.genes.overlap import check_cell_types, check_overlap, gene_report
from deconv.prepare.joining import open_joined
from deconv.prepare.matrix import Matrix
from deconv.prepare.scan import WHOLE_TRANSCRIPTOME
from deconv.prepare.species import of_one_species
from deconv.prepare.strays import scan_samples
from deconv.prepare.units.conversion import Reference, Units, find_units
from deconv.prepare.units.scales import Stated

_FOR_PANELS = " For a panel of immune genes, use --signature TME, without --tumour."


class Preparation(NamedTuple):
    """The options of a run that bear on this step."""

    units: str
    layer: str | None
    gene_matching: str
    gene_map: SheetLike | None
    orthologues: bool
    least_overlap: float
    quantile_normalize: bool
    absolute: str | None
    method: str
    tumour: bool
    progress: bool
    is_tme: bool  # Its fit needs few genes, and has its own check of which lineages they tell.


class Mixture(NamedTuple):
    """A mixture and a signature, both linear, on the genes that they share."""

    expression: pd.DataFrame  # Samples by genes, with NaN where a value is missing.
    profiles: pd.DataFrame  # Genes by cell types.
    genes: pd.DataFrame
    units: Units
    baseline: Array | None  # The median of all genes, which an absolute score is relative to.
    matrix: Matrix  # With its genes and their reader, for a step that needs whole samples.
    labels: Labels
    matcher: Matcher

    @property
    def platform(self) -> str:
        """A ``panel`` of some genes, or all of them by ``array`` or ``sequencing``."""
        if len(self.labels.names) < WHOLE_TRANSCRIPTOME:
            return "panel"
        return "array" if self.units.is_array else "sequencing"


def prepare_mixture(
    data: MixtureLike,
    profiles: pd.DataFrame,
    signature_units: str,
    dropped: Collection[str],
    options: Preparation,
    log: Log,
) -> Mixture:
    """Do everything that comes between a user's data and the fit."""
    stated = Stated.parse(options.units)
    matrix = open_joined(data, set(profiles.index), log, options.layer, stated.quantity)
    source, names = matrix.table.name, list(profiles.index)
    resolve = options.gene_matching == "resolve"
    species = species_of(names) if resolve else None
    gene_map = None
    if options.gene_map is not None:
        gene_map = GeneMap(read_sheet(options.gene_map, log), matrix.some_genes)
    tables = "both" if options.orthologues else species or "human"
    matcher = Matcher(names, tables if resolve else None, gene_map)
    matrix, scan = scan_samples(matrix, matcher, log, options.progress)

    if species:
        cut = of_one_species(matrix, scan.genes, names, species, options.orthologues, log)
        if cut is not matrix:
            matrix, scan = cut, cut.scan(matcher, options.progress)
    if resolve and not options.orthologues:
        check_species(source, scan.genes.names, species)
    best = best_hits(scan.hits)
    report = gene_report(profiles.index, best, dropped)
    is_panel = len(scan.genes.names) < WHOLE_TRANSCRIPTOME and len(best) > 0
    advice = _FOR_PANELS * (is_panel and (options.tumour or not options.is_tme))
    check_overlap(source, scan.genes.names, report, options.least_overlap, advice, log)
    used = np.flatnonzero(report["used"]).tolist()
    place = {hit: column for column, hit in enumerate(scan.hits)}
    columns = [[place[hit] for hit in best[gene]] for gene in used]
    are_parts = [all(hit.is_part for hit in best[gene]) for gene in used]

    def merge(values: Array) -> Array:
        return merged(values, columns, are_parts)

    is_rescaled = options.tumour or options.is_tme
    signature = Reference(profiles.to_numpy(), signature_units, used, merge, is_rescaled)
    units, signature_scale = find_units(matrix, scan, matcher, stated, log, signature)
    linear = np.maximum(signature_scale.undo(profiles.to_numpy()), 0)
    profiles = pd.DataFrame(linear, profiles.index, profiles.columns)
    if not options.is_tme:
        check_cell_types(profiles, report, log)

    rows, factors = [hit.row for hit in scan.hits], units.sample_factors(matrix, len(scan.samples))

    def whole_samples() -> Iterator[Array]:
        start = 0
        for block in matrix.sample_blocks():
            yield units.rates(block, slice(None)) * factors[start : start + len(block)]
            start += len(block)

    blocks: normalization.Blocks = whole_samples
    if options.quantile_normalize:
        blocks = normalization.quantile_normalized(blocks)
        values = stacked(merge(block[:, rows]) for block in blocks())
        log.note("Quantile normalization makes each sample's result depend on the other samples.")
    else:
        values = stacked(
            merge(units.rates(scan.values[some], rows)) * factors[some]
            for some in spans(scan.values)
        )

    baseline = None
    if options.absolute == "sig.score" and options.method == "cibersort":
        baseline = np.full(len(values), max(normalization.cohort_median(blocks), 1))
        log.note("This absolute score is relative to the median of all the samples together.")
    elif options.absolute == "sig.score":
        baseline = np.maximum(normalization.sample_medians(blocks), 1)

    samples = pd.Index(told_apart(scan.samples, source, log), name="sample")
    expression = pd.DataFrame(values, samples, report.index[used], copy=False)
    return Mixture(
        expression, profiles.iloc[used], report, units, baseline, matrix, scan.genes, matcher
    )
