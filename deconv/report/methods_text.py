"""A paragraph for a paper's methods section, and its references."""

from importlib import import_module

from deconv.engine.options import DECLARED
from deconv.methods import METHODS
from deconv.reference import protocol
from deconv.reference.compartments import CITATION, fits_lineages, is_tme, predates_lineages
from deconv.results.run import Run

_LINEAGES = "a robust least-squares fit to the logarithms of markers of leukocytes in tumours"


def describe(result: Run) -> tuple[str, list[str]]:
    """Say what was done, with every option that changes the numbers."""
    record, about = result.provenance, result.signature.about
    options, signature = record["options"], record["signature"]
    entry = METHODS[options["method"]]
    method = entry.summary
    is_from_cells = result.signature.bulk_factors is not None
    if options["method"] == "ssvr" and is_from_cells and not options["other"]:
        method = "support vector regression constrained to non-negative shares, on relative errors"
    if "C" in entry.takes and not options["cross_validate"]:
        usual = import_module(f"deconv.methods.{entry.module}")
        method += f" (C = {options['C'] or usual.C:g}, nu = {options['nu'] or usual.NU:g})"
    genes = (
        f"on {result.genes['used'].sum():,} of the {signature['genes']:,} genes of the signature "
        f"{signature['name']}"
    )
    how, citation = f"by {method}, {genes}", entry.citation
    if fits_lineages(record) and not predates_lineages(record):
        if is_tme(signature["sha256"]):
            how, citation = (
                f"by {_LINEAGES}, {genes}",
                METHODS["ssvr"].citation if options["tumour"] else None,
            )
        else:
            if options["method"] == "ssvr" and not options["cross_validate"]:
                method = "support vector regression constrained to the lineages' totals"
            how = f"for lineages by {_LINEAGES}, and within a lineage by {method}, {genes}"
    sentences = [
        f"Cell-type proportions were estimated with deconv {record['software']['deconv']}, {how}."
    ]
    for name, declared in DECLARED.items():
        if declared.reported and (value := options.get(name)):
            text = "; ".join(value) if isinstance(value, list) else value
            sentences.append(declared.reported.format(text))
    if record.get("calibrated_intervals"):
        sentences.append("The intervals were widened by an error calibrated on measured samples.")
    sentences += [note for note in record["notes"] if note.startswith(protocol.NOTE)]
    sentences.append(f"The results are {record['meaning']}.")
    if options["fractions"] == "cells" and "rna_content" in about:
        sentences.append(f"RNA per cell: {about['rna_content']}")
    cited = filter(None, [citation, about.get("citation"), CITATION * result.is_whole_tumour])
    return " ".join(sentences), list(dict.fromkeys(cited))
