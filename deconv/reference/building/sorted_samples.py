"""Build a signature from bulk profiles of sorted cells."""

import numpy as np
import pandas as pd

from deconv.io import read_sheet
from deconv.io.columns import plain
from deconv.io.kinds import MixtureLike, SheetLike
from deconv.io.table import check_size
from deconv.messages import InputError, Log, issue, listing
from deconv.prepare.profiles import linear_profiles
from deconv.reference.building.markers import COMPARED, IGNORED, MEMBER, choose_markers
from deconv.reference.signature import MAX_CELL_TYPES, Signature

_TYPE_COLUMNS = ("celltype", "class", "type", "group", "label")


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
    sheet, names = read_sheet(samples, log), replicates.columns
    is_class_file = all(cell in ("0", "1", "2") for row in sheet for cell in row[1:])
    roles = (
        _from_classes(sheet, names) if is_class_file else _from_sheet(sheet, names, groupby, log)
    )
    check_size("The table of samples", len(roles), MAX_CELL_TYPES, "cell types")
    # The median, since one impure replicate would put its contaminant into a mean.
    chosen, facts = choose_markers(replicates, roles, log, markers, average=np.median)
    description = f"{len(roles)} cell types, from {(roles == MEMBER).any().sum()} pure samples"
    about = {"description": description, **facts, "notes": log.notes}
    issue(log.warnings)
    return Signature(chosen, name, "tpm" if is_tpm else "linear", about=about)


def _from_classes(sheet: list[list[str]], samples: pd.Index) -> pd.DataFrame:
    roles = pd.DataFrame([row[1:] for row in sheet], [row[0] for row in sheet]).astype(int)
    if roles.shape[1] != len(samples):
        raise InputError(
            f"The class file has {roles.shape[1]} columns of codes, and there are {len(samples)} "
            "samples. It needs one for each, in their order."
        )
    complete = (roles == MEMBER).any(axis=1) & (roles == COMPARED).any(axis=1)
    if len(wrong := roles.index[~complete | roles.index.duplicated()]):
        raise InputError(
            f"In the class file, {listing(wrong)} need one row, with a 1 and a 2 in it."
        )
    return roles


def _from_sheet(
    sheet: list[list[str]], samples: pd.Index, groupby: str | None, log: Log
) -> pd.DataFrame:
    table = pd.DataFrame(sheet)
    key = table.isin(list(samples)).sum().idxmax()
    if not table[key].isin(samples).any():
        raise InputError(f"The sample sheet names none of the samples {listing(samples)}.")
    others = {j: header for j, header in enumerate(sheet[0]) if j != key}
    named = [j for j, header in others.items() if plain(header) in _TYPE_COLUMNS]
    if groupby is not None or len(others) == 1:
        named = [j for j, header in others.items() if groupby in (None, header)]
    if len(named) != 1:
        raise InputError(
            f"Say with --groupby which of {listing(others.values(), 20)} holds the cell types."
        )
    pairs = table.loc[table[key].isin(samples) & (table[named[0]] != ""), [key, named[0]]]
    types = pairs.drop_duplicates().set_index(key)[named[0]]
    if types.index.has_duplicates:
        raise InputError(
            f"The sheet gives {listing(types.index[types.index.duplicated()])} two types."
        )
    if len(absent := table[key][1:][~table[key][1:].isin(samples)]):
        log.warn(f"The sheet's samples {listing(absent)} have no profile.")
    if len(unnamed := samples.difference(types.index)):
        log.warn(f"The samples {listing(unnamed)} have no cell type, and were left out.")
    own, names = types.reindex(samples), types.unique()
    codes = [np.select([own == name, own.isna()], [MEMBER, IGNORED], COMPARED) for name in names]
    return pd.DataFrame(codes, names)
