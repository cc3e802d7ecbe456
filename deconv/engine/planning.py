"""From a user's arguments to jobs, and on to finished runs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from deconv.engine.cohort import gene_bias, null_correlations
from deconv.engine.doubts import doubtful_types
from deconv.engine.job import Job
from deconv.engine.knowledge import adjusted, purities
from deconv.engine.options import Options
from deconv.engine.provenance import record
from deconv.engine.tumour import check_immune, check_tme, on_reference_scale
from deconv.io.kinds import MixtureLike
from deconv.messages import InputError, Log, listing
from deconv.methods.priors import check_consistent
from deconv.prepare.mixture import Preparation, prepare_mixture
from deconv.quality.measures import measure
from deconv.reference import Signature
from deconv.reference.catalogue import find_signature, table_digest
from deconv.reference.compartments import is_tme
from deconv.reference.protocol import check_remainder, in_one_protocol
from deconv.reference.signature import SignatureLike
from deconv.results.run import OTHER, Run, conclude

_LEAST_OF_TME = 0.1  # A small panel is told which lineages it lacks, and not refused.
_POINT_TO_ABSOLUTE = "To compare immune content between samples, use --absolute sig.score instead."


def fit_methods(
    mixture: MixtureLike, signature: SignatureLike, runs: Sequence[Options]
) -> list[Run]:
    """Read a mixture once, and fit it with each method."""
    return [conclude([job.fit()]) for job in plan(mixture, signature, runs)]


def plan(
    mixture: MixtureLike, given_signature: SignatureLike, runs: Sequence[Options]
) -> list[Job]:
    """Read and check everything, and decide all that depends on more than one sample.

    The runs differ only in their method. The first decides how the mixture is prepared.
    """
    log, options = Log(), runs[0]
    signature = adjusted(find_signature(given_signature, log), options, log)
    options = replace(options, fractions=_fractions(signature, options, log))
    if is_native := is_tme(table_digest(signature)):
        check_tme(list(runs), log)
        if options.min_overlap is None:
            options = replace(options, min_overlap=_LEAST_OF_TME)
    _check_scale(signature, options)
    if options.tumour:
        check_immune(signature, options)
    dropped = _dropped_genes(signature, options, log)
    given = {name: getattr(options, name) for name in Preparation._fields if name != "is_tme"}
    how = Preparation(**given, is_tme=is_native)
    prepared = prepare_mixture(mixture, signature.profiles, signature.units, dropped, how, log)
    if options.other:
        check_remainder(signature, prepared, "umi" in options.units, log)
    signature, prepared = in_one_protocol(signature, prepared, options.tumour, log)
    if options.tumour or is_native:
        prepared = on_reference_scale(prepared, options, dropped if is_native else set(), log)
    if options.other and not prepared.units.quantity.is_tpm:
        raise InputError(
            "--other and --purity need the mixture on the signature's scale: TPM, or counts or "
            "FPKM of the whole transcriptome. These values do not add up to a million. If they are "
            f"TPM of some genes only, pass --units tpm. {_POINT_TO_ABSOLUTE}"
        )

    per_sample = measure(prepared, options.workers)
    if prepared.baseline is not None:
        per_sample["baseline"] = prepared.baseline
    if options.purity is not None:
        per_sample["purity"] = purities(options.purity, per_sample.index, log)
    units = "tpm" if signature.units == "tpm" else "linear"
    in_use = replace(signature, profiles=prepared.profiles, units=units)
    if options.batch_correct:
        log.note("Batch correction makes each sample's result depend on the other samples.")
    if options.permutations:
        log.note("The p-values compare each sample with values drawn from all the samples.")
    shared = record(mixture, signature, prepared, options, log)
    if options.tumour or is_native:
        shared["doubtful_types"] = doubtful_types(in_use, prepared.expression, options, log)

    jobs = []
    for run in runs:
        run = replace(run, fractions=options.fractions, min_overlap=options.min_overlap)
        provenance = shared | {"options": run.described()}
        job = Job(
            in_use, prepared.expression, per_sample, np.zeros(0), prepared.genes, provenance, run
        )
        _check_priors(job)
        jobs.append(_fitted_to_cohort(job))
    return jobs


def _fitted_to_cohort(job: Job) -> Job:
    if job.options.batch_correct:
        bias = gene_bias(job.runner(), job.expression.to_numpy())
        job = replace(job, expression=job.expression / bias)
    if draws := job.options.permutations:
        job = replace(job, null=null_correlations(job.runner(), job.expression.to_numpy(), draws))
    return job


def _fractions(signature: Signature, options: Options, log: Log) -> str:
    if options.tumour:  # The compartments have RNA contents of their own.
        if options.fractions != "rna" and signature.rna_content is None:
            log.note(f"{signature.name} has no RNA contents, so a lineage's types are of one size.")
        return options.fractions or "cells"
    if options.fractions == "cells" and signature.rna_content is None:
        raise InputError(
            f"Shares of cells need the RNA content of each cell type, and {signature.name} has "
            "none. Give a table of them with --rna-content FILE, or use --fractions rna."
        )
    by_default = signature.rna_content is not None and options.method != "cibersort"
    return options.fractions or (
        "cells" if by_default or options.rna_content is not None else "rna"
    )


def _check_scale(signature: Signature, options: Options) -> None:
    if options.other and signature.units != "tpm":
        raise InputError(
            f"--other and --purity need a signature on the mixture's scale, and {signature.name} "
            "is not known to be in TPM, so no remainder can be measured. Use TIL10, or "
            "--signature-units tpm if yours is per million transcripts. " + _POINT_TO_ABSOLUTE
        )
    if options.other and OTHER in signature.cell_types:
        raise InputError(f"--other adds a column {OTHER!r}, so rename the signature's own.")


def _dropped_genes(signature: Signature, options: Options, log: Log) -> set[str]:
    lists = options.drop_genes
    if lists is None:
        usual = ["noisy_in_rnaseq"] + ["high_in_tumours", "weak_markers"] * options.other
        resolve = options.gene_matching == "resolve"
        lists = [name for name in usual if name in signature.gene_lists and resolve]
    dropped = set()
    for name in lists:
        if name not in {"none", *signature.gene_lists, *signature.profiles.index}:
            raise InputError(
                f"--drop-genes: {signature.name} has no gene and no list called {name!r}. Its "
                f"lists are {listing([*signature.gene_lists, 'none'])}."
            )
        dropped |= set(signature.gene_lists.get(name, [name])) & set(signature.profiles.index)
    if dropped:
        log.note(f"{len(dropped)} genes of {signature.name} were dropped: {listing(lists)}.")
    return dropped


def _check_priors(job: Job) -> None:
    tumour, names = job.options.tumour_type, job.columns(False) | job.columns(True)
    if tumour is not None and tumour not in names:
        raise InputError(f"--tumour-type must be one of {listing(names, 40)}, not {tumour!r}.")
    check_consistent(job.rules())
    if job.options.priors and "purity" in job.per_sample:
        # The purities that the priors allow form an interval, so its ends settle it.
        for sample in (job.per_sample["purity"].idxmin(), job.per_sample["purity"].idxmax()):
            check_consistent(job.rules(job.per_sample["purity"][sample]), f" in {sample!r}")
