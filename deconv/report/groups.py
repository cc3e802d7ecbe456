"""The report's section on groups of samples."""

from functools import partial
from typing import NamedTuple

import pandas as pd

from deconv import pl
from deconv.analysis.groups.comparison import compare, in_words
from deconv.analysis.study import Study
from deconv.io.kinds import CellsLike, SheetLike
from deconv.messages import Log
from deconv.pl.data import MOST_GROUPS
from deconv.report.pictures import Picture, picture
from deconv.results.proportions import read_proportions
from deconv.results.run import Run


class Section(NamedTuple):
    """What `deconv groups` would say and draw."""

    column: str
    sentences: list[str]
    boxes: Picture | None
    table: pd.DataFrame
    in_percent: bool
    log: Log


def groups_section(result: Run, metadata: SheetLike | CellsLike, study: Study) -> Section:
    """Test the run's own columns, so that the page agrees with the command."""
    proportions = read_proportions(result, log := Log())._replace(flags=None)  # They stand above.
    found = compare(proportions, metadata, study, log)
    table, groups, are_shares = found.table, found.groups, proportions.scores is None
    boxes = None
    if are_shares and groups.dtype == "category" and groups.nunique() <= MOST_GROUPS:
        width = min(4 + len(table) * (0.2 + 0.1 * groups.nunique()), 11)
        boxes = picture(partial(pl.boxes, found.compared, groups, tests=table), width, 5.4)
    ordered = table.sort_values("p_value", kind="stable").set_index("cell_type")
    return Section(str(groups.name), in_words(found), boxes, ordered, are_shares, log)
