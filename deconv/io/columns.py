"""What a column's name promises, and the one rule for row numbers."""

import re
from collections.abc import Sequence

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
_ANNOTATION = re.compile(
    rf"{_GENE_ID}|{_LENGTH}|(gene)?(description|title|type|biotype)|(hgnc|probe|probeset|row)?id"
    r"|chr|chrom|chromosome(name)?|seqnames?|(gene)?(start|end|stop)(position|bp)?|strand"
    r"|gc(content|percent)|cytoband|locus|transcriptids?|refseq(id)?|index"
    r"|.*(gccontent|percentgc)|(gene|transcript|cds|exon)(length|start|end).*|version(gene)?"
    r"|(transcript|exon)count|transcriptionstartsite.*|codeclass|classname|accession"
)
_HEADS_NAMES = re.compile(
    r"((sample|patient|donor|subject|case|mixture)s?)?(id|name|barcode)?|celltypes?|inputsample"
)
_OTHER_ID = re.compile(r"idref|entrez\D*|probe\D*|transcript(cluster)?id")
_MADE_UP = re.compile(r"|X(\.\d)?|\.\.\.\d|index|level_0|Unnamed: [\d.]+|__index_level_0__")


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


def is_annotation(name: str) -> bool:
    """Tell whether a column's name promises facts about genes."""
    return _ANNOTATION.fullmatch(plain(name)) is not None


def heads_names(name: str) -> bool:
    """Tell whether a column's name, such as ``Sample ID``, promises samples or cell types."""
    return bool(plain(name) and _HEADS_NAMES.fullmatch(plain(name)))


def promises_names(name: str) -> bool:
    """Tell whether a column's name promises the names of rows of any kind."""
    return is_gene_id(name) or heads_names(name) or bool(_OTHER_ID.fullmatch(plain(name)))


def is_made_up(name: str) -> bool:
    """Tell whether a column has no name, or one that R or pandas gives to such a column."""
    return _MADE_UP.fullmatch(name) is not None


def are_serial(cells: Sequence[str]) -> bool:
    """Tell whole numbers that never repeat. They could be ids, and prove nothing."""
    return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def counts_rows(name: str, cells: Sequence[str]) -> bool:
    """Tell row numbers: they count up from 0 or 1, under no name that a person chose."""
    start = int("0" not in cells[:1])
    return is_made_up(name) and all(cell == str(i) for i, cell in enumerate(cells, start))
