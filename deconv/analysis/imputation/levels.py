"""From a mixture and its proportions to tables of expression."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from deconv.analysis.discoveries import q_values
from deconv.analysis.imputation.design import estimable, shares_for
from deconv.analysis.imputation.regression import Levels, Regression
from deconv.io.kinds import CellsLike, MixtureLike, SheetLike
from deconv.io.side.groups import groups_in, read_metadata
from deconv.io.table import Array
from deconv.messages import InputError, Log, counted, listing, progress_bar
from deconv.prepare.profiles import open_profiles
from deconv.results.proportions import Proportions

_MOST_THREADS = 4  # More would wait for the reader, and each holds its blocks in memory.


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
    notes : list of str
        How the input was read, and the units.
    """

    expression: pd.DataFrame
    standard_errors: pd.DataFrame
    differences: pd.DataFrame | None
    notes: list[str]


def impute(
    mixture: MixtureLike,
    proportions: Proportions,
    log: Log,
    *,
    metadata: SheetLike | CellsLike | None,
    groupby: str | None,
    levels: Sequence[object] | None,
    units: str | Sequence[str],
    layer: str | None,
    progress: bool,
) -> Imputation:
    """Do what `deconv.impute` describes."""
    if metadata is None and (groupby is not None or levels is not None):
        raise InputError("--groupby and --levels refer to a table of samples. Add --metadata FILE.")
    profiles = open_profiles(mixture, units, log, layer, progress)
    shares = shares_for(profiles.samples, profiles.matrix.table.name, proportions, log)
    groups = {} if metadata is None else _two_groups(shares, metadata, groupby, levels, log)
    cohorts = [shares, *groups.values()]
    known = [estimable(shares, log)]
    known += [estimable(own, log, f" in the group {name!r}") for name, own in groups.items()]

    models = [Regression(own.to_numpy()) for own in cohorts]
    columns = [pd.Index(profiles.samples).get_indexer(own.index) for own in cohorts]

    def fit(block: Array) -> list[Levels]:
        return [model.fit(block.take(own, axis=1)) for model, own in zip(models, columns)]

    fits = []
    with progress_bar("Imputing", len(profiles.genes), "gene", progress) as bar:
        for own in _in_threads(fit, profiles.gene_blocks()):
            fits.append(own)
            bar.update(len(own[0].means))
    found = np.where(np.array(known)[:, None, None], np.concatenate(fits, axis=2), np.nan)

    genes = pd.Index(profiles.genes, name="gene")
    means, errors = (pd.DataFrame(values, genes, shares.columns) for values in found[0])
    if len(lacking := genes[means.isna().all(axis=1)]):
        log.warn(f"{counted(len(lacking), 'gene')} with too few values got NA: {listing(lacking)}.")
    log.note(
        f"Imputed {counted(len(genes), 'gene')} from {counted(len(shares), 'sample')}. A value is "
        "what a pure sample of the type would show, in the units above."
    )
    if (unsure := (errors > means).sum().sum() / max(means.count().sum(), 1)) > 0.1:
        log.warn(
            f"{unsure:.0%} of the values are smaller than their standard errors, and say little. "
            "Read each beside its error, which --errors FILE writes."
        )
    differences = None
    if groups:
        fitted = {name: Levels(*own) for name, own in zip(groups, found[1:])}
        spare = min(len(own) - (own.max() > 0).sum() for own in groups.values())
        differences = _differences(fitted, spare, genes, shares.columns)
    return Imputation(means, errors, differences, log.notes)


def _in_threads(
    fit: Callable[[Array], list[Levels]], blocks: Iterable[Array]
) -> Iterator[list[Levels]]:
    """Fit blocks in their order, and read only as far ahead as there are threads."""
    from joblib import Parallel, cpu_count, delayed
    from threadpoolctl import threadpool_limits

    threads = Parallel(min(cpu_count(), _MOST_THREADS), "threading", "generator", batch_size=1)
    with threadpool_limits(1):
        yield from threads(map(delayed(fit), blocks))


def _two_groups(
    shares: pd.DataFrame,
    metadata: SheetLike | CellsLike,
    groupby: str | None,
    levels: Sequence[object] | None,
    log: Log,
) -> dict[str, pd.DataFrame]:
    sheet = read_metadata(shares.index, metadata, log)
    chosen = None if levels is None else list(map(str, levels))
    labels = groups_in(sheet, sheet.named(groupby, "--groupby"), chosen)
    if len(names := labels.cat.categories) != 2:
        raise InputError(
            f"A difference needs two groups, and {labels.name!r} has {listing(names, 10)}. Choose "
            "two with --levels."
        )
    groups = {name: shares[(labels == name).to_numpy()] for name in names}
    sizes = (f"{name!r} ({len(groups[name]):,})" for name in names[::-1])
    log.note(f"The differences are {' minus '.join(sizes)}.")
    return groups


def _differences(
    groups: dict[str, Levels], spare: int, genes: pd.Index, types: pd.Index
) -> pd.DataFrame:
    from scipy import special  # Every use from Python imports this module.

    first, second = groups.values()
    difference, error = second.means - first.means, np.hypot(first.errors, second.errors)
    p = 2 * special.stdtr(spare, -np.abs(difference) / np.where(error > 0, error, np.nan))
    columns = {f"mean_{name}": own.means for name, own in groups.items()}
    columns |= {"difference": difference, "standard_error": error, "p_value": p}
    columns["q_value"] = np.apply_along_axis(q_values, 0, p)
    names = {"gene": genes.repeat(len(types)), "cell_type": np.tile(types, len(genes))}
    return pd.DataFrame(names | {name: values.ravel() for name, values in columns.items()})
