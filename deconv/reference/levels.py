"""Tell expression levels from the other things that users hand over as a signature."""

import re

import numpy as np
import pandas as pd

from deconv.messages import InputError, Log, listing

# What Seurat, scanpy, scran, limma, edgeR and DESeq2 call their statistics, alone or after a type.
_STATISTIC = re.compile(
    r"(^|_)(p_?val(ue)?s?|p_?adj(ust(ed)?)?|adj_p|q_?val(ue)?s?|fdr|lfc(se)?|log_?(2|10)?_?fc"
    r"|(log2?_?)?fold_?changes?|pct_([12]|in|out|nz)|(my)?auc|av[eg]_?expr|base_?mean|log_?cpm)($|_)"
    r"|^(scores?|stat|statistic|cluster|rank|top|power|avg_diff|(self|other)_(average|detected))$"
)
_REMEDY = (
    "A signature holds each gene's mean expression in each cell type. `deconv signatures build` "
    "makes one from single cells or pure samples."
)


def check_levels(name: str, profiles: pd.DataFrame, log: Log) -> None:
    """Refuse lists of markers and tables of their statistics, and doubt rescaled values."""
    statistics = [c for c in profiles if _STATISTIC.search(re.sub(r"\W+", "_", c.lower()))]
    if statistics:
        raise InputError(
            f"The columns {listing(statistics)} of {name} are statistics of a table of markers, "
            f"not expression levels in cell types. {_REMEDY}"
        )
    values = profiles.to_numpy()
    if not values.any():
        return
    if np.isin(values, (-1, 0, 1)).all():
        raise InputError(
            f"{name} holds only zeros and ones. They say which genes are markers, and are not "
            f"expression levels. {_REMEDY}"
        )
    expressed = values[values.any(axis=1)]
    doubts = {
        "has only a few different values in each cell type": (
            len(values) > 20 and profiles.nunique().max() <= 4
        ),
        "gives every gene the same largest value or sum": len(expressed) > 20
        and any(np.ptp(v) < 0.02 * v.max() for v in (expressed.max(axis=1), expressed.sum(axis=1))),
    }
    for doubt in filter(doubts.__getitem__, doubts):
        log.warn(
            f"{name} {doubt}, so these are scores and not expression levels, and the proportions "
            f"may be far off. {_REMEDY}"
        )
        break
