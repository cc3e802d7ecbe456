"""Which of a tumour's lineages should not be trusted, and why."""

from itertools import compress

import pandas as pd

from deconv.engine.options import Options
from deconv.engine.tumour import (
    are_measured,
    marker_genes,
    markers_in,
    told_pools,
    typical_lineages,
)
from deconv.messages import Log, listing
from deconv.methods.tumour.lineages import LINEAGES, uncertainty
from deconv.reference import Signature
from deconv.reference.compartments import lineage_reference
from deconv.results.run import lineage_doubts

# From benchmarks/lineages.py. A test holds the first to a rho below 0.4 in the imaged tumours.
WEAK, UNCHECKED = ("B.cells", "NK.cells"), ("Plasma.cells", "Dendritic.cells", "Mast.cells")
_FEW_GENES = "too few of their markers were measured"
_REASONS = dict.fromkeys(WEAK, "they follow counted cells poorly")
_REASONS |= dict.fromkeys(UNCHECKED, "they have not been checked against counted cells")
_MOST_UNCERTAINTY = 2  # Times that with all genes: under a quarter of the information is left.


def doubtful_types(
    signature: Signature, expression: pd.DataFrame, options: Options, log: Log
) -> dict[str, str]:
    """Return the reported types that are in doubt, each with its reason, and tell of them."""
    reasons, pools = dict(_REASONS), told_pools(signature, options, log)
    if untold := _untold(expression, options):
        reasons |= dict.fromkeys(untold, _FEW_GENES)
        log.warn(
            f"The mixture's genes cannot tell {listing(untold, 11)}: {_FEW_GENES}. Their shares "
            "are in part a typical tumour's, so do not use them."
        )
    doubts = {
        name: reasons[own[0]]
        for position, name in enumerate(signature.cell_types)
        if {*(own := pools.lineages_of(position))} <= reasons.keys()
    }
    if options.by_lineage:
        doubts = lineage_doubts(doubts, signature.lineages or {})
    for reason in dict.fromkeys(_REASONS.values()):
        if names := [name for name in doubts if doubts[name] == reason]:
            log.note(f"Do not rely on {listing(names, 11)}: in tumours, {reason}.")
    return doubts


def _untold(expression: pd.DataFrame, options: Options) -> list[str]:
    measured = marker_genes(expression.columns, options)[are_measured(expression.to_numpy())]
    amounts = typical_lineages()
    here, at_best = (
        uncertainty(markers_in(genes), amounts) for genes in (measured, lineage_reference().index)
    )
    return list(compress(LINEAGES, here > _MOST_UNCERTAINTY * at_best))
