"""Build a signature from bulk profiles of sorted cells."""

import numpy as np

from deconv.io.kinds import MixtureLike, SheetLike
from deconv.io.table import check_size
from deconv.messages import Log, issue
from deconv.prepare.profiles import linear_profiles
from deconv.reference.building.classes import sample_roles
from deconv.reference.building.markers import MEMBER, choose_markers
from deconv.reference.signature import MAX_CELL_TYPES, Signature


def build_bulk_signature(
    profiles: MixtureLike,
    samples: SheetLike,
    *,
    groupby: str | None = None,
    units: str = "auto",
    markers: int | None = None,
    name: str = "custom",
) -> Signature:
    """Build a signature from bulk profiles of pure samples.

    Parameters
    ----------
    profiles : path, DataFrame, AnnData, or a list of them
        The pure samples, read as a mixture is.
    samples : path, DataFrame or mapping
        A sheet of samples and their cell types, or CIBERSORT's class file.
    groupby : str, optional
        The sheet's column of cell types, if it has several that could be.
    units : str
        As for `deconv.deconvolve`.
    markers : int, optional
        The most genes per type. By default the number from 50 to 150 that gives the lowest
        condition number.
    name : str
        What summaries will call it.

    Returns
    -------
    Signature
        It has no RNA contents, so it gives shares of RNA.
    """
    log = Log()
    replicates, is_tpm = linear_profiles(profiles, units, log)
    roles = sample_roles(samples, replicates.columns, groupby, log)
    check_size("The table of samples", len(roles), MAX_CELL_TYPES, "cell types")
    # The median, since one impure replicate would put its contaminant into a mean.
    chosen, facts = choose_markers(replicates, roles, log, markers, average=np.median)
    description = f"{len(roles)} cell types, from {(roles == MEMBER).any().sum()} pure samples"
    about = {"description": description, **facts, "notes": log.notes}
    issue(log.warnings)
    return Signature(chosen, name, "tpm" if is_tpm else "linear", about=about)
