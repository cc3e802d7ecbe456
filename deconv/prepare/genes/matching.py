"""Which rows of a mixture stand for which genes of a signature."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from deconv.io import Labels
from deconv.io.identifiers import TRANSCRIPT_MARK, are_categories
from deconv.io.table import MISSING, Array
from deconv.prepare.genes.ids import PROBE, TRANSCRIPT, parts_of, stem
from deconv.prepare.genes.nomenclature import (
    AMBIGUOUS,
    BY_TRANSCRIPT,
    CERTAIN,
    UNKNOWN,
    Identity,
    are_probe_numbers,
    check_species,
    gene_lengths,
    nomenclature,
    species_of,
)

_MAPPED = "gene map"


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
        wanted = set(map(stem, some_ids))
        columns = list(zip(*sheet))
        keys = max(columns, key=lambda column: len(wanted.intersection(map(stem, column))))
        others = [column for column in columns if column is not keys]
        # A platform's table also has lengths, positions and biotypes, which can pass for genes.
        others = [c for c in others if not (are_categories(c) or are_probe_numbers(c))] or others
        self.targets: defaultdict[str, list[list[str]]] = defaultdict(list)
        for key, *cells in zip(keys, *others):
            self.targets[stem(key)].append([cell for cell in cells if cell not in MISSING])

    def __getitem__(self, name: str) -> list[list[str]]:
        """Return the other cells of each line that lists an id."""
        return self.targets.get(stem(name), [])


class Matcher:
    """Reads the names of a mixture's rows against one signature.

    ``species`` chooses the nomenclature. Without one, only identical names match.
    """

    def __init__(self, genes: Sequence[str], species: str | None, gene_map: GeneMap | None) -> None:
        self.species, self.gene_map = species, gene_map
        self.identify = nomenclature(species).identify if species else _literally
        self._reading = lru_cache(maxsize=100_000)(self._read_row)
        self._last: tuple[Labels | None, tuple[list[str], list[Identity]]] = None, ([], [])
        self.positions = {gene: position for position, gene in enumerate(genes)}
        self.has_probes = bool(species) and are_probe_numbers(genes)
        self.own = {gene: self._of_signature(gene) for gene in genes}
        self.by_key: dict[str, str] = {}
        # Of a signature's two names for one gene, the surer gets the rows that need reading.
        for gene in sorted(genes, key=lambda gene: (self.own[gene].rank, gene)):
            self.by_key.setdefault(self.own[gene].key, gene)

    def identities(self, labels: Labels) -> list[Identity]:
        """Read each row's name, and its other ids where the name leaves doubt."""
        return self._readings(labels)[1]

    def hits(self, labels: Labels, first_row: int = 0) -> list[Hit]:
        """List the rows that may stand for a gene. Ambiguous ones are listed with that rank."""
        if not self.positions:
            return []
        if first_row == 0:
            self._check_species(labels)
        hits = []
        for i, (spelling, identity) in enumerate(zip(*self._readings(labels))):
            row, name = first_row + i, labels.names[i]
            if spelling in self.positions:
                gene, rank, how = spelling, CERTAIN, "exact"
            elif identity.key in self.by_key:
                gene = self.by_key[identity.key]
                # The step that explains the match is the less sure one, on either side.
                doubt = max(identity, self.own[gene], key=lambda x: (x.rank, x.how != "spelling"))
                rank, how = min(doubt.rank, AMBIGUOUS - 1), doubt.how
            else:
                for key in identity.candidates:
                    if key in self.by_key:
                        position = self.positions[self.by_key[key]]
                        hits.append(Hit(position, AMBIGUOUS, row, name, "ambiguous", False))
                continue
            others = [ids[i] for ids in labels.other_ids]
            part = None if TRANSCRIPT.match(gene) else self._transcript(name, others, identity)
            how = _MAPPED if identity.how == _MAPPED else how
            hits.append(Hit(self.positions[gene], rank, row, part or name, how, bool(part)))
        return hits

    def bundled_lengths(self, labels: Labels, coding_only: bool = False) -> Array:
        """Return each row's gene length, or NaN."""
        known = gene_lengths(self.species, coding_only) if self.species else {}
        return np.array([known.get(identity.key, np.nan) for identity in self.identities(labels)])

    def _of_signature(self, gene: str) -> Identity:
        """Read a signature's name. A transcript or a probe stands for itself, not for its gene."""
        if self.has_probes and gene.isdecimal():
            return _probe(gene)
        if self.species and TRANSCRIPT.match(gene):
            return Identity(stem(gene), UNKNOWN, "spelling")
        return self.identify(gene)

    def _readings(self, labels: Labels) -> tuple[list[str], list[Identity]]:
        """Return each row's deciding id, and what it stands for."""
        if self._last[0] is labels:  # A whole table's are asked for several times.
            return self._last[1]
        names = labels.names
        are_probes = (
            self.species is not None
            and 2 * sum(map(str.isdecimal, names)) > sum(map(bool, names))
            and are_probe_numbers(labels.all_names() if labels.all_names else names)
        )
        columns = [ids for ids in labels.other_ids if not are_probe_numbers(ids)]
        spellings, identities = list(names), list(map(self.identify, names))
        for i, (name, identity) in enumerate(zip(names, identities)):
            # Most names are a gene's own, and need no more reading.
            if self.gene_map or (
                self.species and (identity.key != name or identity.rank != CERTAIN)
            ):
                others = tuple(ids[i] for ids in columns) if columns else ()
                spellings[i], identities[i] = self._reading(name, others, are_probes)
        self._last = labels, (spellings, identities)
        return spellings, identities

    def _read_row(self, name: str, others: Sequence[str], are_probes: bool) -> tuple[str, Identity]:
        if self.gene_map and (lines := self.gene_map[name]) and name not in self.positions:
            return "", self._mapped(name, lines)
        identity = self.identify(name)
        if (identity.rank == CERTAIN and identity.key == name) or not self.species:
            return name, identity
        return self._read_ids(name, others, are_probes)

    def _read_ids(self, name: str, others: Sequence[str], are_probes: bool) -> tuple[str, Identity]:
        """Take the first id that is certain or is the signature's own, or else the surest."""
        ids = [part for cell in others if cell not in MISSING for part in parts_of(cell)]
        if name.isdecimal():
            if are_probes and (self.has_probes or not ids):
                return "", _probe(name)
            ids = ids if are_probes else [*ids, name]
        elif name in self.positions:
            return name, self.identify(name)
        elif TRANSCRIPT.match(name) and stem(name) in self.by_key:
            return "", Identity(stem(name), UNKNOWN, "spelling")
        else:
            ids = [*parts_of(name), *ids] or [name]
        readings = []
        for spelling in ids:
            identity = self.identify(spelling)
            if self.has_probes and spelling.isdecimal():
                spelling = ""  # The same number, but not the same thing.
            if spelling in self.positions or identity.rank == CERTAIN:
                return spelling, identity
            readings.append(identity)
        return "", self._surest(readings)

    def _transcript(self, name: str, others: list[str], identity: Identity) -> str | None:
        """Return the id of the transcript that a row holds, if it holds one."""
        if PROBE.fullmatch(name) and not name.isdecimal():
            return None
        for cell in others:
            if cell.startswith(TRANSCRIPT_MARK):
                return cell.removeprefix(TRANSCRIPT_MARK) or name
        if identity.how == _MAPPED and not name.isdecimal():
            return name
        parts = parts_of(name)
        named = (part for part in parts if self.identify(part).how == BY_TRANSCRIPT)
        return next(filter(TRANSCRIPT.match, parts), None) or next(named, None)

    def _surest(self, readings: Sequence[Identity]) -> Identity:
        return min(readings, key=lambda reading: (reading.rank, reading.key not in self.by_key))

    def _mapped(self, name: str, lines: list[list[str]]) -> Identity:
        def surest(cells: list[str]) -> Identity:
            readings = [self.identify(cell) for cell in cells]
            return self._surest([r for r in readings if r.key in self.by_key] or readings)

        readings = {reading.key: reading for reading in map(surest, filter(None, lines))}
        if len(readings) != 1:
            return Identity(name, AMBIGUOUS, _MAPPED, tuple(sorted(readings)))
        return readings.popitem()[1]._replace(how=_MAPPED)

    def _check_species(self, labels: Labels) -> None:
        """Refuse another species' symbols beside probes, since letter case is ignored."""
        if self.species in ("human", "mouse") and labels.other_ids and not species_of(labels.names):
            for ids in labels.other_ids:
                if species_of(ids) not in (None, self.species):
                    check_species("The mixture", ids, species_of(list(self.positions)))


def _literally(name: str) -> Identity:
    return Identity(name, UNKNOWN, "exact")


def _probe(number: str) -> Identity:
    return Identity(f"probe {number}", UNKNOWN, "exact")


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
