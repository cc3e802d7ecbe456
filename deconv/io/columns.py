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
# What tests of differential expression, and the software of arrays, write beside the samples.
_STATISTIC = re.compile(
    r"(.*(pval|pvalue|qval|qvalue|padj|padjust|log2?fc|foldchange)s?|.*detection(p|score)?)\d*"
    r"|(basemean|log2?fc|log2?foldchange|padj|pvalue|pvaladj|detectionpval).*"
    r"|lfcse|aveexpr|fdr|.*(beadstderr|beadstdev|nbeads|arraystdev|narrays)\d*"
)
# These could be samples or genes, but not right after a statistic.
_AFTER_A_STATISTIC = re.compile(r"stat|statistic|[tfbzp]|lr|logcpm|pct[12]|se|sd")
_ANNOTATION = (
    rf"{_GENE_ID}|{_LENGTH}|(gene)?(description|title|type|biotype)|(hgnc|probe|probeset|row)?id"
    r"|chr|chrom|chromosome(name)?|seqnames?|(gene)?(start|end|stop)(position|bp)?|strand"
    r"|gc(content|percent)|cytoband|locus|transcriptids?|refseq(id)?|index"
    r"|.*(gccontent|percentgc)|(gene|transcript|cds|exon)(length|start|end).*|version(gene)?"
    r"|(transcript|exon)count|transcriptionstartsite.*"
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


def are_statistics(names: Sequence[str]) -> list[bool]:
    """Tell which of a row of names promise the results of a test."""
    found = [False]
    for name in map(plain, names):
        follows = found[-1] and _AFTER_A_STATISTIC.fullmatch(name)
        found.append(bool(follows or _STATISTIC.fullmatch(name)))
    return found[1:]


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
    annotation, is_statistic = re.compile(_ANNOTATION), are_statistics(header)
    others = [j for j in range(len(header)) if j != names]
    known = {j for j in others if is_statistic[j] or annotation.fullmatch(plain(header[j]))}
    dropped = [j for j in others if j in known or is_text[j]]
    named = [j for j in dropped if is_text[j] or is_gene_id(header[j])]
    if numbered and named and not is_gene_id(header[names]):
        names = named[0]
    values = sorted(set(others) - set(dropped))
    if not values and (statistics := [header[j] for j in others if is_statistic[j]]):
        raise InputError(
            f"{source} is a table of markers or of tests: {listing(statistics)} are statistics, "
            "not expression levels. Give each gene's expression in each sample or cell type."
        )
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
