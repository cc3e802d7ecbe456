"""Which pure samples stand for which cell type: from a sample sheet, or CIBERSORT's class file."""

import numpy as np
import pandas as pd

from deconv.io.kinds import SheetLike
from deconv.io.side.cells import Rows, opened, read_sheet
from deconv.io.side.names import match_samples
from deconv.io.side.sheet import Sheet
from deconv.messages import InputError, Log, listing
from deconv.reference.building.markers import COMPARED, IGNORED, MEMBER

_CODES = {f"{code}{end}" for code in (IGNORED, MEMBER, COMPARED) for end in ("", ".0")}
_TYPE_COLUMN = r"^(celltype|class|type|group|label)"


def sample_roles(data: SheetLike, samples: pd.Index, groupby: str | None, log: Log) -> pd.DataFrame:
    """Return, for cell types by samples, whether each is a member, compared or ignored."""
    held = opened(data)
    rows = read_sheet(held, log)
    has_codes = len(rows) > 1 and all(cell in _CODES for row in rows[1:] for cell in row[1:])
    # A sheet's types may be numbered too, but its rows are samples.
    rows_are_samples = match_samples(samples, (row[0] for row in rows))
    if (
        has_codes
        and (len(rows[0]) == len(samples) + 1 or not rows_are_samples)
        and len(rows[0]) > 2
    ):
        return _from_classes(rows, samples, log)
    return _from_sheet(Sheet(held, samples, "The sample sheet", log), groupby, log)


def _from_classes(rows: Rows, samples: pd.Index, log: Log) -> pd.DataFrame:
    has_header = not rows[0][0] or not _CODES.issuperset(rows[0][1:])
    header, rows = (rows[0][1:], rows[1:]) if has_header else ([], rows)
    codes = np.array([row[1:] for row in rows], float).astype(int)
    roles = pd.DataFrame(codes, [row[0] for row in rows])
    if len(repeated := roles.index[roles.index.duplicated()]):
        raise InputError(f"In the class file, {listing(repeated)} need one row each.")
    if len(set(header)) == len(header) and match_samples(samples, header):
        sheet = Sheet(roles.set_axis(header, axis=1).T, samples, "The class file", log)
        roles = sheet.numbers(sheet.columns).T
        _name_untyped(samples[roles.isna().all().to_numpy()], log)
        roles = roles.fillna(IGNORED).astype(int).set_axis(range(len(samples)), axis=1)
    elif roles.shape[1] != len(samples):
        raise InputError(
            f"The class file has {roles.shape[1]} columns of codes, and there are {len(samples)} "
            "samples. It needs one for each, in their order."
        )
    elif header:
        log.warn(
            f"The class file's header ({listing(header, 3)}) does not name each of the samples "
            f"({listing(samples, 3)}), so its columns were taken to be in their order."
        )
    complete = (roles == MEMBER).any(axis=1) & (roles == COMPARED).any(axis=1)
    if len(wrong := roles.index[~complete]):
        raise InputError(f"In the class file, {listing(wrong)} need a 1 and a 2 in their row.")
    return roles


def _from_sheet(sheet: Sheet, groupby: str | None, log: Log) -> pd.DataFrame:
    if groupby is None:
        column = sheet.fitting(_TYPE_COLUMN, "Say with --groupby which holds the cell types.")
    else:
        column = sheet.named(groupby, "--groupby")
    own = sheet.labels(column)
    _name_untyped(own.index[own == ""], log)
    present = set(own) - {""}
    names = [
        name for name in dict.fromkeys([*sheet.table.get(column, ()), *own]) if name in present
    ]
    codes = [np.select([own == name, own == ""], [MEMBER, IGNORED], COMPARED) for name in names]
    return pd.DataFrame(codes, names)


def _name_untyped(samples: pd.Index, log: Log) -> None:
    if len(samples):
        log.warn(f"The samples {listing(samples)} have no cell type, and were left out.")
