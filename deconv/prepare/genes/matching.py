"""Which rows of a mixture stand for which genes of a signature."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from deconv.io import Labels
from deconv.io.table import Array
from deconv.prepare.genes.nomenclature import (
    AMBIGUOUS,
    CERTAIN,
    UNKNOWN,
    Identity,
    gene_lengths,
    nomenclature,
)

PROBE = re.compile(r".*_(at|st)|ILMN_\d+|A_\d+_P\d+|TC\d+.*|\d+|probe.*", re.IGNORECASE)
TRANSCRIPT = re.compile(r"(ENS[A-Z]*T\d|[NX][MR]_\d|uc\d{3}).*")


class Hit(NamedTuple):
    """A row of the mixture that may stand for a gene of the signature."""

    gene: int
    rank: int
    row: int
    name: str
    how: str
    is_part: bool  # A transcript, to be added to the gene's others.


class GeneMap:
    """A user's table from probe or transcript ids to genes."""

    def __init__(self, sheet: list[list[str]], some_ids: Sequence[str]) -> None:
        wanted = set(map(_stem, some_ids))
        columns = list(zip(*sheet))
        key = max(
            range(len(columns)), key=lambda j: len(wanted.intersection(map(_stem, columns[j])))
        )
        self.targets: defaultdict[str, list[list[str]]] = defaultdict(list)
        for row in sheet:
            self.targets[_stem(row[key])].append([cell for j, cell in enumerate(row) if j != key])

    def __getitem__(self, name: str) -> list[list[str]]:
        """Return the other cells of each line that lists an id."""
        return self.targets.get(_stem(name), [])


def _stem(name: str) -> str:
    """Drop a transcript's version, and what GENCODE appends to its id."""
    return re.split(r"[.|]", name, maxsplit=1)[0] if TRANSCRIPT.match(name) else name


class Matcher:
    """Reads the names of a mixture's rows against one signature.

    ``species`` chooses the nomenclature. Without one, only identical names match.
    """

    def __init__(self, genes: Sequence[str], species: str | None, gene_map: GeneMap | None) -> None:
        self.species, self.gene_map = species, gene_map
        self.positions = {gene: position for position, gene in enumerate(genes)}
        self.identify = nomenclature(species).identify if species else _literally
        self.by_key: dict[str, tuple[int, Identity]] = {}
        # Of a signature's two names for one gene, the surer gets the rows that need reading.
        for gene in sorted(genes, key=lambda gene: (self.identify(gene).rank, gene)):
            identity = self.identify(gene)
            self.by_key.setdefault(identity.key, (self.positions[gene], identity))

    def identities(self, labels: Labels) -> list[Identity]:
        """Read each row's name, and its other ids where the name leaves doubt."""
        read = _literally if _are_row_numbers(labels.names) else self.identify
        identities = list(map(read, labels.names))
        if self.species:
            doubtful = [i for i, identity in enumerate(identities) if identity.rank != CERTAIN]
            for ids in labels.other_ids:
                for i in doubtful:
                    if (other := self.identify(ids[i])).rank < identities[i].rank:
                        identities[i] = other
        if self.gene_map:
            for i, name in enumerate(labels.names):
                if lines := self.gene_map[name]:
                    identities[i] = self._mapped(name, lines)
        return identities

    def hits(self, labels: Labels, first_row: int = 0) -> list[Hit]:
        """List the rows that may stand for a gene. Ambiguous ones are listed with that rank."""
        hits = []
        for i, (name, identity) in enumerate(zip(labels.names, self.identities(labels))):
            row = first_row + i
            if name in self.positions:
                hits.append(Hit(self.positions[name], CERTAIN, row, name, "exact", False))
            elif identity.key in self.by_key:
                gene, own = self.by_key[identity.key]
                # The step that explains the match is the less sure one, on either side.
                doubt = max(identity, own, key=lambda side: (side.rank, side.how != "spelling"))
                how = identity.how if identity.how == "gene map" else doubt.how
                is_part = how == "gene map" and not PROBE.fullmatch(name)
                hits.append(Hit(gene, min(doubt.rank, AMBIGUOUS - 1), row, name, how, is_part))
            elif identity.candidates:
                genes = [self.by_key[key][0] for key in identity.candidates if key in self.by_key]
                hits += [Hit(gene, AMBIGUOUS, row, name, "ambiguous", False) for gene in genes]
        return hits

    def bundled_lengths(self, labels: Labels, coding_only: bool = False) -> Array:
        """Return each row's gene length, or NaN."""
        known = gene_lengths(self.species, coding_only) if self.species else {}
        return np.array([known.get(identity.key, np.nan) for identity in self.identities(labels)])

    def _mapped(self, name: str, lines: list[list[str]]) -> Identity:
        def surest(cells: list[str]) -> Identity:
            readings = (self.identify(cell) for cell in cells if cell)
            unread = Identity("", UNKNOWN, "")
            return min(readings, key=lambda r: (r.key not in self.by_key, r.rank), default=unread)

        readings = {reading.key: reading for reading in map(surest, lines) if reading.key}
        if len(readings) != 1:
            return Identity(name, AMBIGUOUS, "gene map", tuple(sorted(readings)))
        return readings.popitem()[1]._replace(how="gene map")


def _literally(name: str) -> Identity:
    return Identity(name, UNKNOWN, "exact")


def _are_row_numbers(names: Sequence[str]) -> bool:
    """Notice probes that are numbered 1, 2, 3, ..., most of which are Entrez ids too."""
    if len(names) < 20 or not all(name.isdecimal() and len(name) < 12 for name in names):
        return False
    numbers = set(map(int, names))
    return len(numbers) > 0.9 * (max(numbers) - min(numbers))


def best_hits(hits: Sequence[Hit]) -> dict[int, list[Hit]]:
    """Keep each gene's surest rows. A gene with none but ambiguous ones keeps those."""
    best: dict[int, list[Hit]] = {}
    for hit in sorted(hits):
        rivals = best.setdefault(hit.gene, [])
        if not rivals or hit.rank == rivals[0].rank:
            rivals.append(hit)
    return best


def merged(values: Array, columns: Sequence[Sequence[int]], add: Sequence[bool]) -> Array:
    """Give each gene one column: the sum of its transcripts, or the largest of its repeats."""
    result = values.take([own[0] for own in columns], axis=1)
    for gene, own in enumerate(columns):
        if len(own) > 1:
            repeats = np.sort(values[:, own], axis=1)  # So that not even rounding knows the order.
            largest = np.fmax.reduce(repeats, axis=1)
            total = np.where(np.isnan(largest), np.nan, np.nansum(repeats, axis=1))
            result[:, gene] = total if add[gene] else largest
    return result
