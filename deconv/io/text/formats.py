"""A small recognizer for each text format that needs more than the general rules."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

SUMMARY_ROW = re.compile(
    r"__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)|Total|TOTAL"
)


class Format(NamedTuple):
    """What a format adds to the general rules."""

    name: str = ""
    units: str | None = None
    value_columns: Sequence[int] | None = None
    skip_after_header: int = 0
    rows: int | None = None  # A promised count, or a promised last line, shows a truncated file.
    last_line: str | None = None


# Files of one sample: the columns that identify the format, of which the last is read.
_QUANTIFIERS = {
    "salmon": ("Name", "EffectiveLength", "NumReads", "TPM"),
    "kallisto": ("target_id", "eff_length", "est_counts", "tpm"),
    "RSEM": ("effective_length", "expected_count", "TPM"),
    "GDC STAR counts": ("gene_id", "unstranded", "tpm_unstranded"),
    "StringTie": ("Gene ID", "Coverage", "TPM"),
}
_SUFFIX = re.compile(
    r"(\.(gz|bz2|xz|zip|txt|tsv|csv|tab|xlsx|sf|results|genes|isoforms|counts?|htseq|out"
    r"|rna_seq|augmented_star_gene_counts)|[._]?ReadsPerGene)+$"
)


def gct_shape(comments: Sequence[str], line: str) -> list[int] | None:
    """Return the sizes on a GCT file's second line, if that is what this line is."""
    sizes = re.split(r"[\s,;]+", line.strip(" \t,;"))
    is_gct = len(comments) == 1 and re.match(r"#1\.[23]\b", comments[0])
    return [int(size) for size in sizes] if is_gct and all(map(str.isdecimal, sizes)) else None


def recognize(
    comments: Sequence[str], shape: list[int] | None, header: Sequence[str], first_row: str
) -> Format:
    """Name the format from what stands above the values."""
    if shape and len(shape) > 1:
        rows, samples, _, sample_annotations = [*shape, 0, 0][:4]
        columns = range(max(len(header) - samples, 1), len(header))
        return Format("GCT", None, columns, sample_annotations, rows)
    if comments and comments[-1].startswith("!series_matrix_table_begin"):
        return Format("GEO series matrix", last_line="!series_matrix_table_end")
    for name, columns_needed in _QUANTIFIERS.items():
        if set(columns_needed) <= set(header):
            return Format(name, "tpm", [header.index(columns_needed[-1])])
    if list(header[:6]) == ["Geneid", "Chr", "Start", "End", "Strand", "Length"]:
        return Format("featureCounts", "counts")
    if first_row == "N_unmapped" and len(header) == 4 and not any(header):
        return Format("STAR gene counts (unstranded)", "counts", [1])
    return Format()


def sample_name(path: Path) -> str:
    """Name the one sample in a file after the file, or after its folder if the tool named it."""
    stem = _SUFFIX.sub("", path.name)
    if stem in ("quant", "abundance", ""):
        return path.absolute().parent.name
    return "sample" if stem == "-" else stem
