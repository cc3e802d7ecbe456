"""A side table, lined up with the samples or the cell types that it is about."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from functools import partial
from itertools import product
from pathlib import Path
from typing import Self

import pandas as pd

from deconv.io.columns import are_serial, counts_rows, heads_names, is_made_up, plain
from deconv.io.containers.frames import OWN_NAMES, as_text
from deconv.io.kinds import CellsLike, SheetLike, is_path
from deconv.io.side.cells import Rows, opened, read_sheet
from deconv.io.side.names import Matches, match_samples, match_types
from deconv.io.side.values import as_numbers, holds_numbers, without_missing
from deconv.io.source import Source
from deconv.io.text.numbers import MISSING, looks_numeric
from deconv.messages import InputError, Log, counted, listing

Matcher = Callable[[Iterable[str], Iterable[str]], Matches]


class Sheet:
    """What a table says about some names, whichever column or line holds them, in any order.

    ``title``, such as "The table of purities", opens its messages. ``by_patient`` says that it
    holds facts about patients, which are true of all their samples, and not measurements.
    """

    def __init__(
        self,
        data: SheetLike | CellsLike | Source,
        names: Iterable[str],
        title: str,
        log: Log,
        *,
        of_types: bool = False,
        by_patient: bool = False,
    ) -> None:
        self.names, self.log = pd.Index(list(names), dtype=object), log
        self.title = f"{title} ({Path(data).name})" if is_path(data) else title
        self.noun = "cell type" if of_types else "sample"
        held = opened(data)
        factors = held.select_dtypes("category") if isinstance(held, pd.DataFrame) else {}
        self.categories = {
            str(name): [level.strip() for level in as_text(cells.cat.categories)]
            for name, cells in factors.items()
        }
        match = match_types if of_types else partial(match_samples, by_patient=by_patient)
        rows = read_sheet(held, log, keep_hashed=True)
        self.table = self._keyed(rows, match, _has_own_names(held, self.names))
        self.matches = match(self.names, self.table.index)
        self._report()

    @property
    def columns(self) -> list[str]:
        """The names of the columns, apart from the one that names the rows."""
        return list(self.table.columns)

    def only(self, names: Iterable[str]) -> Self:
        """Return the sheet for some of its names."""
        part = copy(self)
        part.names = pd.Index(list(names), dtype=object)
        part.matches = {name: self.matches[name] for name in part.names if name in self.matches}
        return part

    def named(self, name: str | None, flag: str) -> str:
        """Return the column that the user asked for, or the only one."""
        if len(self.columns) == 1 and (name is None or self.columns == [""]):
            return self.columns[0]
        asked, every = "" if name is None else str(name), [*self.columns, self.table.index.name]
        found = [c for c in every if c == asked] or [c for c in every if plain(c) == plain(asked)]
        if len(found) == 1 and asked:
            return str(found[0])
        found = found or [c for c in self.columns if plain(c.rpartition(" (")[0]) == plain(asked)]
        problem = f"has {len(found) or 'no'} columns called {asked!r}" if asked else "is not clear"
        raise InputError(
            f"{self.title} {problem.replace('no columns', 'no column')}. Say with {flag} which of "
            f"{listing(_closest_first(self.columns, asked), 20)} is meant."
        )

    def fitting(self, pattern: str, remedy: str, numeric: bool = False) -> str:
        """Return the column whose name is or ends in a pattern, or else the only likely one."""
        able = [c for c, cells in self.table.items() if not numeric or holds_numbers(cells)]
        whole = [c for c in self.columns if re.fullmatch(pattern, plain(c))]
        partly = [c for c in able if re.search(f"({pattern})$", plain(c))]
        found = whole or partly or able or self.columns
        if len(found) != 1:
            raise InputError(f"{self.title} has the columns {listing(found, 20)}. {remedy}")
        if len(self.columns) > 1:
            self.log.note(f"{self.title} has several columns, and {found[0]!r} was read.")
        return found[0]

    def labels(self, column: str) -> pd.Series:
        """Return each name's text in a column, which is blank if it has none."""
        cells = self.table[column] if column in self.columns else self.table.index.to_series()
        said: dict[str, set[str]] = defaultdict(set)
        for name, cell in without_missing(cells).items():
            said[name] |= {cell} - {""}
        used = [name for names in self.matches.values() for name in names]
        if repeated := [name for name in used if len(said[name]) > 1]:
            raise InputError(
                f"{self.title} lists {listing(dict.fromkeys(repeated))} more than once, with "
                f"different values ({listing(sorted(said[repeated[0]]))}). Keep one row of each."
            )
        values = {own: set().union(*map(said.__getitem__, n)) for own, n in self.matches.items()}
        if unsure := [name for name, own in values.items() if len(own) > 1]:
            self.log.warn(
                f"{self.title} has several rows that could be {listing(unsure)}, such as "
                f"{listing(self.matches[unsure[0]])}. They disagree, so none was used."
            )
        sure = {name: own.pop() for name, own in values.items() if len(own) == 1}
        return pd.Series([sure.get(name, "") for name in self.names], self.names, object, column)

    def numbers(self, columns: Sequence[str]) -> pd.DataFrame:
        """Return each name's numbers in some columns that share a unit, or NaN."""
        return as_numbers(pd.concat(map(self.labels, columns), axis=1), self.title)

    def _keyed(self, rows: Rows, match: Matcher, has_own_names: bool) -> pd.DataFrame:
        """Index the table by the column, or else the header, that holds most of the names."""

        def merit(cells: Sequence[str]) -> tuple[float, int, bool]:
            # Samples may be numbered, and then row numbers and ages match some by chance.
            trust = _share_distinct(cells)
            if counts_rows(cells[0], cells[1:]):
                trust = 0.5 * ("0" not in cells or "0" in self.names)
            found = len(match(self.names, cells))
            return found * trust, len(set(cells) & set(self.names)), heads_names(cells[0])

        columns: list[Sequence[str]] = list(zip(*rows))
        merits = list(map(merit, columns[:1] if has_own_names else columns))
        if len(columns) < 2 or len(rows) < 2 - bool(max(merits)[0]):
            raise InputError(f"{self.title} needs a column of names and one of values, with rows.")
        if merit(rows[0])[0] > max(merits)[0]:
            columns, merits = list(rows), [merit(rows[0])]
        if not max(merits)[0]:
            own = max(columns, key=lambda c: (heads_names(c[0]), not _is_index(c), len(set(c))))
            raise InputError(
                f"{self.title} has none of the {self.noun}s {listing(self.names, 3)}: its own are "
                f"{listing(own[1:], 3)}. Give them the same names."
            )
        position = merits.index(max(merits))
        key = columns[position]
        # Of several header lines, the one that heads the names has the columns' names too.
        top = next((i for i, cell in enumerate(key[:3]) if heads_names(cell)), 0)
        top += key[top + 1 : top + 2] == key[top : top + 1]  # A merged cell heads two lines.
        if not match(self.names, key[: top + 1]):
            columns = [cells[top:] for cells in columns]
        key = columns.pop(position)
        self._refuse_rivals(key, [] if has_own_names else columns, match)
        if position and key[0]:
            self.log.note(f"{self.title}: the {self.noun}s' names were read from {key[0]!r}.")
        columns = [cells for cells in columns if not _is_index(cells)] or columns
        if match(self.names, key[:1]) or _starts_with_values(key, columns):
            key, columns = ["", *key], [["", *cells] for cells in columns]
        index = pd.Index(key[1:], object, name=key[0])
        table = pd.DataFrame(dict(enumerate(cells[1:] for cells in columns)), index, dtype=object)
        return table.set_axis(_numbered([c[0] for c in columns]), axis=1).apply(without_missing)

    def _refuse_rivals(
        self, key: Sequence[str], others: list[Sequence[str]], match: Matcher
    ) -> None:
        """Stop if a second column could name the rows too, and gives a name another row."""
        ours = match(self.names, key)
        for cells in others:
            if counts_rows(cells[0], cells[1:]) or not (theirs := match(self.names, cells[1:])):
                continue
            possible = min(len(self.names), len(set(cells[1:]).difference(MISSING)))
            if 2 * len(theirs) * _share_distinct(cells[1:]) <= possible:
                continue
            rows = set(zip(key, cells))
            for name in (name for name in theirs if name in ours):
                if rows.isdisjoint(product(ours[name], theirs[name])):
                    raise InputError(
                        f"{self.title}: both {key[0]!r} and {cells[0]!r} could hold the "
                        f"{self.noun}s' names, and they give {name!r} different rows. Delete the "
                        "one that does not, or put a letter such as P before each of its cells."
                    )

    def _report(self) -> None:
        if loose := [(own, names[0]) for own, names in self.matches.items() if names != [own]]:
            self.log.note(
                f"{self.title} has other names for {counted(len(loose), self.noun)}: "
                f"{loose[0][1]!r} was taken for {loose[0][0]!r}"
                + ", and so on" * (len(loose) > 1)
                + "."
            )
        used = {name for names in self.matches.values() for name in names}
        if unused := [n for n in self.table.index.unique() if n not in used and n[:1] != "#"]:
            # A sheet may well cover a larger study, but a spare row beside a gap may be a slip.
            is_harmless = self.noun == "sample" and len(self.matches) == self.names.nunique()
            (self.log.note if is_harmless else self.log.warn)(
                f"{self.title} has {counted(len(unused), 'unused row')}, for no {self.noun} of "
                f"this run: {listing(unused)}."
            )


def _has_own_names(held: pd.DataFrame | Source, names: pd.Index) -> bool:
    """Tell an experiment's table of these very samples. No column overrules its row names."""
    if not (isinstance(held, pd.DataFrame) and held.attrs.get(OWN_NAMES)):
        return False
    own = set(as_text(held.index))
    # AnnData counts nameless rows from 0, which says nothing of samples numbered from 1.
    return own.issuperset(names) and ("0" not in own or "0" in names)


def _share_distinct(cells: Sequence[str]) -> float:
    filled = [cell for cell in cells if cell not in MISSING]
    return len(set(filled)) / max(len(filled), 1)


def _is_index(cells: Sequence[str]) -> bool:
    """Tell a column that says nothing about its rows, such as row numbers after sorting."""
    return is_made_up(cells[0]) and are_serial(cells[1:])


def _numbered(names: list[str]) -> list[str]:
    """Give every copy of a repeated name a number, so that none is taken unasked."""
    copies = Counter(names)
    return [f"{n} ({names[: j + 1].count(n)})" if copies[n] > 1 else n for j, n in enumerate(names)]


def _starts_with_values(key: Sequence[str], columns: list[Sequence[str]]) -> bool:
    """Tell a first row that is no header, though its name is not one of those wanted."""
    if not key[0] or heads_names(key[0]) or len(columns) > 1:
        return False
    return looks_numeric(columns[0][0]) or columns[0][0] in columns[0][1:]


def _closest_first(names: list[str], asked: str) -> list[str]:
    return sorted(names, key=lambda name: plain(asked) not in plain(name))
