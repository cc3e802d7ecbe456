"""Which samples are used, and which cell types they can tell apart."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from deconv.analysis.study import Study
from deconv.analysis.subjects import Subjects, subjects_of
from deconv.io.kinds import CellsLike, SheetLike
from deconv.io.side.groups import groups_in
from deconv.io.side.names import match_samples
from deconv.io.table import Array
from deconv.messages import InputError, Log, counted, listing
from deconv.results.proportions import Proportions

_SAMPLES_PER_TYPE, _LEAST_SAMPLES = 2, 10
# Of what the other types cannot explain of a type's shares: the norm, and its part of the whole.
# Below these an ordinary gene's error is many times its level, or the shares' own errors decide.
_LEAST_VARIATION, _LEAST_OWN_PART = 0.05, 0.05


class Cohort(NamedTuple):
    """The chosen samples, and the subjects that are fitted: their patients, or they themselves."""

    samples: pd.DataFrame  # Their shares.
    shares: pd.DataFrame  # Of the subjects.
    subjects: Subjects | None = None
    sample_groups: pd.Series | None = None
    groups: pd.Series | None = None  # Of the subjects. NaN for one in neither.

    @property
    def unit(self) -> str:
        """What a subject is called."""
        return "sample" if self.subjects is None or self.subjects.patients is None else "patient"

    def by_subject(self, values: Array) -> Array:
        """Average genes by samples as the shares were, which keeps the one a mix of the other."""
        if self.subjects is None:
            return values
        return np.asarray(self.subjects.mean(pd.DataFrame(values.T, self.samples.index))).T


def cohort_of(
    shares: pd.DataFrame, metadata: SheetLike | CellsLike | None, study: Study, log: Log
) -> Cohort:
    """Apply a study's design to the samples."""
    if metadata is None:
        if study != Study():
            raise InputError(
                "--groupby, --levels, --patient and --where refer to a table of samples. Add "
                "--metadata FILE."
            )
        return Cohort(shares, shares)
    subjects = subjects_of(shares.index, metadata, study, log)
    sheet, shares = subjects.sheet, shares.loc[list(subjects.sheet.names)]
    if (study.patient or study.where) and not (study.groupby or study.levels):
        return Cohort(shares, subjects.mean(shares), subjects)
    labels = groups_in(sheet, sheet.named(study.groupby, "--groupby"), study.levels)
    if len(names := labels.cat.categories) != 2:
        raise InputError(
            f"A difference needs two groups, and {labels.name!r} has {listing(names, 10)}. Choose "
            "two with --levels."
        )
    if subjects.patients is not None:  # Or a sample of neither group would join its patient's.
        labels = labels.dropna()
        shares = shares.loc[labels.index]
    advice = "`impute` has no paired test. Choose one sample of each patient, as with --where."
    groups = subjects.same(labels, advice)
    sizes = (f"{name!r} ({(groups == name).sum():,})" for name in names[::-1])
    log.note(f"The differences are {' minus '.join(sizes)}.")
    return Cohort(shares, subjects.mean(shares), subjects, labels, groups)


def shares_for(
    samples: list[str], source: str, proportions: Proportions, log: Log
) -> tuple[pd.DataFrame, pd.Series]:
    """Return shares of RNA for those of a mixture's samples that have any, and their own names."""
    shares = _of_rna(proportions, log).dropna()
    matches = {k: v[0] for k, v in match_samples(samples, shares.index).items() if len(v) == 1}
    if not matches:
        raise InputError(
            f"The proportions are of none of the samples in {source}, {listing(samples, 3)}: their "
            f"own are {listing(shares.index, 3)}. Give them the same names."
        )
    if renamed := [name for name, other in matches.items() if name != other]:
        log.note(
            f"{counted(len(renamed), 'sample')} matched in another spelling, such as "
            f"{renamed[0]!r} and {matches[renamed[0]]!r}."
        )
    if lacking := [name for name in samples if name not in matches]:
        log.warn(
            f"{counted(len(lacking), 'sample')} with no proportions left out: {listing(lacking)}."
        )
    if len(extra := shares.index.difference(list(matches.values()))):
        log.note(f"{source} lacks {counted(len(extra), 'sample')}: {listing(extra)}.")
    shares = shares.loc[list(matches.values())].set_axis(list(matches))
    return shares.div(shares.sum(axis=1), axis=0), pd.Series(matches)


def _of_rna(proportions: Proportions, log: Log) -> pd.DataFrame:
    meaning = proportions.meaning
    if meaning and "out of the whole" not in meaning:
        log.warn(
            f"The proportions are {meaning}. RNA from any other cells is credited to these types. "
            "For tumours, use the result of `deconv run --tumour`."
        )
    if proportions.rna is not None:
        log.note("The run's shares of RNA were used.")
        return proportions.rna
    if "shares of RNA" not in meaning:
        log.warn(
            "The proportions were taken for shares of RNA, of all that is in the samples. `deconv "
            "run` writes shares of cells by default, which distort the levels: give its result as "
            "h5ad, or run it with --fractions rna."
        )
    return proportions.table


def estimable(shares: pd.DataFrame, log: Log, unit: str, group: str | None = None) -> np.ndarray:
    """Flag the types that can be estimated, name the others, and refuse too few samples."""
    n_types = (shares.max() > 0).sum()
    # A group needs fewer, since it shares the levels with the other.
    needed = _SAMPLES_PER_TYPE * n_types if group is None else shares.shape[1] + 2
    where = "" if group is None else f" in the group {group!r}"
    if len(shares) < (least := max(needed, _LEAST_SAMPLES)):
        raise InputError(
            f"{counted(len(shares), unit)}{where} are too few: {n_types} cell types need at "
            f"least {least}, and many more for rare ones. Give more {unit}s, or fewer types, as "
            "`deconv run --lineages` does."
        )
    # The ridge keeps a trace of one type from hiding the others.
    gram = (shares.T @ shares).to_numpy() + 1e-4 * np.eye(shares.shape[1])
    whole, own = np.sqrt(np.diag(gram)), np.diag(np.linalg.inv(gram)) ** -0.5
    are_hidden = own < np.maximum(_LEAST_VARIATION, _LEAST_OWN_PART * whole)
    if are_hidden.all():
        raise InputError(
            f"The proportions{where} vary too little between samples to tell any cell type's "
            "expression from another's. Give samples whose make-up differs."
        )
    are_rare = whole < 4 * _LEAST_VARIATION
    reasons = {"too rare": are_rare, "too collinear with other types": ~are_rare}
    for reason, fits in reasons.items():
        if len(names := shares.columns[are_hidden & fits]):
            log.warn(
                f"{listing(names, 30)}: {reason}{where} to estimate, so NA. Sum types into "
                "lineages, or give more samples."
            )
    return np.asarray(~are_hidden)
