"""Which columns beside the names say what gene a row belongs to."""

import re
from collections.abc import Callable, Sequence

from deconv.io.columns import is_gene_id, plain
from deconv.io.table import MISSING

# Goes before the ids in a column of transcripts, as in Ensembl's GFF3, whatever they look like.
TRANSCRIPT_MARK = "transcript:"

_TRANSCRIPTS = re.compile(r"(ensembl)?(tx|transcript|isoform)(stable)?(id|name)?(version)?|tname")
_GENES = re.compile(r".*(symbol|genename|geneid|genestableid)")
_OTHER_GENES = re.compile(r"alias|synonym|prev|nearest|closest|olog")


def id_columns(
    header: Sequence[str], names: int, others: list[int], cells: Callable[[int], Sequence[str]]
) -> dict[int, str]:
    """Return the columns of other ids, each with the mark that goes before its cells.

    If no column's name promises genes, any column that is neither prose nor categories may.
    """
    transcripts = [j for j in [names, *others] if _TRANSCRIPTS.fullmatch(plain(header[j]))]
    others = [
        j for j in others if j not in transcripts and not _OTHER_GENES.search(header[j].lower())
    ]
    named = [j for j in others if is_gene_id(header[j]) or _GENES.fullmatch(plain(header[j]))]
    genes = named or [j for j in others if are_ids(cells(j))]
    return dict.fromkeys(genes, "") | dict.fromkeys(transcripts[:1], TRANSCRIPT_MARK)


def are_categories(cells: Sequence[str]) -> bool:
    """Tell biotypes, chromosomes or calls from ids. One biotype, TEC, is also a gene."""
    filled = [cell for cell in cells if cell not in MISSING]
    return len(set(filled)) ** 2 < 2 * len(filled)


def are_ids(cells: Sequence[str]) -> bool:
    """Tell words that are neither prose nor categories."""
    filled = [cell for cell in cells if cell not in MISSING]
    words = sum(cell[0].isalpha() and cell.count(" ") < 2 for cell in filled)
    return 2 * words > len(filled) and not are_categories(cells)
