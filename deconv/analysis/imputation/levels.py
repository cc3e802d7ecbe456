"""From a mixture and its proportions to tables of expression."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from deconv.analysis.cautions import repeat_flags
from deconv.analysis.discoveries import q_values
from deconv.analysis.imputation.design import Cohort, cohort_of, estimable, shares_for
from deconv.analysis.imputation.differences import Comparison, Differences
from deconv.analysis.imputation.recorded import units_for
from deconv.analysis.imputation.regression import Levels, Regression
from deconv.analysis.imputation.scale import sizes_of
from deconv.analysis.study import Study
from deconv.io.kinds import CellsLike, MixtureLike, SheetLike
from deconv.io.table import Array, in_threads
from deconv.messages import Log, counted, listing, progress_bar
from deconv.prepare.profiles import open_profiles
from deconv.results.proportions import ProportionsLike, read_proportions


class Imputation(NamedTuple):
    """Each cell type's mean expression.

    Attributes
    ----------
    expression : DataFrame
        Genes by cell types: what a pure sample of each would show. NaN for a type that cannot be
        estimated, and for a gene that most samples lack.
    standard_errors : DataFrame
        Laid out alike. They take the proportions as exact.
    differences : DataFrame or None
        With groups, for each ``gene`` and ``cell_type``: its mean in each group, the second minus
        the first as ``difference``, and that one's ``standard_error``, ``p_value`` and ``q_value``.
        The last two are NaN for a type that is too rare to test.
    notes : list of str
        How the input was read, and the units.
    """

    expression: pd.DataFrame
    standard_errors: pd.DataFrame
    differences: pd.DataFrame | None
    notes: list[str]


def impute(
    mixture: MixtureLike,
    proportions: ProportionsLike,
    log: Log,
    *,
    metadata: SheetLike | CellsLike | None,
    groupby: str | None,
    levels: Sequence[object] | None,
    units: str | Sequence[str],
    layer: str | None,
    progress: bool,
    patient: str | None = None,
    where: Sequence[str] | Mapping[str, object] = (),
) -> Imputation:
    """Do what `deconv.impute` describes."""
    study = Study(groupby=groupby, levels=levels, patient=patient, where=where)
    read = read_proportions(proportions, log)
    units = units_for(mixture, layer, units, read.provenance, log)
    profiles = open_profiles(mixture, units, log, layer, progress)
    shares, names_in_run = shares_for(profiles.samples, profiles.matrix.table.name, read, log)
    cohort = cohort_of(shares, metadata, study, log)
    repeat_flags(read, pd.Index(names_in_run[cohort.samples.index]), log)
    is_known = estimable(cohort.shares, log, cohort.unit)
    model = Regression(cohort.shares.to_numpy())
    groups = None if cohort.groups is None else _Groups(cohort, cohort.groups, log)
    columns = pd.Index(profiles.samples).get_indexer(cohort.samples.index)
    sizes = sizes_of(profiles, cohort.samples, cohort.sample_groups, log)

    def fit(block: Array) -> tuple[Levels, Differences | None]:
        values = cohort.by_subject(block.take(columns, axis=1) / sizes)
        return model.fit(values), groups.fit(values) if groups else None

    from joblib import cpu_count
    from threadpoolctl import threadpool_limits

    fits, compared = [], []
    with (
        progress_bar("Imputing", len(profiles.genes), "gene", progress) as bar,
        threadpool_limits(1),
    ):
        for own, differences in in_threads(fit, profiles.gene_blocks(), cpu_count()):
            fits.append(own)
            compared += [differences] if differences else []
            bar.update(len(own.means))
    found = np.where(is_known, np.concatenate(fits, axis=1), np.nan)

    genes = pd.Index(profiles.genes, name="gene")
    means, errors = (pd.DataFrame(values, genes, shares.columns) for values in found)
    if len(lacking := genes[means.isna().all(axis=1)]):
        log.warn(f"{counted(len(lacking), 'gene')} with too few values got NA: {listing(lacking)}.")
    log.note(
        f"Imputed {counted(len(genes), 'gene')} from {counted(len(columns), 'sample')}. A value is "
        "what a pure sample of the type would show, in the units above."
    )
    if (unsure := (errors > means).sum().sum() / max(means.count().sum(), 1)) > 0.1:
        log.warn(
            f"{unsure:.0%} of the values are smaller than their standard errors, and say little. "
            "Read each beside its error, which --errors FILE writes."
        )
    table = groups.table(Differences(*np.concatenate(compared, axis=1)), genes) if groups else None
    return Imputation(means, errors, table, log.notes)


class _Groups:
    """The two groups, and which cell types can be compared between them."""

    def __init__(self, cohort: Cohort, labels: pd.Series, log: Log) -> None:
        self.names, self.types = labels.cat.categories, cohort.shares.columns
        self.members = np.flatnonzero(labels.notna())
        shares, labels = cohort.shares.iloc[self.members], labels.iloc[self.members]
        self.are_known = [
            estimable(shares[labels == name], log, cohort.unit, name) for name in self.names
        ]
        self.model = Comparison(shares.to_numpy(), (labels == self.names[1]).to_numpy())
        self.are_compared = self.are_known[0] & self.are_known[1]
        self.are_tested = self.are_compared & ~self.model.rest_on_few()
        if len(untested := self.types[self.are_compared & ~self.are_tested]):
            log.warn(
                f"{listing(untested, 30)}: too rare to test, so p is NA. A few {cohort.unit}s hold "
                "most of these cells, and would decide alone."
            )

    def fit(self, values: Array) -> Differences:
        return self.model.fit(values.take(self.members, axis=1), self.are_compared)

    def table(self, found: Differences, genes: pd.Index) -> pd.DataFrame:
        first, second = (np.where(*own, np.nan) for own in zip(self.are_known, found))
        p = np.where(self.are_tested, found.p_values, np.nan)
        columns = {f"mean_{name}": own for name, own in zip(self.names, (first, second))}
        columns["difference"] = second - first
        columns["standard_error"] = np.where(self.are_compared, found.errors, np.nan)
        columns |= {"p_value": p, "q_value": np.apply_along_axis(q_values, 0, p)}
        names = {"gene": genes.repeat(len(self.types))}
        names["cell_type"] = np.tile(self.types, len(genes))
        return pd.DataFrame(names | {name: values.ravel() for name, values in columns.items()})
