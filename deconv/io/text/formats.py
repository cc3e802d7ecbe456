"""A small recognizer for each text format that needs more than the general rules."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from deconv.io.columns import is_gene_id, plain
from deconv.io.roles import Format
from deconv.messages import InputError

GEO_END = "!series_matrix_table_end"
_RCC_BEGIN, _RCC_END = "<Code_Summary>", "</Code_Summary>"
_CONTROL = re.compile(r"\s*(positive|negative|ligation|spike|binding|purification|reserved)", re.I)
SUMMARY_ROW = re.compile(
    r"__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)|Total|TOTAL"
)


class _Quantifier(NamedTuple):
    """A tool that writes a file for each sample, and what it calls its columns."""

    name: str
    tpm: str
    counts: str | None = None
    fpkm: str | None = None
    length: str | None = None  # The effective one, by which the tool itself divides.
    mark: str | None = None  # A column that tells it from the others.


_QUANTIFIERS = (
    _Quantifier("salmon", "TPM", "NumReads", length="EffectiveLength"),
    _Quantifier("kallisto", "tpm", "est_counts", length="eff_length"),
    _Quantifier("RSEM", "TPM", "expected_count", "FPKM", "effective_length"),
    _Quantifier("GDC STAR counts", "tpm_unstranded", "unstranded", "fpkm_unstranded"),
    _Quantifier("StringTie", "TPM", fpkm="FPKM", mark="Coverage"),
)
_QUANTITIES = {"tpm": "tpm", "fpkm": "[fr]pkm", "counts": "(raw|read|expected)?counts?"}
_SUFFIX = re.compile(
    r"(\.(gz|bz2|xz|zst|zip|txt|tsv|csv|tab|xlsx|sf|results|genes|isoforms|counts?|htseq|out|RCC|rcc"
    r"|rna_seq|augmented_star_gene_counts)|[._]?ReadsPerGene)+$"
)


def gct_shape(comments: Sequence[str], line: str) -> list[int] | None:
    """Return the sizes on a GCT file's second line, if that is what this line is."""
    sizes = re.split(r"[\s,;]+", line.strip(" \t,;"))
    is_gct = len(comments) == 1 and re.match(r"#1\.[23]\b", comments[0])
    return [int(size) for size in sizes] if is_gct and all(map(str.isdecimal, sizes)) else None


def recognize(
    comments: Sequence[str],
    shape: list[int] | None,
    header: Sequence[str],
    first_row: str,
    quantity: str | None,
) -> Format:
    """Name the format from what stands above the values."""
    if shape and len(shape) > 1:
        rows, samples, _, sample_annotations = [*shape, 0, 0][:4]
        columns = range(max(len(header) - samples, 1), len(header))
        return Format("GCT", None, columns, sample_annotations, rows)
    if comments and comments[-1].startswith("!series_matrix_table_begin"):
        return Format("GEO series matrix", last_line=GEO_END)
    if comments and comments[-1] == f"#{_RCC_BEGIN}":
        return header_format(header, quantity)._replace(last_line=_RCC_END, is_one_sample=True)
    if first_row == "N_unmapped" and len(header) == 4 and not any(header):
        return Format("STAR gene counts (unstranded)", "counts", [1])
    if list(header[:6]) == ["Geneid", "Chr", "Start", "End", "Strand", "Length"]:
        return Format("featureCounts", "counts")
    return header_format(header, quantity)


def without_rcc_head(lines: Iterator[str]) -> Iterator[str]:
    """Make comments of what stands above the table in one of NanoString's RCC files."""
    is_head = False
    for number, line in enumerate(lines):
        is_head |= not number and line.startswith("<Header>")
        yield f"#{line.rstrip(', ')}" if is_head else line
        is_head &= not line.startswith(_RCC_BEGIN)


def is_control(source: str, code_class: str) -> bool:
    """Tell whether one of NanoString's classes of probes measures no gene."""
    if re.fullmatch(r"Endogenous\ds", code_class):
        raise InputError(f"{source} is a PlexSet of several samples. Export them from nSolver.")
    return _CONTROL.match(code_class) is not None


def header_format(header: Sequence[str], quantity: str | None) -> Format:
    """Name a format by its header. Of a tool's quantities, choose the one asked for, or TPM."""
    for tool in _QUANTIFIERS:
        if {tool.tpm, tool.counts, tool.length, tool.mark} <= {None, *header}:
            units = "counts" if quantity == "umi" else quantity or "tpm"
            column = {"counts": tool.counts, "fpkm": tool.fpkm}.get(units)
            if column is None or column not in header:
                units, column = "tpm", tool.tpm
            return Format(
                f"{tool.name}, from its column {column!r}",
                units,
                [header.index(column)],
                length_column=header.index(tool.length) if tool.length else None,
                is_one_sample=True,
            )
    top = list(map(plain, header[:20]))
    if classes := [j for j, name in enumerate(top) if name in ("codeclass", "classname")]:
        names = next((j for j, n in enumerate(top) if is_gene_id(n) or n == "probename"), None)
        return Format("NanoString counts", "umi", names_column=names, class_column=classes[0])
    return Format()


def stacked_format(labels: Sequence[str], quantity: str | None) -> Format | None:
    """Choose among each sample's several columns, by the quantities in a second header."""
    offered = {
        units: columns
        for units, pattern in _QUANTITIES.items()
        if (columns := [j for j, label in enumerate(labels) if re.fullmatch(pattern, plain(label))])
    }
    if not offered:
        return None
    asked = "counts" if quantity == "umi" else quantity
    units = asked if asked in offered else next(iter(offered))
    return Format(f"a table of {labels[offered[units][0]]!r}", units, offered[units])


def sample_name(path: Path) -> str:
    """Name the one sample in a file after the file, or after its folder if the tool named it."""
    stem = _SUFFIX.sub("", path.name)
    if stem in ("quant", "abundance", ""):
        return path.absolute().parent.name
    return "sample" if stem == "-" else stem
