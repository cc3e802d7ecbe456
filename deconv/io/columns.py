"""Which columns hold names, which hold values, and which are annotation."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from deconv.messages import InputError, Log, listing

# Each pattern is matched against a whole name, in lower case and without punctuation.
_GENE_ID = (
    r"(external|hugo|hgnc|mgi|official|approved)?(gene|feature)?(symbol|name)s?|hugo|genes?"
    r"|(gene|feature)ids?|(entrez|ensembl|ncbi)(gene)?(id)?s?(version)?"
)
_LENGTH = r"(gene|feature|exonic|exon|transcript|effective|eff)?(length|len|width)(bp)?"
_ANNOTATION = (
    rf"{_GENE_ID}|{_LENGTH}|(gene)?(description|title|type|biotype)|(hgnc|probe|probeset|row)?id"
    r"|chr|chrom|chromosome(name)?|seqnames?|(gene)?(start|end|stop)(position|bp)?|strand"
    r"|gc(content|percent)|cytoband|locus|transcriptids?|refseq(id)?|index"
)


class Roles(NamedTuple):
    """Positions of columns."""

    names: int
    other_ids: list[int]
    length: int | None
    values: list[int]


def plain(name: str) -> str:
    """Drop the case and the punctuation of a column's name."""
    return re.sub(r"[\W_]", "", name).lower()


def is_gene_id(name: str) -> bool:
    """Tell whether a column's name promises gene ids."""
    return re.fullmatch(_GENE_ID, plain(name)) is not None


def is_length(name: str) -> bool:
    """Tell whether a column's name promises gene lengths."""
    return re.fullmatch(_LENGTH, plain(name)) is not None


def assign_roles(
    source: str,
    header: Sequence[str],
    is_text: Sequence[bool],
    numbered: bool,
    log: Log,
    names: int = 0,
) -> Roles:
    """Sort the columns by their names and contents, and report the ones that are dropped.

    The column at ``names`` names the rows, unless it only counts them (``numbered``) and a column
    of names follows.
    """
    annotation = re.compile(_ANNOTATION)
    others = [j for j in range(len(header)) if j != names]
    known = {j for j in others if annotation.fullmatch(plain(header[j]))}
    dropped = [j for j in others if j in known or is_text[j]]
    named = [j for j in dropped if is_text[j] or is_gene_id(header[j])]
    if numbered and named and not is_gene_id(header[names]):
        names = named[0]
    values = sorted(set(others) - set(dropped))
    if not values:
        raise InputError(
            f"{source} has no column of numbers (its columns are {listing(header)}). It needs "
            "names in the first column and values in the others."
        )
    if by_name := [header[j] for j in dropped if j in known and j != names]:
        log.note(f"{source}: the annotation columns {listing(by_name, 10)} are not samples.")
    if by_content := [header[j] for j in dropped if j not in known and j != names]:
        log.warn(f"{source}: the columns {listing(by_content, 10)} hold text, and were left out.")
    other_ids = [j for j in dropped if j != names and is_gene_id(header[j])]
    length = next((j for j in dropped if is_length(header[j]) and not is_text[j]), None)
    return Roles(names, other_ids, length, values)
