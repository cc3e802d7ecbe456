"""What R saved: a plain table, or an object with assays and tables of its genes and samples."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import pandas as pd

from deconv.io.columns import is_gene_id, is_length, plain
from deconv.io.containers.frames import OWN_NAMES, as_text, frame_table
from deconv.io.containers.r_values import RValue, made_up_names
from deconv.io.roles import Format
from deconv.io.source import Source
from deconv.io.table import Table, check_size
from deconv.messages import InputError, Log, listing

MAX_UNPACKED = 2_000_000_000
_MOST_EXONIC = 15_000  # Genes' exons average under 7,000 bases, and their spans over 25,000.
_SAVE_IT_ALONE = (
    "Save the table alone, as in saveRDS(as.matrix(assay(x)), ...) or "
    "saveRDS(as.data.frame(colData(x)), ...)."
)
# The names of assays, best first, as tximport, nf-core, TCGAbiolinks, Biobase and limma have them.
_ASSAYS = {
    "tpm": r"abundance|(.*gene|.*transcript)?tpms?(unstrand(ed)?)?",
    "counts": r"(raw|read|expected|.*gene|.*transcript)?counts?|unstranded",
    "fpkm": r"[fr]pkm(unstrand(ed)?)?",
    "": r"exprs|e",
}


class _Experiment(NamedTuple):
    """What all of Bioconductor's classes come down to. Any part may be NULL."""

    assays: dict[str, RValue]
    genes: RValue
    samples: RValue
    gene_names: RValue = RValue()  # If they are kept apart from the assays.
    has_main_assay: bool = False  # R's assay(x) is the first.


def r_table(source: Source, layer: str | None, quantity: str | None, log: Log) -> Table:
    """Present a table of numbers: the assay that is named, or has the quantity, or is best."""
    with _opened(source) as value:
        while (held := _experiment(value)).assays:
            # In a list of one experiment, the layer may be one of that experiment's assays.
            first, *rest = held.assays
            is_passed_on = not rest and layer != first and _experiment(held.assays[first]).assays
            name = first if is_passed_on else _chosen(source, held, layer, quantity)
            kind = (value["class"].names() or ["list"])[0]
            others = [other for other in held.assays if other != name]
            log.note(
                f"{source.name}: read {name!r} from the {kind}."
                + f" --layer chooses another: {listing(others, 10)}." * bool(others)
            )
            value, layer = held.assays[name], layer if is_passed_on else None
            if not _experiment(value).assays:
                return _assay_table(source, held, name, quantity, log)
        if layer is not None:
            raise InputError(f"{source.name} has no assays to choose from. Leave out --layer.")
        return _assay_table(source, held._replace(assays={"": value}), "", quantity, log)


def r_sheet(source: Source) -> pd.DataFrame:
    """Return a side table: an object's table of samples, or the only table in the file."""
    with _opened(source) as value:
        while (held := _experiment(value)).assays and not held.samples:
            parts = held.assays
            others = [n for n in parts if not re.fullmatch("|".join(_ASSAYS.values()), plain(n))]
            able = [n for n, part in parts.items() if _experiment(part).samples]
            able += [n for n in others if parts[n].is_frame]
            if len(able := able or list(parts)) > 1:
                raise InputError(
                    f"{source.name} holds {listing(parts)}, and no one table of samples. Save "
                    "that table in a file of its own."
                )
            value = parts[able[0]]
        frame = _frame(source, held.samples or value)
        if held.samples and frame.columns.empty:
            raise InputError(f"{source.name} has an empty table of samples. Give another file.")
        if held.has_main_assay and not held.samples["rownames"]:  # As its assays' columns are read.
            frame.index = pd.Index(made_up_names(len(frame)))
        sides = (side.names() for a in held.assays.values() for _, side in a["dimnames"].items())
        frame.attrs[OWN_NAMES] = held.has_main_assay or as_text(frame.index) in sides
        return frame


@contextmanager
def _opened(source: Source) -> Iterator[RValue]:
    """Yield the file's object. A workspace of several is a list of them."""
    from deconv.io.containers.r_parser import parsed  # rdata is slow to import.

    content = source.unpacked(MAX_UNPACKED + 1)
    check_size(source.name, len(content), MAX_UNPACKED, "bytes once unpacked")
    try:
        value = RValue(parsed(content))
        objects = dict(value.items()) if value.type == "LIST" else {}
        yield objects.popitem()[1] if len(objects) == 1 else value
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The library has no error of its own, and a slot may hold anything.
        raise InputError(
            f"{source.name} is truncated, or holds an R object that cannot be read here "
            f"({str(error)[:100] or type(error).__name__}). {_SAVE_IT_ALONE}"
        ) from error


def _experiment(value: RValue) -> _Experiment:
    """Go by the slots and not by the class, so that every subclass is read."""
    if value["colData"]:  # SummarizedExperiment. Old ones keep their assays in an environment.
        fields = dict(value["assays@.xData"].items())
        data = fields.get(".->data") or fields.get("data") or value["assays@data"]
        ranges = value["rowRanges"]
        genes = ranges["elementMetadata"] or value["elementMetadata"]
        names = value["NAMES"] or ranges["ranges@NAMES"] or ranges["partitioning@NAMES"]
        return _Experiment(dict(data["listData"].items()), genes, value["colData"], names, True)
    if value["assayData"]:  # ExpressionSet.
        assays = dict(value["assayData"].items())
        return _Experiment(assays, value["featureData@data"], value["phenoData@data"])
    parts = {} if value.is_frame or value.type == "ENV" else dict(value.items())  # It may loop.
    tables = {n: part for n, part in parts.items() if _is_table(part) or _experiment(part).assays}
    genes = samples = RValue()
    if value["class"]:  # edgeR's DGEList and limma's EList. Other lists' names promise nothing.
        tables.pop("design", None)
        genes = tables.pop("genes", genes)
        samples = tables.pop("samples", samples) or tables.pop("targets", samples)
    return _Experiment(tables, genes, samples)


def _is_table(value: RValue) -> bool:
    return bool(value["dim"] or value["Dim"] or value.is_frame)


def _chosen(source: Source, held: _Experiment, layer: str | None, quantity: str | None) -> str:
    names = list(held.assays)
    if layer is not None:
        if layer not in names:
            raise InputError(f"{source.name} has no layer {layer!r}. It has {listing(names, 20)}.")
        return layer
    asked = _ASSAYS.get("counts" if quantity == "umi" else quantity or "tpm", "")
    for pattern in (asked, *_ASSAYS.values(), ".*"):
        found = [name for name in names if re.fullmatch(pattern, plain(name))]
        if len(found) == 1 or (found and held.has_main_assay):
            return found[0]
        if found:
            break
    raise InputError(f"{source.name} holds {listing(names, 20)}. Choose one with --layer.")


def _assay_table(
    source: Source, held: _Experiment, name: str, quantity: str | None, log: Log
) -> Table:
    frame = _frame(source, held.assays[name]).rename(columns={"": "V1"})
    # A SummarizedExperiment renames its rows and columns without telling its assays.
    frame.index = pd.Index(held.gene_names.names()) if held.gene_names else frame.index
    frame.columns = pd.Index(held.samples["rownames"].names() or frame.columns)
    genes = _annotation(source, held.genes, len(frame))
    if isinstance(frame.index, pd.RangeIndex):
        if ids := [column for _, column in genes.items() if is_gene_id(str(column.name))]:
            frame.index = pd.Index(ids[0].astype(object))
        elif not held.assays[name].is_frame and all(dtype.kind != "O" for dtype in frame.dtypes):
            raise InputError(f"{source.name} has no gene names. Give the matrix row names.")
    is_tpm = re.fullmatch(_ASSAYS["tpm"], plain(name)) and _adds_up_to_a_million(frame)
    if not (is_tpm or held.samples):
        return frame_table(frame, source.name, quantity, log)
    samples = range(1, frame.shape[1] + 1) if held.samples else None
    format = Format(units="tpm" if is_tpm else None, value_columns=samples)
    whole = pd.concat([frame, genes.set_axis(frame.index)], axis=1)
    return frame_table(whole, source.name, quantity, log, format)


def _annotation(source: Source, genes: RValue, count: int) -> pd.DataFrame:
    """Return the table of genes, less lengths that would mislead. A width includes the introns."""
    frame = _frame(source, genes) if genes else pd.DataFrame()
    if len(frame) != count:
        return pd.DataFrame(index=range(count))
    lengths = {n: pd.to_numeric(c, "coerce") for n, c in frame.items() if is_length(str(n))}
    wrong = [n for n, bp in lengths.items() if bp.isna().mean() > 0.5 or bp.mean() > _MOST_EXONIC]
    return frame.drop(columns=["width", *wrong], errors="ignore")


def _adds_up_to_a_million(frame: pd.DataFrame) -> bool:
    """Tell real TPM. The name may be given to its logarithm, or by tximport to FPKM."""
    is_numeric = all(dtype.kind in "fi" for dtype in frame.dtypes)
    return is_numeric and bool(frame.sum().between(0.8e6, 1.02e6).mean() > 0.5)


def _frame(source: Source, value: RValue) -> pd.DataFrame:
    if value["Dim"]:  # A sparse matrix of single cells would fill the memory.
        size = 8 * int(value["Dim"].vector().prod(dtype=float))
        check_size(source.name, size, MAX_UNPACKED, "bytes once its zeros are filled in")
    if (frame := value.frame()) is not None:
        return frame
    classes, parts = value["class"].names(), dict(value.items())
    what = f"a list of {listing(parts)}" if parts else "an R object"
    what = f"an R object of the class {classes[0]!r}" if classes else what
    raise InputError(f"{source.name} holds {what}, not a matrix or a data frame. {_SAVE_IT_ALONE}")
