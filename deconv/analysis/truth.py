"""Line measured proportions up with estimated ones."""

from collections.abc import Mapping

import pandas as pd

from deconv.io import read_frame, read_sheet
from deconv.io.columns import plain
from deconv.io.kinds import SheetLike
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
        table = _on_samples(read_frame(data, log), like.index, log)
        self.members = _members(table.columns, like.columns, lineages, truth_map, log)
        self.renormalize = renormalize
        if (table < 0).any(axis=None) or ((table > 100).any(axis=None) and not renormalize):
            raise InputError(
                "The truth must hold shares from 0 to 1, or percent. For cell counts, pass "
                "--renormalize."
            )
        if 1.01 < table.max(axis=None) <= 100:
            log.note("The truth has values above 1, and was read as percent.")
            table = table / 100
        self.shares = self._normalized(table[list(self.members)])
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


def _on_samples(table: pd.DataFrame, samples: pd.Index, log: Log) -> pd.DataFrame:
    if samples.isin(table.columns).sum() > samples.isin(table.index).sum():
        table = table.T
    for names in (table.index, table.columns):
        if names.has_duplicates:
            raise InputError(f"The truth repeats {listing(names[names.duplicated()])}. Keep one.")
    known = samples.isin(table.index)
    if not known.any():
        raise InputError(
            f"The truth has none of the samples {listing(samples, 3)}: its own are "
            f"{listing(table.index, 3)}. Give them the same names."
        )
    if not known.all():
        lacking = samples[~known]
        log.warn(f"The truth lacks {counted(len(lacking), 'sample')}: {listing(lacking)}.")
    return table.loc[samples[known]]


def _members(
    measured: pd.Index,
    types: pd.Index,
    lineages: Mapping[str, str],
    truth_map: SheetLike | None,
    log: Log,
) -> dict[str, list[str]]:
    def meant_by(name: str) -> list[str]:
        """Try the cell types, then the lineages, and only then other spellings of either."""
        readings = (
            [t for t in types if spelling(names.get(t, t)) == spelling(name)]
            for spelling in (str, plain)
            for names in ({}, lineages)
        )
        found = next(filter(None, readings), [])
        return found if len({lineages.get(t, t) for t in found}) == 1 else []

    members = {name: meant_by(name) for name in measured}
    if truth_map is not None:
        header, *pairs = (row[:2] for row in read_sheet(truth_map, log))
        pairs = [pair for pair in [header] * bool(meant_by(header[0])) + pairs if pair[1]]
        if unknown := [t for t, _ in pairs if not meant_by(t)] + [
            column for _, column in pairs if column not in measured
        ]:
            raise InputError(
                f"--truth-map names {listing(unknown)}. Its first column must hold cell types "
                f"({listing(types)}), and its second the truth's columns ({listing(measured)})."
            )
        for column in {column for _, column in pairs}:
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
