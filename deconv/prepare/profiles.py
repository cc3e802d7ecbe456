"""Whole profiles in linear units, with no signature to match them to."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from deconv.io.kinds import MixtureLike
from deconv.io.spool import stacked
from deconv.io.table import Array, told_apart
from deconv.messages import Log, counted
from deconv.prepare.genes.matching import Hit, Matcher
from deconv.prepare.genes.nomenclature import CERTAIN, species_of
from deconv.prepare.joining import open_joined
from deconv.prepare.matrix import Matrix
from deconv.prepare.scan import Extremes, Mask, Scan, spread
from deconv.prepare.strays import scan_samples
from deconv.prepare.units.conversion import Units, find_units
from deconv.prepare.units.names import stated_units
from deconv.prepare.units.scales import Stated

_STAND_INS = 500


class Profiles(NamedTuple):
    """A table whose units are known. Its nameless rows, and any that are no genes, are left out."""

    matrix: Matrix
    units: Units
    is_gene: Mask
    genes: list[str]
    samples: list[str]

    def gene_blocks(self) -> Iterator[Array]:
        """Yield some genes at a time, by all the samples."""
        factors, start = self.units.sample_factors(self.matrix, len(self.samples)), 0
        for block in self.matrix.gene_blocks():
            span, start = slice(start, start + len(block)), start + len(block)
            linear = self.units.rates(block.T, span)
            linear *= factors
            yield linear.T[self.is_gene[span]]


def open_profiles(
    data: MixtureLike,
    declared: str | Sequence[str],
    log: Log,
    layer: str | None = None,
    progress: bool = False,
) -> Profiles:
    """Open a table under the rules for a mixture."""
    stated = Stated.parse(stated_units(declared))
    matrix = open_joined(data, (), log, layer, stated.quantity)
    matrix, scan = scan_samples(matrix, Matcher([], None, None), log, progress)
    names, scan = scan.genes.names, _with_stand_ins(matrix, scan)
    units, _ = find_units(matrix, scan, Matcher([], species_of(names), None), stated, log)
    if nameless := names.count(""):
        log.note(f"{counted(nameless, 'row')} with no gene's name left out.")
    is_gene = ~np.isnan(units.divisors) & np.array(list(map(bool, names)))
    samples = told_apart(scan.samples, matrix.table.name, log)
    return Profiles(matrix, units, is_gene, list(compress(names, is_gene)), samples)


def _with_stand_ins(matrix: Matrix, scan: Scan) -> Scan:
    """Let some of the higher genes stand for a signature's. The very highest may be no genes."""
    order = np.argsort(np.fmax(scan.examined, 0).sum(axis=0), kind="stable")
    rows = spread(order[len(order) // 2 : len(order) - len(order) // 100], _STAND_INS)
    every = np.arange(len(order))
    parts = (tile[:, np.isin(every[genes], rows)] for _, genes, tile in matrix.tiles())
    values = np.hstack(list(parts)) if matrix.genes_in_rows else stacked(parts)
    hits = [Hit(row, CERTAIN, row, scan.genes.names[row], "exact", False) for row in rows.tolist()]
    return scan._replace(hits=hits, values=values, extremes=Extremes.of(values))


def linear_profiles(data: MixtureLike, declared: str, log: Log) -> tuple[pd.DataFrame, bool]:
    """Return genes by samples, with each gene once and complete, and whether they are TPM."""
    opened = open_profiles(data, declared, log)
    profiles = pd.DataFrame(np.vstack(list(opened.gene_blocks())), opened.genes, opened.samples)
    profiles = profiles.groupby(level=0, sort=False).max()
    if incomplete := profiles.isna().any(axis=1).sum():
        log.note(f"{incomplete:,} genes have missing values, and cannot be markers.")
    return profiles.dropna(), opened.units.quantity.is_tpm
