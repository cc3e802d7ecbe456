"""The report's section on survival."""

from functools import partial
from typing import NamedTuple

import pandas as pd

from deconv import pl
from deconv.analysis.study import Study
from deconv.analysis.survival.hazards import in_words, survival
from deconv.io.kinds import CellsLike, SheetLike
from deconv.messages import Log
from deconv.pl.outcomes import figure_size
from deconv.report.pictures import Picture, picture
from deconv.results.proportions import read_proportions
from deconv.results.run import Run


class Section(NamedTuple):
    """What `deconv survival` would say and draw."""

    column: str
    sentences: list[str]
    figure: Picture
    table: pd.DataFrame
    log: Log


def survival_section(result: Run, metadata: SheetLike | CellsLike, study: Study) -> Section:
    """Test the run's own columns, so that the page agrees with the command."""
    proportions = read_proportions(result, log := Log())._replace(flags=None)  # They stand above.
    found = survival(proportions, metadata, study, log)
    figure = picture(partial(pl.survival, found), *figure_size(len(found.table)))
    ordered = found.table.sort_values("p_value", kind="stable").set_index("cell_type")
    return Section(str(found.time.name), in_words(found), figure, ordered, log)
