"""What users call. Each function checks its arguments, runs the engine, and issues warnings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from deconv.analysis.comparison import Comparison, side_by_side
from deconv.analysis.imputation import levels as imputation
from deconv.analysis.imputation.levels import Imputation
from deconv.analysis.study import Study
from deconv.engine.options import COMPARED_METHODS, Options
from deconv.engine.planning import fit_methods
from deconv.export.files import SUFFIXES, check_study, result_writer
from deconv.io.kinds import CellsLike, FilePath, MixtureLike, SheetLike
from deconv.io.write import check_outputs, write_files
from deconv.messages import Log, issue
from deconv.reference.signature import SignatureLike
from deconv.results.proportions import ProportionsLike, read_proportions
from deconv.results.run import Run
from deconv.results.stored import read_run


class Result(Run):  # noqa: D101 (the attributes are documented once)
    __doc__ = Run.__doc__

    def write(
        self,
        path: FilePath,
        *,
        metadata: SheetLike | CellsLike | None = None,
        groupby: str | None = None,
        **design: Any,
    ) -> None:
        """Write the result, in the format that the name's ending asks for.

        Parameters
        ----------
        path : str or Path
            ``.tsv``, ``.csv``, ``.parquet`` and ``.xlsx`` get the proportions (or the absolute
            scores, if asked for). ``.h5ad`` gets everything, for `deconv.read_result`. ``.html``
            gets the report.
        metadata, groupby : optional
            As for `compare_groups`. The report then shows the groups' boxes and tests.
        **design
            The other arguments of `compare_groups`. With ``time`` and ``event``, the report also
            shows what `survival` finds.
        """
        study = Study(groupby=groupby, **design)
        check_outputs([path], [source["name"] for source in self.provenance["mixture"]], SUFFIXES)
        check_study(Path(path).suffix.lower() == ".html", metadata, study)
        write = result_writer(self, Path(path), metadata=metadata, study=study)
        write_files({Path(path): write})


def deconvolve(
    mixture: MixtureLike,
    signature: SignatureLike = "TIL10",
    *,
    method: str = "ssvr",
    tumour: bool = False,
    fractions: str | None = None,
    rna_content: SheetLike | None = None,
    lineages: SheetLike | bool | None = False,
    units: str | Sequence[str] = "auto",
    signature_units: str | None = None,
    layer: str | None = None,
    gene_matching: str = "resolve",
    gene_map: SheetLike | None = None,
    orthologues: bool = False,
    drop_genes: Sequence[str] | None = None,
    min_overlap: float | None = None,
    quantile_normalize: bool = False,
    batch_correct: bool = False,
    other: bool = False,
    absolute: str | None = None,
    priors: Sequence[str] = (),
    purity: SheetLike | None = None,
    tumour_type: str | None = None,
    bootstrap: int = 0,
    interval_kind: str = "calibrated",
    permutations: int = 0,
    cross_validate: bool = False,
    C: float | None = None,
    nu: float | None = None,
    solver: str = "gsmo",
    seed: int = 0,
    threads: int | None = None,
    strict: bool = False,
    progress: bool = False,
) -> Result:
    """Estimate the proportions of cell types in bulk samples.

    Parameters
    ----------
    mixture : path, DataFrame, AnnData, a list of them, or a mapping
        A DataFrame is genes by samples, and an AnnData samples by genes. A list is joined by gene,
        and so is a mapping from each sample's name to its own file.
    signature : str, path, DataFrame or Signature
        ``"TME"`` (a tumour's own lineages), ``"TIL10"``, ``"LM22"``, a name that you added, or a
        table of genes by cell types.
    method : {"ssvr", "cibersort", "psvr", "sols", "nnls", "simplex"}
        How to fit.
    tumour : bool
        Give shares of the whole tumour: the signature's types, which divide TME's lineages, then
        ``"Fibroblasts"``, ``"Endothelial"`` and ``"Other"`` (cancer cells and normal epithelium).
        Needs the whole transcriptome.
    fractions : {"cells", "rna"}, optional
        Shares of what. By default cells, if the signature has RNA contents and the method is not
        ``cibersort``.
    rna_content : path, mapping or Series, optional
        RNA per cell for each cell type, in place of the signature's. May include ``"Other"``,
        and with ``tumour`` also ``"Fibroblasts"`` and ``"Endothelial"``.
    lineages : bool, path or mapping
        Report the sums of subtypes: the signature's own lineages, or those given.
    units : str or list of str
        ``"auto"``, ``"linear"``, ``"tpm"``, ``"fpkm"``, ``"counts"``, ``"umi"`` (counts that need
        no length correction), ``"log2"``, ``"log2p1"``, ``"ln"``, ``"log1p"``, ``"log10"`` or
        ``"log10p1"``. A quantity and a logarithm may both be given, as in ``"counts,log2p1"``.
    signature_units : str, optional
        ``"linear"``, ``"tpm"`` or one of the logarithms, for a signature that does not say.
    layer : str, optional
        The layer of an AnnData to read in place of ``X``, or the assay of an R object.
    gene_matching : {"resolve", "exact"}
        Whether to match through ids, previous symbols and aliases, or only identical names.
    gene_map : path, DataFrame or mapping, optional
        From probe or transcript ids to genes.
    orthologues : bool
        Match mouse and human genes through their orthologues.
    drop_genes : list of str, optional
        Genes of the signature, or names of its gene lists, to leave out. By default TIL10 drops
        ``"noisy_in_rnaseq"``, and with ``other`` also ``"high_in_tumours"``.
    min_overlap : float, optional
        Refuse a mixture with less than this share of the signature's genes. By default 0.2, and
        for TME 0.1.
    quantile_normalize : bool
        Give all samples one distribution first. Uses the cohort.
    batch_correct : bool
        Remove half of each gene's mean departure from the fit, and fit again. Uses the cohort.
    other : bool
        Add a column ``"Other"`` for all that the signature lacks. Needs TPM on both sides.
    absolute : {"sig.score", "no.sumto1"}, optional
        Also give scores that can be compared between samples: see `Result.absolute`.
    priors : list of str
        What is known of the proportions, such as ``"Tregs <= 0.5 * T.cells.CD4"``.
    purity : path, mapping or Series, optional
        Each sample's share of cancer cells. It is the least that ``"Other"`` may be.
    tumour_type : str, optional
        The signature's column for cancer cells, which is then fixed at the purity instead.
    bootstrap : int
        The number of resamplings of the genes, for 95% intervals.
    interval_kind : {"calibrated", "genes"}
        Whether to widen those by the error that was seen in measured samples, where a calibration
        applies. ``provenance["calibrated_intervals"]`` lists the columns for which one did.
    permutations : int
        The number of random samples, for p-values. Uses the cohort.
    cross_validate : bool
        Choose ``C`` and ``nu`` for each sample by five-fold cross-validation over its genes.
    C, nu : float, optional
        The settings of ``ssvr``, by default 10 and 0.9, or of ``simplex``, 1 and 0.5.
    solver : {"gsmo", "libsvm"}
        For ``cibersort`` and ``psvr``: libsvm gives the original's digits, slowly.
    seed : int
        For the bootstrap and the permutations.
    threads : int, optional
        By default one per core, up to 16. The result does not depend on it.
    strict : bool
        Raise if any sample cannot be fitted, where otherwise it gets a row of NaN.
    progress : bool
        Show a progress bar on standard error when the work is long.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If the input cannot be used. Reasons for doubt are issued as `DeconvWarning`.
    """
    options = Options(
        method=method, tumour=tumour, interval_kind=interval_kind,
        fractions=fractions, rna_content=rna_content, lineages=lineages, units=units,
        signature_units=signature_units, layer=layer, gene_matching=gene_matching,
        gene_map=gene_map, orthologues=orthologues, drop_genes=drop_genes, min_overlap=min_overlap,
        quantile_normalize=quantile_normalize, batch_correct=batch_correct, other=other,
        absolute=absolute, priors=priors, purity=purity, tumour_type=tumour_type,
        bootstrap=bootstrap, permutations=permutations, cross_validate=cross_validate, C=C, nu=nu,
        solver=solver, seed=seed, threads=threads, strict=strict, progress=progress,
    )  # fmt: skip
    [run] = fit_methods(mixture, signature, [options])
    issue(run.provenance["warnings"])
    return Result(**vars(run))


def compare(
    mixture: MixtureLike,
    signature: SignatureLike = "TIL10",
    *,
    methods: Sequence[str] = COMPARED_METHODS,
    truth: SheetLike | None = None,
    truth_map: SheetLike | None = None,
    renormalize: bool = False,
    **options: Any,
) -> Comparison[Result]:
    """Run several methods on one mixture.

    Parameters
    ----------
    mixture, signature
        As for `deconvolve`.
    methods : list of str
        By default ``ssvr``, ``cibersort``, ``psvr``, ``sols`` and ``nnls``.
        They all report the ``fractions`` that the first one does.
    truth : path or DataFrame, optional
        Measured shares, samples by cell types or lineages.
    truth_map : path or mapping, optional
        From cell types or lineages to the truth's columns. Those that share a column are summed.
    renormalize : bool
        Make both sides add up to 1 over the compared columns first.
    **options
        Those of `deconvolve`. Each reaches the methods that can take it.

    Returns
    -------
    Comparison
    """
    methods = [methods] if isinstance(methods, str) else methods
    runs, log = fit_methods(mixture, signature, Options.for_methods(methods, options)), Log()
    comparison = side_by_side(
        [Result(**vars(run)) for run in runs], log, truth, truth_map, renormalize
    )
    issue(log.warnings)
    return comparison


def compare_groups(
    proportions: ProportionsLike,
    metadata: SheetLike | CellsLike,
    groupby: str | None = None,
    *,
    levels: Sequence[object] | None = None,
    paired_by: str | None = None,
    adjust_for: Sequence[str] = (),
    log_ratios: bool = False,
    factor: Sequence[str] = (),
    patient: str | None = None,
    where: Sequence[str] | Mapping[str, object] = (),
) -> pd.DataFrame:
    """Test which cell types differ between groups of samples.

    Two groups get the Mann-Whitney test, more get Kruskal-Wallis, and a column of numbers gets
    Spearman's correlation. All tests are two-sided.

    Parameters
    ----------
    proportions : Result, DataFrame, AnnData or path
        Anything that a run gives or writes.
    metadata : path, DataFrame, Series, mapping or AnnData
        Sample information, with the samples' names in its index or in any column.
    groupby : str, optional
        The column to compare by, if there are several.
    levels : list, optional
        The groups to compare, with the reference first. Numbers then count as groups. An item
        such as ``"CR+PR"``, or a list, merges labels.
    paired_by : str, optional
        The column that joins samples, such as the patient, for Wilcoxon's test or Friedman's.
    adjust_for : list of str
        Columns to hold equal, such as the batch, in a linear model on centred log-ratios.
    log_ratios : bool
        Test each type's centred log-ratio, and not its share.
    factor : list of str
        Columns to hold equal whose numbers are codes for levels.
    patient : str, optional
        The column of patients. Each one's samples are averaged, and the patients are tested.
    where : str, list of str or mapping
        Use only the samples that meet conditions such as ``"visit=baseline"``.

    Returns
    -------
    DataFrame
        For each ``cell_type``: its median in each group, the ``effect`` with the ``lower`` and
        ``upper`` ends of its 95% interval, ``p_value``, Benjamini and Hochberg's ``q_value``, the
        group in which it is ``highest``, the ``n`` samples, the ``test``, and what the effect is a
        ``measure`` of. ``attrs["notes"]`` says how the tables were read.
    """
    from deconv.analysis.groups import comparison  # SciPy's tests are slow to import.

    log = Log()
    study = Study(
        groupby=groupby, levels=levels, paired_by=paired_by, adjust_for=adjust_for,
        log_ratios=log_ratios, factor=factor, patient=patient, where=where,
    )  # fmt: skip
    table = comparison.compare(read_proportions(proportions, log), metadata, study, log).table
    table.attrs["notes"] = log.notes
    issue(log.warnings)
    return table


def survival(
    proportions: ProportionsLike,
    metadata: SheetLike | CellsLike,
    *,
    time: str,
    event: str,
    adjust_for: Sequence[str] = (),
    factor: Sequence[str] = (),
    patient: str | None = None,
    where: Sequence[str] | Mapping[str, object] = (),
) -> pd.DataFrame:
    """Test which cell types go with survival, by Cox's model on log2(share + 0.001).

    Parameters
    ----------
    proportions, metadata
        As for `compare_groups`.
    time : str
        The column of times to the event, or to the end of follow-up.
    event : str
        The column that says whether it happened. ``"status=relapse"`` names the value that does.
    adjust_for, factor, patient, where
        As for `compare_groups`.

    Returns
    -------
    DataFrame
        For each ``cell_type``: the ``hazard_ratio`` for a doubling of its share, with the ``lower``
        and ``upper`` ends of its 95% interval, ``p_value``, ``q_value``, the ``n`` patients, their
        ``events``, the ``ph_p_value`` of proportional hazards, and its ``median`` share.
        ``attrs["notes"]`` says how the tables were read.
    """
    from deconv.analysis.survival import hazards  # statsmodels is slow to import.

    log = Log()
    study = Study(
        time=time, event=event, adjust_for=adjust_for, factor=factor, patient=patient, where=where
    )
    found = hazards.survival(read_proportions(proportions, log), metadata, study, log)
    found.table.attrs["notes"] = log.notes
    issue(log.warnings)
    return found.table


def impute(
    mixture: MixtureLike,
    proportions: ProportionsLike,
    *,
    metadata: SheetLike | CellsLike | None = None,
    groupby: str | None = None,
    levels: Sequence[object] | None = None,
    units: str | Sequence[str] = "auto",
    layer: str | None = None,
    progress: bool = False,
    patient: str | None = None,
    where: Sequence[str] | Mapping[str, object] = (),
) -> Imputation:
    """Estimate each cell type's mean expression of every gene, over a cohort.

    Parameters
    ----------
    mixture : path, DataFrame or AnnData
        As for `deconvolve`. Logarithms are undone, and read counts become TPM.
    proportions : Result, DataFrame, AnnData or path
        A result brings its own shares of RNA. A plain table is taken for such shares.
    metadata : path, DataFrame, Series, mapping or AnnData, optional
        Sample information, for the difference between two groups within each cell type.
    groupby : str, optional
        Its column of groups, if there are several columns.
    levels : list, optional
        The two groups, with the reference first.
    units, layer, progress
        As for `deconvolve`. A result's own units are the default.
    patient, where
        As for `compare_groups`.

    Returns
    -------
    Imputation
        With the tables ``expression``, ``standard_errors`` and ``differences``, and ``notes``.
    """
    log = Log()
    found = imputation.impute(
        mixture, proportions, log, metadata=metadata, groupby=groupby,
        levels=levels, units=units, layer=layer, progress=progress, patient=patient, where=where,
    )  # fmt: skip
    issue(log.warnings)
    return found


def read_result(path: FilePath) -> Result:
    """Read a result that was written as h5ad.

    Parameters
    ----------
    path : str or Path
        A file from ``deconv run --output result.h5ad`` or from `Result.write`.

    Returns
    -------
    Result
    """
    return Result(**vars(read_run(path)))
