"""A paragraph for a paper's methods section, and its references."""

from deconv.methods.ssvr import NU, C
from deconv.result import Result

_PAPER = "Klopfenstein and Vaiter, Linear Support Vector Regression with Linear Constraints"
_CIBERSORT = "Newman et al. (2015), Nature Methods 12:453"
_METHODS = {
    "ssvr": (
        "support vector regression constrained to non-negative shares, at a fitted scale and "
        "averaged over three gene weightings",
        [_PAPER],
    ),
    "cibersort": ("an independent implementation of the CIBERSORT algorithm", [_CIBERSORT]),
    "psvr": ("support vector regression on z-scores, projected onto the simplex", [_PAPER]),
    "sols": ("least squares on z-scores, constrained to the simplex", []),
    "nnls": ("non-negative least squares", []),
}
_STEPS = {
    "quantile_normalize": "Samples were quantile normalized first.",
    "batch_correct": "Half of each gene's mean log departure from a first fit was removed.",
    "cross_validate": "C and nu were chosen for each sample by five-fold cross-validation.",
    "purity": "Each sample's measured tumour purity constrained its fit.",
    "lineages": "Subtypes were summed into lineages.",
    "bootstrap": "95% intervals come from {} resamplings of the genes.",
    "permutations": "P-values come from {} permutations.",
}


def describe(result: Result) -> tuple[str, list[str]]:
    """Say what was done, with every option that changes the numbers."""
    record, about = result.provenance, result.signature.about
    options, signature = record["options"], record["signature"]
    method, references = _METHODS[options["method"]]
    if options["method"] == "ssvr" and not options["cross_validate"]:
        method += f" (C = {options['C'] or C:g}, nu = {options['nu'] or NU:g})"
    sentences = [
        f"Cell-type proportions were estimated with deconv {record['software']['deconv']}, by "
        f"{method}, on {result.genes['used'].sum():,} of the {signature['genes']:,} genes of the "
        f"signature {signature['name']}.",
        *(text.format(options[name]) for name, text in _STEPS.items() if options[name]),
    ]
    if options["priors"]:
        sentences.append(f"The fit was constrained by {'; '.join(options['priors'])}.")
    sentences.append(f"The results are {record['meaning']}.")
    if options["fractions"] == "cells" and "rna_content" in about:
        sentences.append(f"RNA per cell: {about['rna_content']}")
    cited = [*references, *filter(None, [about.get("citation")])]
    return " ".join(sentences), list(dict.fromkeys(cited))
