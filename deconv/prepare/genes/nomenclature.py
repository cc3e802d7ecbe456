"""What a gene name stands for, from the bundled tables."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from deconv.messages import InputError, listing
from deconv.prepare.genes.ids import examples_of, parts_of
from deconv.prepare.genes.tables import Names, columns, fold

# How sure a reading of a name is. Lower is surer.
CERTAIN, PREVIOUS, ALIAS, AMBIGUOUS, UNKNOWN = range(5)
BY_TRANSCRIPT = "transcript name"

_ENSEMBL = re.compile(r"(ENS[A-Z]*G\d{11})(?:-\d+)?(?:_PAR_Y)?")
_LOCUS = re.compile(r"LOC(\d+)")  # NCBI's name for a gene that has no symbol yet.
_ISOFORM = re.compile(r"([A-Z].+)-[02]\d\d")  # Ensembl's name for a transcript.
_MONTHS = dict(FEB=2, MAR=3, APR=4, SEP=9, OCT=10, NOV=11, DEC=12)
_MONTHS_BY_NUMBER = {f"{number:02}": month for month, number in _MONTHS.items()}
_STEMS = {"MAR": ("MARCH", "MARC"), "SEP": ("SEPT", "SEP")}
_MONTH = f"(?P<month>{'|'.join(_MONTHS)})"
_DATES = (
    re.compile(rf"X?(?P<day>\d\d?)-{_MONTH}(-\d{{2,4}})?"),
    re.compile(rf"{_MONTH}-(?P<day>\d\d?)"),
    re.compile(r"20(?P<year>\d\d)-(?P<month>\d\d)-(?P<day>\d\d)(-00:00:00)?"),
)


class Identity(NamedTuple):
    """A reading of a name. Two names with the same key are the same gene."""

    key: str
    rank: int
    how: str
    candidates: tuple[str, ...] = ()


class Nomenclature:
    """One species' names. Make one with `nomenclature`. The first kind that has a name wins."""

    def __init__(self, kinds: Sequence[Names], verbatim: Sequence[Names] = ()) -> None:
        self.kinds, self.verbatim = kinds, verbatim
        self.identify = lru_cache(maxsize=100_000)(self._identify)

    def _identify(self, name: str) -> Identity:
        if not self.verbatim and self.kinds[0].index.get(name) == name:  # As most names are.
            return Identity(name, CERTAIN, "spelling")
        folded = fold(name)
        if identity := (self.verbatim and _find(name, self.verbatim)) or _find(folded, self.kinds):
            return identity
        if ensembl := _ENSEMBL.fullmatch(folded):
            return _find(ensembl[1], self.kinds) or Identity(ensembl[1], UNKNOWN, "Ensembl id")
        if (parts := parts_of(name)) and parts != [name]:
            return min(map(self.identify, parts), key=lambda part: part.rank)
        if locus := _LOCUS.fullmatch(folded):
            named = _find(locus[1], self.kinds)
            if named:
                return Identity(named.key, PREVIOUS, "previous symbol")
            return Identity(locus[1], UNKNOWN, "Entrez id")
        isoform = _ISOFORM.fullmatch(folded)
        if isoform and (gene := self.identify(isoform[1])).rank <= PREVIOUS:
            return Identity(gene.key, PREVIOUS, BY_TRANSCRIPT)  # Samples are named so too.
        # R puts an X before a name that starts with a digit.
        return self._from_date(folded) or Identity(folded.removeprefix("X"), UNKNOWN, "spelling")

    def _from_date(self, folded: str) -> Identity | None:
        if "-" not in folded:
            return None
        date = next(filter(None, (pattern.fullmatch(folded) for pattern in _DATES)), None)
        if not date:
            return None
        month, numbers = _MONTHS_BY_NUMBER.get(date["month"], date["month"]), [int(date["day"])]
        if numbers == [1] and "year" in date.groupdict():
            numbers.append(int(date["year"]))  # SEPT8 may have become September 2008.
        names = [f"{stem}{number}" for stem in _STEMS.get(month, [month]) for number in numbers]
        found = [identity for name in names if (identity := _find(name, self.kinds))]
        surest = min((max(identity.rank, PREVIOUS) for identity in found), default=UNKNOWN)
        if surest > ALIAS:
            return None
        genes = [identity.key for identity in found if identity.rank <= surest]
        return _one_of(folded, genes, surest, "Excel date")


def _find(name: str, kinds: Sequence[Names]) -> Identity | None:
    for kind in kinds:
        if genes := kind.genes_of(name):
            return _one_of(name, genes, kind.rank, kind.how)
    return None


def _one_of(name: str, genes: list[str], rank: int, how: str) -> Identity:
    if len(genes) == 1 or len(set(genes)) == 1:
        return Identity(genes[0], rank, how)
    return Identity(name, AMBIGUOUS, "spelling", tuple(sorted(set(genes))))


@cache
def nomenclature(species: str) -> Nomenclature:
    """Return the names of ``human`` or ``mouse`` genes, or of ``both`` as human genes."""
    if species == "human":
        symbols, previous, aliases, ensembl, entrez, _, _ = columns("human")
        return Nomenclature(
            [
                Names(symbols, symbols, CERTAIN, "spelling"),
                Names(ensembl, symbols, CERTAIN, "Ensembl id", "ENS"),
                Names(entrez, symbols, CERTAIN, "Entrez id", tuple("123456789")),
                Names(previous, symbols, PREVIOUS, "previous symbol"),
                Names(aliases, symbols, ALIAS, "alias"),
            ]
        )
    mouse, ensembl, orthologues = columns("mouse")
    if species == "mouse":
        symbol = Names(mouse, mouse, CERTAIN, "spelling")
        return Nomenclature([symbol, Names(ensembl, mouse, CERTAIN, "Ensembl id", "ENS")])
    symbol = Names(mouse, orthologues, CERTAIN, "orthologue", is_folded=False)
    by_id = Names(ensembl, orthologues, CERTAIN, "orthologue", "ENS")
    return Nomenclature([*nomenclature("human").kinds, by_id], verbatim=[symbol])


@cache
def gene_lengths(species: str, coding_only: bool = False) -> dict[str, float]:
    """Return the length of each gene's exons. A mouse gene gets that of its human orthologue."""
    symbols, *_, lengths, coding = columns("human")
    rows = zip(symbols, lengths, coding)
    human = {gene: float(size) for gene, size, codes in rows if size and (codes or not coding_only)}
    if species != "mouse":
        return human
    mouse, _, orthologues = columns("mouse")
    return {gene: human[other] for gene, other in zip(mouse, orthologues) if other in human}


@cache
def _entrez_ids() -> set[str]:
    return set(columns("human")[4])


def are_probe_numbers(names: Sequence[str]) -> bool:
    """Tell numbered probes or rows from Entrez ids, by all the names together.

    Up to four in five small numbers are a human gene's id by chance; of real ids, nearly all are.
    """
    numbers = {name for name in names if name.isdecimal()}
    if 2 * sum(map(str.isdecimal, names)) <= sum(map(bool, names)):
        return False
    small = {number for number in numbers if len(number) < 6}
    known = numbers & _entrez_ids()
    return 2 * len(known) < len(numbers) or len(known & small) < 0.88 * len(small)


def species_of(names: Sequence[str]) -> str | None:
    """Tell ``human`` from ``mouse`` names, as which rat symbols count. None if neither."""
    some = [name for name in names[:: len(names) // 2000 + 1] if name]
    if 2 * sum("ENSMUS" in name for name in some) > len(some):
        return "mouse"
    if are_probe_numbers(some):
        return None
    human = nomenclature("human")
    is_human = [human.identify(name).rank <= PREVIOUS for name in some]
    some = [part for name in some for part in parts_of(name)[:1]]
    if 4 * sum(name[0].isupper() and name[1:].islower() for name in some) > len(some):
        mouse = set(columns("mouse")[0])
        is_mouse = [name in mouse for name in some]
        only_human = sum(h and not m for h, m in zip(is_human, is_mouse))
        only_mouse = sum(m and not h for h, m in zip(is_human, is_mouse))
        # Human symbols in title case look the same, but include genes that mice lack.
        if 4 * sum(is_mouse) > len(some) and only_human <= 4 * only_mouse + len(some) / 20:
            return "mouse"
    return "human" if 4 * sum(is_human) > len(some) else None


def check_species(source: str, names: Sequence[str], signature_species: str | None) -> None:
    """Refuse a mixture from another species than the signature's."""
    species = species_of(names)
    if species and signature_species and species != signature_species:
        raise InputError(
            f"{source} has {species} gene names ({listing(examples_of(names))}), and the "
            f"signature is {signature_species}. Use a {species} signature, or pass --orthologues "
            "to match mouse and human genes through their orthologues."
        )
