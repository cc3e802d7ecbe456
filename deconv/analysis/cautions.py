"""Repeat a stored run's doubts to whoever draws conclusions from it. A plain table holds none."""

import pandas as pd

from deconv.messages import Log, listing
from deconv.quality.flags import warnings_of
from deconv.results.proportions import Proportions


def repeat_flags(proportions: Proportions, used: pd.Index, log: Log) -> None:
    """Warn of the flagged samples among those used."""
    if (flags := proportions.flags) is not None:
        log.take([], warnings_of(flags[flags.index.isin(used)]))


def doubt_findings(proportions: Proportions, q_values: pd.Series, log: Log) -> None:
    """Warn of findings in cell types that are not to be relied on."""
    reasons = pd.Series(proportions.provenance.get("doubtful_types", {}), dtype=object)
    found = reasons[reasons.index.isin(q_values.index[q_values < 0.05])]
    for reason, own in found.groupby(found, sort=False):
        log.warn(
            f"Confirm the finding in {listing(own.index, 11)} by other means: in tumours, {reason}."
        )
