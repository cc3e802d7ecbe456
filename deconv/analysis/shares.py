"""What the tests of groups and of survival take from a table of proportions."""

import pandas as pd

from deconv.messages import Log, counted, listing
from deconv.results.proportions import Proportions

PSEUDO_SHARE = 0.001  # No fit tells a smaller share from none, so a zero is no further off.
SAME = 1e-7  # The solver's own noise.


def fitted_values(proportions: Proportions, log: Log, in_ratios: bool = False) -> pd.DataFrame:
    """Return the shares, or the scores if there are any, of the samples that have them."""
    given = proportions.table if proportions.scores is None else proportions.scores
    if proportions.scores is not None and in_ratios:
        log.warn(
            "Log-ratios are the same for scores as for shares: a sample's total is not tested."
        )
    elif proportions.scores is not None and not proportions.meaning:
        log.warn(
            "The rows of proportions do not add up to 1. They were tested as they are, which is "
            "right for absolute scores, or for some of a run's columns."
        )
    is_fitted = (proportions.table if in_ratios else given).notna().all(axis=1)
    if len(failed := given.index[~is_fitted]):
        log.warn(
            f"{counted(len(failed), 'sample')} with no proportions left out: {listing(failed)}."
        )
    return given[is_fitted]
