"""Line measured proportions up with estimated ones."""

from collections.abc import Callable, Mapping
from itertools import permutations

import pandas as pd

from deconv.io.kinds import SheetLike
from deconv.io.side.cells import read_sheet
from deconv.io.side.names import match_types, type_spelling
from deconv.io.side.sheet import Sheet
from deconv.io.side.values import without_missing
from deconv.messages import InputError, Log, counted, listing

_OTHER_DENOMINATOR = 0.15


class Truth:
    """Measured shares, and which of an estimate's cell types each column stands for."""

    def __init__(
        self,
        data: SheetLike,
        like: pd.DataFrame,
        lineages: Mapping[str, str],
        truth_map: SheetLike | None,
        renormalize: bool,
        log: Log,
    ) -> None:
        sheet = Sheet(data, like.index, "The truth", log)
        if lacking := [name for name in like.index if name not in sheet.matches]:
            log.warn(f"The truth lacks {counted(len(lacking), 'sample')}: {listing(lacking)}.")
        self.members = _members(sheet.columns, like.columns, lineages, truth_map, log)
        # Only the columns that are compared say whether these are shares, percent or counts.
        table = sheet.numbers(list(self.members)).set_axis(like.index).drop(index=lacking)
        self.renormalize = renormalize
        if (table < 0).any(axis=None) or ((table > 100).any(axis=None) and not renormalize):
            raise InputError(
                "The truth must hold shares from 0 to 1, or percent. For cell counts, pass "
                "--renormalize."
            )
        if 1.01 < table.max(axis=None) <= 100:
            log.note("The truth has values above 1, and was read as percent.")
            table = table / 100
        self.shares = self._normalized(table)
        measured, estimated = (t.sum(axis=1).mean() for t in (self.shares, self.grouped(like)))
        if abs(measured - estimated) > _OTHER_DENOMINATOR:
            log.warn(
                f"The compared cell types add up to {measured:.2f} in the truth and "
                f"{estimated:.2f} in the estimate. If they are shares of different wholes, pass "
                "--renormalize."
            )

    def grouped(self, proportions: pd.DataFrame) -> pd.DataFrame:
        """Sum an estimate into the truth's columns, with NaN where nothing was measured."""
        rows = proportions.loc[self.shares.index]
        sums = {name: rows[types].sum(axis=1, skipna=False) for name, types in self.members.items()}
        return self._normalized(pd.DataFrame(sums).where(self.shares.notna()))

    def _normalized(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.div(table.sum(axis=1).replace(0, 1), axis=0) if self.renormalize else table


def _members(
    measured: list[str],
    types: pd.Index,
    lineages: Mapping[str, str],
    truth_map: SheetLike | None,
    log: Log,
) -> dict[str, list[str]]:
    def meant_by(name: str) -> list[str]:
        """Try the cell types, then the lineages, and only then other spellings of either."""
        readings = (
            [t for t in types if spelling(names.get(t, t)) == spelling(name)]
            for spelling in (str, type_spelling)
            for names in ({}, lineages)
        )
        found = next(filter(None, readings), [])
        return found if len({lineages.get(t, t) for t in found}) == 1 else []

    members = {name: meant_by(name) for name in measured}
    if truth_map is not None:
        pairs = _mapped(truth_map, meant_by, types, measured, log)
        for column in dict.fromkeys(column for _, column in pairs):
            named = {t for name, own in pairs if own == column for t in meant_by(name)}
            members[column] = [t for t in types if t in named]
    unmatched = [name for name, found in members.items() if not found]
    advice = "Give a table of cell types and the truth's columns with --truth-map FILE."
    if len(unmatched) == len(members):
        raise InputError(f"The truth's {listing(measured)} are none of {listing(types)}. {advice}")
    if unmatched:
        log.warn(
            f"The truth's {listing(unmatched)} match no cell type, and were left out. {advice}"
        )
    return {name: found for name, found in members.items() if found}


def _mapped(
    truth_map: SheetLike,
    meant_by: Callable[[str], list[str]],
    types: pd.Index,
    measured: list[str],
    log: Log,
) -> list[tuple[str, str]]:
    """Return pairs of a cell type and a column of the truth, from the columns that hold them."""
    rows = pd.DataFrame(read_sheet(truth_map, log)).apply(without_missing)
    if rows.shape[1] < 2:
        raise InputError("--truth-map needs two columns: cell types, and the truth's names.")

    def column_of(name: str) -> str:
        found = match_types([name], measured).get(name, [])
        return found[0] if name and len(found) == 1 else ""

    is_type, is_column = rows.map(lambda name: bool(meant_by(name))), rows.map(column_of) != ""
    i, j = max(permutations(rows, 2), key=lambda p: (is_type[p[0]] & is_column[p[1]]).sum())
    used = (rows[j] != "") & ((rows.index > 0) | is_type[i])
    if unknown := [*rows[i][used & ~is_type[i]], *rows[j][used & ~is_column[j]]]:
        raise InputError(
            f"--truth-map names {listing(unknown)}. One of its columns must hold cell types "
            f"({listing(types)}), and another the truth's columns ({listing(measured)})."
        )
    return list(zip(rows[i][used], map(column_of, rows[j][used])))
