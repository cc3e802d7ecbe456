"""A paragraph for a paper's methods section, and its references."""

from importlib import import_module

from deconv.engine.options import DECLARED
from deconv.methods import METHODS
from deconv.reference import protocol
from deconv.reference.compartments import CITATION
from deconv.results.run import Run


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
    sentences = [
        f"Cell-type proportions were estimated with deconv {record['software']['deconv']}, by "
        f"{method}, on {result.genes['used'].sum():,} of the {signature['genes']:,} genes of the "
        f"signature {signature['name']}."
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
    cited = filter(None, [entry.citation, about.get("citation"), CITATION * result.is_whole_tumour])
    return " ".join(sentences), list(dict.fromkeys(cited))
