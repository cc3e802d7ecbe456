"""A finished run, as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from deconv.io.table import Array
from deconv.messages import InputError, counted, listing
from deconv.quality import flags
from deconv.reference import Signature

OTHER = "Other"
COMPARTMENTS = ("Fibroblasts", "Endothelial", OTHER)  # What follows the leukocytes in a tumour.
POOR_FIT = 0.2
FEW_LEUKOCYTES = 0.01  # Of the RNA.
_HIDDEN = 0.05
_LOOSE_FIT = 0.75  # The median log error: 0.3 to 0.7 where single cells of all types are at hand.
_PER_SAMPLE = ("proportions", "diagnostics", "lower", "upper", "expression", "rna_shares")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Run:
    """The proportions, and what is needed to judge them.

    Attributes
    ----------
    proportions : DataFrame
        Samples by cell types. A row adds up to 1, or is NaN if the sample could not be fitted.
    diagnostics : DataFrame
        For each sample: ``status``, ``genes_used``, ``r``, ``log_r``, ``rmse``,
        ``optimality_score``, ``p_value``, the quality check's ``flags`` and measures, and what
        the method adds.
    genes : DataFrame
        For each gene of the signature: what it ``matched``, ``how``, in how many ``rows``, and
        whether it was ``used``.
    provenance : dict
        Versions, inputs, options, the ``meaning`` of the numbers, ``notes`` and ``warnings``.
    lower, upper : DataFrame or None
        The ends of the 95% intervals, laid out like the proportions.
    signature : Signature
        The signature as it was fitted: linear, and cut to the genes that were used.
    expression : DataFrame
        The samples as they were fitted, by those genes.
    rna_shares : DataFrame
        The fitted shares of RNA, before any RNA contents or lineages were applied.
    null : ndarray
        The sorted correlations of the permutations.
    """

    proportions: pd.DataFrame
    diagnostics: pd.DataFrame
    genes: pd.DataFrame
    provenance: dict[str, Any]
    lower: pd.DataFrame | None
    upper: pd.DataFrame | None
    signature: Signature
    expression: pd.DataFrame
    rna_shares: pd.DataFrame
    null: Array

    def __repr__(self) -> str:
        samples, types = self.proportions.shape
        meaning = self.provenance["meaning"]
        return f"Result for {counted(samples, 'sample')} by {types} columns: {meaning}"

    @property
    def is_whole_tumour(self) -> bool:
        """Whether the last three columns are `COMPARTMENTS`, and all the others leukocytes."""
        return bool(self.provenance["options"].get("tumour"))

    @property
    def absolute(self) -> pd.DataFrame | None:
        """The proportions times each sample's absolute score, if one was asked for."""
        scores = self.diagnostics.get("absolute_score")
        return None if scores is None else self.proportions.mul(scores, axis=0)


def added_columns(options: Mapping[str, Any]) -> list[str]:
    """Return the cell types that a run with some options reports beyond the signature's."""
    return list(COMPARTMENTS) if options.get("tumour") else [OTHER] * options["other"]


def lineage_sums(shares: pd.DataFrame, lineages: Mapping[str, str]) -> pd.DataFrame:
    """Sum the columns of each lineage. A type without one stays as it is."""
    return shares.T.groupby(lambda name: lineages.get(name, name), sort=False).sum(min_count=1).T


def lineage_doubts(doubts: Mapping[str, str], lineages: Mapping[str, str]) -> dict[str, str]:
    """Return why each lineage is in doubt, if all of its types are."""
    sound = {lineage for name, lineage in lineages.items() if name not in doubts}
    found: dict[str, str] = {}
    for name, reason in doubts.items():
        if (lineage := lineages.get(name, name)) not in sound:
            found.setdefault(lineage, reason)
    return found


def fits_poorly(diagnostics: pd.DataFrame) -> pd.Series:
    """Flag fits that are little better than those of shuffled genes."""
    return (diagnostics["log_r"] < POOR_FIT) | (diagnostics["p_value"] > 0.05)


def has_few_leukocytes(diagnostics: pd.DataFrame) -> pd.Series:
    """Flag tumours whose immune split has little to rest on. A failed library is not cold."""
    has_failed = flags.has_failed(flags.stored(diagnostics))
    return (_column(diagnostics, "leukocyte_rna") < FEW_LEUKOCYTES) & ~has_failed


def _holds_unknown_cells(result: Run) -> pd.Series:
    """Flag loose fits to single cells, whose many weak markers other cells express too."""
    misfit = _column(result.diagnostics, "misfit")
    is_closed = not added_columns(result.provenance["options"])
    return (misfit > _LOOSE_FIT) & (is_closed and result.signature.bulk_factors is not None)


def _column(diagnostics: pd.DataFrame, name: str) -> pd.Series:
    """Return a column that not every run has, or NaN."""
    return diagnostics.reindex(columns=[name])[name]


def in_order(shards: Sequence[Run]) -> list[Run]:
    """Sort the results of a run's shards, and refuse a set that is mixed or incomplete."""
    records = [dict(shard.provenance) for shard in shards]
    places = [record.pop("shard", [0, 0]) for record in records]
    expected = [[index, len(shards)] for index in range(len(shards))]
    if sorted(places) != expected or any(record != records[0] for record in records):
        raise InputError(
            "These are not the shards of one run and one method, each once: they are "
            f"{listing(f'{index + 1} of {count}' for index, count in places)}. Give all the files "
            "that `deconv shard fit` made from one split, with one version of deconv."
        )
    return [replace(shards[places.index(place)], provenance=records[0]) for place in expected]


def conclude(parts: Sequence[Run]) -> Run:
    """Join the results of a run's shards, or take its only one, and say what went wrong."""
    result = parts[0]
    if len(parts) > 1:
        names = [name for name in _PER_SAMPLE if getattr(result, name) is not None]
        filled = [part for part in parts if len(part.proportions)]
        result = replace(result, **{n: pd.concat([getattr(p, n) for p in filled]) for n in names})
    found = flags.flag(result.diagnostics, result.provenance)
    diagnostics = result.diagnostics.assign(flags=found)
    warnings = [*result.provenance["warnings"], *flags.warnings_of(found)]
    failed = diagnostics[diagnostics["status"] != "ok"]
    if len(failed):
        reasons = "; ".join(
            f"{listing(samples.index)}: {status}" for status, samples in failed.groupby("status")
        )
        message = f"{len(failed):,} of {counted(len(diagnostics), 'sample')} could not be fitted"
        if len(failed) == len(diagnostics) or result.provenance["options"]["strict"]:
            why = flags.warnings_of(found[failed.index])
            raise InputError(
                " ".join([f"{message} ({reasons}). Check those samples, or remove them.", *why])
            )
        warnings.append(f"{message}, and got NA ({reasons}).")
    poor = diagnostics.index[fits_poorly(diagnostics)]
    if len(poor):
        test = " or p above 0.05" if len(result.null) else ""
        cause = (
            "Their markers of leukocytes and stroma are unlike any mixture of the reference's, "
            "so rely neither on the compartments nor on the immune types."
            if result.is_whole_tumour
            else "They may hold few of the signature's cells, or come from a platform that it does "
            "not suit. Do not rely on their proportions."
        )
        warnings.append(
            f"Poor fit in {len(poor):,} of {counted(len(diagnostics), 'sample')} (log_r below "
            f"{POOR_FIT}{test}): {listing(poor)}. {cause}"
        )
    if len(loose := diagnostics.index[_holds_unknown_cells(result)]):
        warnings.append(
            f"In {listing(loose)} most genes are over twofold off their fit. Cells that the "
            "signature lacks do that, and pass for its types. For solid tumours, use --tumour with "
            "a signature of leukocytes, or build one from a tumour's cells with --malignant."
        )
    if len(cold := diagnostics.index[has_few_leukocytes(diagnostics)]):
        warnings.append(
            f"Almost no leukocytes in {len(cold):,} of {counted(len(diagnostics), 'sample')} "
            f"(under {FEW_LEUKOCYTES:.0%} of the RNA): {listing(cold)}. The ratios between "
            "immune types rest on too few leukocytes. A cell line, or a xenograft's human genes "
            "alone, has no leukocytes to find."
        )
    if len(hidden := diagnostics.index[_column(diagnostics, "leukocytes_in_other") > _HIDDEN]):
        warnings.append(
            f"In {listing(hidden)}, over {_HIDDEN:.0%} of the tumour is leukocytes that "
            f"{result.signature.name} has no type for. They are in {OTHER}, which is therefore no "
            "purity. Use --signature TME."
        )
    notes, calibrated = (
        result.provenance["notes"],
        result.provenance.get("calibrated_intervals", []),
    )
    if calibrated:
        notes = [
            *notes,
            "Intervals: the bootstrap's, widened by the error seen in measured samples.",
        ]
    if result.lower is not None and (plain := [c for c in result.lower if c not in calibrated]):
        is_chosen = result.provenance["options"].get("interval_kind") == "genes"
        warnings.append(
            f"The intervals{f' of {listing(plain, 3)}' * bool(calibrated)} come from resampling "
            f"genes alone{'' if is_chosen else ', since no calibration applies to this run'}. On "
            "real samples such intervals hold the truth far less often than 95%."
        )
    # Whichever shard came first, the columns stand in one order.
    first = ["status", "genes_used", "r", "log_r", "rmse", "optimality_score", "p_value"]
    diagnostics = diagnostics[first + sorted(set(diagnostics) - set(first))]
    return replace(
        result,
        diagnostics=diagnostics,
        provenance=result.provenance | {"notes": notes, "warnings": warnings},
    )
