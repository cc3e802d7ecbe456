"""What a run on a tumour's lineages, or on the whole tumour, adds to the plan and the runner."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from deconv.engine.options import DECLARED, Options, flag
from deconv.io.spool import spans
from deconv.messages import InputError, Log, listing
from deconv.methods.base import shares_of
from deconv.methods.tumour.lineages import LINEAGES, Markers, usual_amounts
from deconv.methods.tumour.runner import LineageRunner, TumourRunner
from deconv.prepare.genes.nomenclature import nomenclature
from deconv.prepare.mixture import Mixture
from deconv.prepare.transcriptome import on_typical_scale
from deconv.reference import Signature
from deconv.reference.catalogue import named_metadata
from deconv.reference.compartments import compartment_reference, lineage_reference
from deconv.reference.lineages import Pools, not_leukocytes, pools_of
from deconv.results.run import COMPARTMENTS, OTHER
from deconv.solver.linalg import Array

# RNA per cell, where a CD8 T cell has 70. docs/method.md says how they were fitted.
CELL_SIZES = dict(zip(COMPARTMENTS, (295.0, 295.0, 217.0)))
_REFERENCE = (
    "first stage: "  # Sets the reference's genes apart from the signature's, in shards too.
)
_LEAST_SHARE_OF_GENES, _SAFE_SHARE_OF_GENES, _LEAST_SIGNATURE_GENES = 0.5, 0.75, 20


def check_tme(runs: list[Options], log: Log) -> None:
    """Refuse the options that TME's own fit cannot take, and name those that it does not need."""
    for options in runs:
        for name in filter(options.is_set, DECLARED["tumour"].clashes[0]):
            if name == "other":
                raise InputError("With TME, add --tumour for --purity, and in place of --other.")
            raise InputError(f"Leave out {flag(name)}: TME finds each sample's own scale.")
        idle = [flag(name) for name in ("C", "nu", "cross_validate") if options.is_set(name)]
        idle += ["--method"] * (options.tumour and options.method != "ssvr")
        if idle and (options.tumour or options.method == "ssvr"):
            log.warn(f"TME's lineages have a fit of their own: {' and '.join(idle)} did nothing.")


def check_immune(signature: Signature, options: Options) -> None:
    """Refuse a signature that cannot divide the leukocytes."""
    symbols = symbols_of(signature, options)
    if (known := symbols.isin(compartment_reference().index).sum()) < _LEAST_SIGNATURE_GENES:
        raise InputError(
            f"--tumour needs a signature of human protein-coding genes, and {signature.name} has "
            f"{known}. Name its rows by gene; for mouse genes, pass --orthologues."
        )
    foreign = {*not_leukocytes(signature, symbols), *COMPARTMENTS}
    if wrong := [name for name in signature.cell_types if name in foreign]:
        raise InputError(
            f"--tumour finds cancer cells and stroma itself, and shares the leukocytes out among "
            f"the signature's types. But {listing(wrong)} of {signature.name} are not leukocytes. "
            "Remove those columns, or leave out --tumour."
        )


def on_reference_scale(mixture: Mixture, options: Options, left_out: set[str], log: Log) -> Mixture:
    """Rescale the samples. For the whole tumour, add the reference's genes but those left out."""
    reference, symbols = compartment_reference(), symbols_of(mixture, options)
    known, added = symbols.isin(reference.index), reference.index[:0]
    if options.tumour:
        added = reference.index[reference["role"] != ""].union(lineage_reference().index)
        added = added.difference(left_out)
    wanted = symbols[known].append(added)
    values = on_typical_scale(mixture, reference["typical"], wanted, options.tumour)
    columns = mixture.profiles.index[known].append(_REFERENCE + added)
    expression = pd.DataFrame(values, mixture.expression.index, columns, copy=False)
    if options.tumour:
        _check_found(mixture, pd.Series(are_measured(values)[known.sum() :], added), log)
    if mixture.units.is_array:
        log.warn(
            "These look like an array's values, which have no scale. Each sample was "
            "given a typical tumour's values, in its own order. The shares are less sure than from "
            "RNA-seq: rely on how samples rank, more than on the levels."
        )
    if options.orthologues:
        log.warn("The markers for tumours are human, and have not been checked in mice.")
    genes = mixture.genes.assign(used=mixture.genes.index.isin(columns))
    return mixture._replace(expression=expression, profiles=mixture.profiles[known], genes=genes)


def are_measured(values: Array) -> np.ndarray:
    """Tell which genes have a value in some sample."""
    return np.asarray(~np.all([np.isnan(values[some]).all(axis=0) for some in spans(values)], 0))


def _check_found(mixture: Mixture, found: pd.Series, log: Log) -> None:
    roles = compartment_reference()["role"]
    found = found[roles[found.index] != ""]
    summary = f"{found.sum():,} of the {len(found):,} genes that tell the compartments apart"
    if found.groupby(roles).mean().min() < _LEAST_SHARE_OF_GENES:
        raise InputError(
            f"{mixture.matrix.table.name} has only {summary}. --tumour needs the whole "
            "transcriptome: give the table from before any genes were filtered out."
        )
    log.note(f"Whole tumour: matched {summary}.")
    if found.mean() < _SAFE_SHARE_OF_GENES and not mixture.units.is_array:
        log.warn(
            "If genes with low counts were filtered out, the leukocytes come out too high, by "
            "0.05 or more. --tumour is best run on the table from before that step."
        )


def told_pools(signature: Signature, options: Options, log: Log) -> Pools:
    """Find each type's lineages, and say what the user would not expect."""
    pools = pools_of(signature, symbols_of(signature, options))
    if guesses := [f"{name!r} for {lineage}" for name, lineage in pools.guessed.items()]:
        log.warn(
            f"Some names in {signature.name} tell no lineage, so their genes decided: "
            f"{', '.join(guesses)}. If that is wrong, put the lineage in the name."
        )
    for pool in dict.fromkeys(pools.of_type):
        types = np.flatnonzero(pools.of_type == pool)
        if len(own := pools.lineages_of(types[0])) > 1:
            names = signature.profiles.columns[types]
            log.note(f"The lineages {listing(own)} are counted together, under {listing(names)}.")
    if pools.without_type:
        log.note(
            f"{signature.name} has no type for {listing(pools.without_type, 11)}, so {OTHER} holds "
            "those cells too (leukocytes_in_other, in the diagnostics). --signature TME has them."
        )
    return pools


def lineage_runner(
    signature: Signature, columns: pd.Index, options: Options, **shared: Any
) -> LineageRunner:
    """Set up the fits, for samples with the columns that `on_reference_scale` gave them."""
    genes = marker_genes(columns, options)
    shared |= {"markers": markers_in(genes), "usual": shares_of(typical_lineages())}
    if not options.tumour:
        return LineageRunner(**shared)
    shared["X"] = np.pad(shared["X"], [(0, len(columns) - len(signature.profiles)), (0, 0)])
    pools = pools_of(signature, symbols_of(signature, options))
    return TumourRunner(
        **shared,
        reference=compartment_reference().reindex(genes).fillna({"role": ""}),
        pool_of_lineage=pools.of_lineage,
        pool_of_type=pools.of_type,
        sizes=_sizes(signature, pools, options),
    )


def marker_genes(columns: pd.Index, options: Options) -> pd.Index:
    """Return the reference's name for each column, or a blank if only the signature reads it."""
    if not options.tumour:
        return columns
    return columns.str.removeprefix(_REFERENCE).where(columns.str.startswith(_REFERENCE), "")


def markers_in(genes: pd.Index) -> Markers:
    """Return the lineages' reference for some genes, in which all others have no weight."""
    table = lineage_reference().reindex(genes).fillna({"floor": 1}).fillna(0)
    return Markers(*(table[own].to_numpy() for own in ([*LINEAGES], "floor", "weight")))


@cache
def typical_lineages() -> Array:
    """Return the amounts of the lineages in a typical tumour."""
    table = lineage_reference()
    return usual_amounts(markers_in(table.index), table["typical"].to_numpy())


def _sizes(signature: Signature, pools: Pools, options: Options) -> Array:
    """Return the RNA per cell. Only the user's own factors change it, so that signatures agree."""
    sizes = pd.Series(named_metadata("TME")["rna_content"] | CELL_SIZES)
    if options.fractions == "rna":
        return np.ones(len(sizes))
    if options.rna_content is not None and (factors := signature.rna_content):
        given = pd.Series(factors)[signature.cell_types].groupby(pools.of_type).mean()
        given = pd.Series(pools.of_lineage, LINEAGES).map(given).dropna()
        unit = (sizes[given.index] / given).median()
        sizes.update(unit * pd.concat([given, pd.Series(factors).reindex(COMPARTMENTS)]))
    return sizes.to_numpy()


def symbols_of(holder: Signature | Mixture, options: Options) -> pd.Index:
    """Return the current human symbols of a signature's genes."""
    identify = nomenclature("both" if options.orthologues else "human").identify
    return pd.Index([identify(gene).key for gene in holder.profiles.index])
