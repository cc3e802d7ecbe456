"""The one function that every way of using deconv goes through."""

from collections.abc import Sequence
from typing import Any

from deconv.messages import issue
from deconv.options import Options
from deconv.planning import plan
from deconv.result import Result, conclude


def deconvolve(
    mixture: Any,
    signature: Any = "TIL10",
    *,
    method: str = "ssvr",
    fractions: str | None = None,
    rna_content: Any = None,
    lineages: Any = False,
    units: str = "auto",
    signature_units: str | None = None,
    layer: str | None = None,
    gene_matching: str = "resolve",
    gene_map: Any = None,
    orthologues: bool = False,
    drop_genes: Sequence[str] | None = None,
    min_overlap: float | None = None,
    quantile_normalize: bool = False,
    batch_correct: bool = False,
    other: bool = False,
    absolute: str | None = None,
    priors: Sequence[str] = (),
    purity: Any = None,
    tumour_type: str | None = None,
    bootstrap: int = 0,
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
        ``"TIL10"``, ``"LM22"``, a name that you added, or a table of genes by cell types.
    method : {"ssvr", "cibersort", "psvr", "sols", "nnls"}
        How to fit.
    fractions : {"cells", "rna"}, optional
        Shares of what. By default cells, if the signature has RNA contents and the method is not
        ``cibersort``.
    rna_content : path, mapping or Series, optional
        RNA per cell for each cell type, in place of the signature's. May include ``"Other"``.
    lineages : bool, path or mapping
        Report the sums of subtypes: the signature's own lineages, or those given.
    units : str
        ``"auto"``, ``"linear"``, ``"tpm"``, ``"fpkm"``, ``"counts"``, ``"umi"`` (counts that need
        no length correction), ``"log2"``, ``"log2p1"``, ``"ln"``, ``"log1p"``, ``"log10"`` or
        ``"log10p1"``.
    signature_units : str, optional
        ``"linear"``, ``"tpm"`` or one of the logarithms, for a signature that does not say.
    layer : str, optional
        The layer of an AnnData to read in place of ``X``.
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
        Refuse a mixture with less than this share of the signature's genes. By default 0.2.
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
    permutations : int
        The number of random samples, for p-values. Uses the cohort.
    cross_validate : bool
        Choose ``C`` and ``nu`` for each sample by five-fold cross-validation over its genes.
    C, nu : float, optional
        The settings of ``ssvr``. By default 10 and 0.9.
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
    options = {
        name: value for name, value in locals().items() if name not in ("mixture", "signature")
    }
    [result] = fit_methods(mixture, signature, [Options(**options)])
    issue(result.provenance["warnings"])
    return result


def fit_methods(mixture: Any, signature: Any, runs: Sequence[Options]) -> list[Result]:
    """Read a mixture once, and fit it with each method."""
    return [conclude([job.fit()]) for job in plan(mixture, signature, runs)]
