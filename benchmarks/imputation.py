"""The figures on `deconv impute` in docs/findings.md. The tests use this too."""

import numpy as np
import pandas as pd
from cohorts import TUMOURS, data, table
from measuring import in_turns, run_sections, show
from scipy.optimize import nnls
from tumours import cohort_run

import deconv

MARKERS = ["EPCAM", "COL1A1", "VWF", "PTPRC", "CD8A", "MS4A1", "CD163"]


def plain_nnls(mixture: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    """Fit one gene after another."""
    F = shares.loc[mixture.columns].to_numpy()
    return pd.DataFrame([nnls(F, y)[0] for y in mixture.to_numpy()], mixture.index, shares.columns)


def rat_scores() -> pd.DataFrame:
    """Compare with the pure tissues that the mixtures were made of."""
    folder = data("cohorts/shenorr_rat_gse19830")
    mixture, shares, pure = (
        table(folder / n) for n in ("mixture.tsv.gz", "truth.tsv", "pure.tsv.gz")
    )
    tissues = table(folder / "pure_annotations.tsv").iloc[:, 0]
    truth, found = pure.T.groupby(tissues).mean().T, deconv.impute(mixture, shares)
    fits = {"r, deconv": found.expression, "r, NNLS": plain_nnls(mixture, shares)}
    rows = {name: np.log1p(fit).corrwith(np.log1p(truth)) for name, fit in fits.items()}
    rows["within 1.96 standard errors"] = _covered(found, truth)
    return pd.DataFrame(rows).T


def simulated(
    n_samples: int, noise: float, n_genes: int = 2000, n_types: int = 5
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return a mixture, its shares and its types' means. Each type varies from sample to sample."""
    random = np.random.default_rng(0)
    shares = random.dirichlet(np.geomspace(6, 1, n_types), n_samples)
    means = random.lognormal(5, 1.5, (n_genes, 1)) * random.lognormal(0, 1, (n_genes, n_types))
    mixture = sum(
        np.outer(own, share) * random.lognormal(-(noise**2) / 2, noise, (n_genes, n_samples))
        for own, share in zip(means.T, shares.T)
    )
    sizes = {"gene": n_genes, "sample": n_samples, "type": n_types}
    genes, samples, types = ([f"{what} {i}" for i in range(n)] for what, n in sizes.items())
    tables = (mixture, genes, samples), (shares, samples, types), (means, genes, types)
    return tuple(pd.DataFrame(*parts) for parts in tables)


def coverage(n_samples: int, noise: float) -> pd.Series:
    """Return each type's share of true means that are within 1.96 standard errors."""
    mixture, shares, means = simulated(n_samples, noise)
    return _covered(deconv.impute(mixture, shares, units="linear"), means)


def _covered(found: tuple, truth: pd.DataFrame) -> pd.Series:
    return (found.expression - truth).abs().le(1.96 * found.standard_errors).mean()


def accuracy() -> None:
    """Score rat tissues, simulations and marker genes in tumours."""
    show("Rat tissues", rat_scores())
    rows = {f"{n} samples, {s}": coverage(n, s) for n in (20, 100, 592) for s in (0.2, 0.6)}
    show("Simulated: coverage", pd.DataFrame(rows).T.rename_axis("noise"), ".2f")
    found = deconv.impute(data(TUMOURS), cohort_run("coadread", tumour=True, lineages=True))
    show("592 colorectal tumours: TPM", found.expression.loc[MARKERS].T, ".0f")


def speed() -> None:
    """Time all genes of 592 tumours, from a table in memory."""
    mixture = table(data(TUMOURS)).drop(columns="Entrez_Gene_Id").fillna(0)
    for signature in ("TIL10", "LM22"):
        shares = cohort_run("coadread", signature).rna_shares
        work = {"deconv": lambda: deconv.impute(mixture, shares)}  # noqa: B023
        work["NNLS"] = lambda: plain_nnls(mixture, shares)  # noqa: B023
        show(f"{shares.shape[1]} types: seconds", in_turns(work, 3).median().to_frame().T, ".2f")


if __name__ == "__main__":
    run_sections(accuracy, speed)
