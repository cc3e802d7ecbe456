"""What a run on the whole tumour adds to the plan, and to the runner."""

from typing import Any

import numpy as np
import pandas as pd

from deconv.engine.options import Options
from deconv.io.spool import spans
from deconv.messages import InputError, Log, listing
from deconv.methods.tumour.compartments import COLUMNS, LEUKOCYTES, CellSize
from deconv.methods.tumour.runner import TumourRunner
from deconv.prepare.genes.nomenclature import nomenclature
from deconv.prepare.mixture import Mixture
from deconv.prepare.transcriptome import on_typical_scale
from deconv.reference import Signature
from deconv.reference.compartments import compartment_reference
from deconv.results.run import COMPARTMENTS

_FIRST_STAGE = "first stage: "  # Sets the reference's genes apart from the signature's.
_LEAST_SHARE_OF_GENES, _SAFE_SHARE_OF_GENES, _LEAST_SIGNATURE_GENES = 0.5, 0.75, 20
_CLEAR_LEAD = 0.1  # In rank correlation. Real leukocytes are mostly 0.2 to 0.8 on the other side.


def check_immune(signature: Signature, options: Options) -> None:
    """Refuse a signature that cannot split the leukocytes."""
    symbols = _symbols(signature.profiles.index, options)
    known = symbols.isin((reference := compartment_reference()).index)
    if known.sum() < _LEAST_SIGNATURE_GENES:
        raise InputError(
            f"--tumour needs a signature of human protein-coding genes, and {signature.name} has "
            f"{known.sum()}. Name its rows by gene; for mouse genes, pass --orthologues."
        )
    ours, theirs = reference.loc[symbols[known], [*COLUMNS, "noise"]], signature.profiles[known]
    with np.errstate(invalid="ignore", divide="ignore"):
        likeness = np.corrcoef(theirs.rank().T, ours.rank().T)[: theirs.shape[1], theirs.shape[1] :]
    immune, others = (part.max(axis=1) for part in np.hsplit(likeness, [len(LEUKOCYTES)]))
    foreign = {*theirs.columns[others > immune + _CLEAR_LEAD], *COMPARTMENTS}
    if wrong := [name for name in signature.cell_types if name in foreign]:
        raise InputError(
            f"--tumour finds cancer cells and stroma itself, and shares the leukocytes out among "
            f"the signature's types. But {listing(wrong)} of {signature.name} are not leukocytes. "
            "Remove those columns, or leave out --tumour."
        )


def with_first_stage(mixture: Mixture, options: Options, log: Log) -> Mixture:
    """Put the samples on the reference's scale, and add the genes of the first stage."""
    reference, symbols = compartment_reference(), _symbols(mixture.profiles.index, options)
    known, own = symbols.isin(reference.index), reference.index[reference["role"] != ""]
    values, is_array = on_typical_scale(mixture, reference["typical"], symbols[known].append(own))
    columns = mixture.profiles.index[known].append(_FIRST_STAGE + own)
    expression = pd.DataFrame(values, mixture.expression.index, columns, copy=False)

    absent = [np.isnan(values[some, known.sum() :]).all(axis=0) for some in spans(values)]
    found = ~np.all(absent, axis=0)
    summary = f"{found.sum():,} of the {len(own):,} genes that tell the compartments apart"
    if pd.Series(found, own).groupby(reference["role"]).mean().min() < _LEAST_SHARE_OF_GENES:
        raise InputError(
            f"{mixture.matrix.table.name} has only {summary}. --tumour needs the whole "
            "transcriptome: give the table from before any genes were filtered out."
        )
    log.note(f"Whole tumour: matched {summary}.")
    if found.mean() < _SAFE_SHARE_OF_GENES and not is_array:
        log.warn(
            "If genes with low counts were filtered out, the leukocytes come out too high, by "
            "0.05 or more. --tumour is best run on the table from before that step."
        )
    if is_array:
        log.warn(
            "These look like an array's values, which have no scale. Each sample was "
            "given a typical tumour's values, in its own order. The shares are less sure than from "
            "RNA-seq: rely on how samples rank, more than on the levels."
        )
    if options.orthologues:
        log.warn("The compartments' markers are human, and have not been checked in mice.")
    genes = mixture.genes.assign(used=mixture.genes.index.isin(columns))
    return mixture._replace(expression=expression, profiles=mixture.profiles[known], genes=genes)


def tumour_runner(
    signature: Signature, columns: pd.Index, options: Options, **shared: Any
) -> TumourRunner:
    """Set up both stages, for samples with the columns that `with_first_stage` gave them."""
    n_own = len(signature.profiles)
    first_stage = columns[n_own:].str.removeprefix(_FIRST_STAGE)
    symbols = _symbols(signature.profiles.index, options).append(first_stage)
    reference = compartment_reference().loc[symbols]
    shared["X"] = np.pad(shared["X"], [(0, len(first_stage)), (0, 0)])
    size = _cell_size(signature) if options.fractions == "cells" else None
    return TumourRunner(**shared, reference=reference, n_own=n_own, cell_size=size)


def _cell_size(signature: Signature) -> CellSize:
    """Take the user's RNA contents of the compartments, relative to their median leukocyte's."""
    if not (factors := signature.rna_content):
        return CellSize()
    unit = np.median([*LEUKOCYTES.values()]) / np.median([factors[t] for t in signature.cell_types])
    given = {name.lower(): unit * factors[name] for name in COMPARTMENTS if name in factors}
    return CellSize(**given)


def _symbols(genes: pd.Index, options: Options) -> pd.Index:
    identify = nomenclature("both" if options.orthologues else "human").identify
    return pd.Index([identify(gene).key for gene in genes])
