"""What the user knows of the cell types and the samples: RNA contents, lineages and purities."""

from dataclasses import replace

import pandas as pd

from deconv.engine.options import Options
from deconv.io.kinds import SheetLike
from deconv.io.side.sheet import Sheet
from deconv.messages import InputError, Log, counted, listing
from deconv.reference import Signature
from deconv.results.run import added_columns

# The names of columns, in lower case and without punctuation.
_RNA_CONTENT = r"(m?rna)?(content|percell|(scal(e|ing))?factor)s?|m?rna"
_LINEAGE = r"lineages?"
_PURITY = r"(tumou?r)?purity|tumou?r(cell)?(fraction|content)"


def adjusted(signature: Signature, options: Options, log: Log) -> Signature:
    """Put the user's units, RNA contents and lineages in place of the signature's own."""
    if options.signature_units:
        signature = replace(signature, units=options.signature_units)
    if options.rna_content is not None:
        types = dict.fromkeys(signature.cell_types + added_columns(vars(options)))
        sheet = Sheet(options.rna_content, types, "The table of RNA contents", log, of_types=True)
        column = sheet.fitting(_RNA_CONTENT, "Call one column 'rna_content'.", numeric=True)
        factors = sheet.numbers([column])[column].dropna().to_dict()
        about = {**signature.about, "rna_content": "The user's own factors."}
        signature = replace(signature, rna_content=factors, about=about)
    if options.lineages is True and not signature.lineages:
        raise InputError(
            f"{signature.name} has no lineages. Give a table of cell types and their lineages: "
            "--lineages FILE."
        )
    if not isinstance(options.lineages, bool | None):
        title = "The table of lineages"
        sheet = Sheet(options.lineages, signature.cell_types, title, log, of_types=True)
        lineages = sheet.labels(sheet.fitting(_LINEAGE, "Call one column 'lineage'."))
        signature = replace(signature, lineages=lineages[lineages != ""].to_dict())
    return signature


def purities(data: SheetLike, samples: pd.Index, log: Log) -> pd.Series:
    """Return each sample's share of cancer cells, or NaN."""
    sheet = Sheet(data, samples, "The table of purities", log)
    column = sheet.fitting(_PURITY, "Call one column 'purity'.", numeric=True)
    purity = sheet.numbers([column])[column].set_axis(samples)
    if len(wrong := samples[(purity < 0) | (purity > 1)]):
        raise InputError(
            f"{sheet.title} is not between 0 and 1 for {listing(wrong)}: give shares, not percent, "
            "or write a percent sign after each."
        )
    if purity.isna().all():
        raise InputError(f"{sheet.title} has a value for none of the samples {listing(samples)}.")
    if len(lacking := samples[purity.isna()]):
        log.warn(
            f"No purity was given for {counted(len(lacking), 'sample')}, which have no such bound: "
            f"{listing(lacking)}."
        )
    return purity
