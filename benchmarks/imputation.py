"""The figures on `deconv impute` in docs/expression.md. The tests use this too."""

from functools import cache
from time import process_time
from timeit import timeit

import numpy as np
import pandas as pd
from cohorts import TUMOURS, data, table
from measuring import run_sections, show
from scipy.optimize import nnls
from tumours import cohort_run, mixture_of

import deconv
from deconv.messages import Log
from deconv.prepare.profiles import linear_profiles
from deconv.results.run import lineage_sums

MARKERS = ["EPCAM", "COL1A1", "VWF", "PTPRC", "CD8A", "MS4A1", "CD163"]
SIZES = (15, 20, 40, 75, 150, 296)
DOUBLED = ["Other", "Fibroblasts", "Monocytes and macrophages"]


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


@cache
def tumours(name: str = "coadread", lineages: bool = True) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the TPM of a cohort's genes whose median is above 1, and its shares of RNA."""
    tpm, _ = linear_profiles(mixture_of(name), "counts", Log())
    run = cohort_run(name)
    shares = lineage_sums(run.rna_shares, run.signature.lineages) if lineages else run.rna_shares
    return tpm[tpm.median(axis=1) > 1], shares


@cache
def _levels() -> pd.DataFrame:
    """Return the colorectal tumours' levels. A rare type has none, and counts for nothing."""
    return deconv.impute(*tumours(), units="tpm").expression.fillna(0)


def _random_arms(samples: pd.Index, size: int, random: np.random.Generator) -> pd.Series:
    return pd.Series([0, 1] * size, random.permutation(samples)[: 2 * size], name="arm")


def _tested(tpm: pd.DataFrame, shares: pd.DataFrame, arms: pd.Series) -> pd.DataFrame:
    found = deconv.impute(tpm[arms.index], shares, metadata=arms, units="tpm")
    return found.differences.dropna(subset="p_value")


def null_tests(size: int, rounds: int, n_genes: int = 1000, **cohort: object) -> pd.DataFrame:
    """Compare random groups of real tumours, in other genes each round."""
    (tpm, shares), random = tumours(**cohort), np.random.default_rng(size)
    tables = (
        _tested(tpm.sample(n_genes, random_state=random), shares, arms)
        for arms in (_random_arms(tpm.columns, size, random) for _ in range(rounds))
    )
    return pd.concat(tables, keys=range(rounds), names=["round", None])


def found_doubled(cell_type: str, size: int, rounds: int) -> pd.Series:
    """Double one type's part of 100 among 1,000 genes in one group, and return what is found.

    In ``Other`` they are any genes. In another type, they are among the 500 of which it has the
    largest part.
    """
    (tpm, shares), levels, random = tumours(), _levels(), np.random.default_rng(size)
    parts = np.outer(levels[cell_type], shares[cell_type]) / (levels @ shares.T)
    pool = parts.index if cell_type == "Other" else parts.mean(axis=1).nlargest(500).index
    tables = []
    for _ in range(rounds):
        arms, genes = _random_arms(tpm.columns, size, random), random.choice(pool, 100, False)
        doubled = tpm.loc[genes, arms.index] * (1 + parts.loc[genes, arms.index] * arms)
        rest = tpm.drop(genes).sample(900, random_state=random)[arms.index]
        tests = _tested(pd.concat([doubled, rest]), shares, arms)
        tables.append(tests.assign(is_doubled=tests["gene"].isin(genes)))
    tests = pd.concat(tables).eval("is_own = cell_type == @cell_type")
    own, elsewhere = tests.query("is_own and is_doubled"), tests.query("is_doubled and not is_own")
    findings = tests.query("is_own and q_value < 0.05")
    scores = {f"{name[0]} < 0.05": own[name].lt(0.05).sum() for name in ("p_value", "q_value")}
    scores = {name: count / (100 * rounds) for name, count in scores.items()}
    scores["false among q < 0.05"] = 1 - findings["is_doubled"].mean()
    return pd.Series(scores | {"p < 0.05 in another type": elsewhere["p_value"].lt(0.05).mean()})


def false_findings() -> None:
    """Count small p-values between random groups."""
    cases = {f"{size} a side": (size, {}) for size in SIZES}
    cases["296 a side, 14 types"] = 296, {"lineages": False}
    cases["adrenal tumours, 39 a side"] = 39, {"name": "acc"}
    rates, tested = {}, {}
    for name, (size, cohort) in cases.items():
        tests = null_tests(size, 40, 500, **cohort).reset_index()
        rates[name] = 100 * tests["p_value"].lt(0.05).groupby(tests["cell_type"]).mean()
        tested[name] = tests.groupby("cell_type")["round"].nunique()
    show("Random groups: % of p below 0.05", pd.DataFrame(rates), ".1f")
    show("Of 40 rounds, those in which a type was tested", pd.DataFrame(tested), ".0f")


def power() -> None:
    """Look for genes that were doubled in one cell type."""
    for name in DOUBLED:
        rows = {f"{size} a side": 100 * found_doubled(name, size, 10) for size in SIZES}
        show(f"Doubled in {name}: %", pd.DataFrame(rows).T, ".0f")


def accuracy() -> None:
    """Score rat tissues, simulations and marker genes in tumours."""
    show("Rat tissues", rat_scores())
    rows = {f"{n} samples, {s}": coverage(n, s) for n in (20, 100, 592) for s in (0.2, 0.6)}
    show("Simulated: coverage", pd.DataFrame(rows).T.rename_axis("noise"), ".2f")
    found = deconv.impute(data(TUMOURS), cohort_run("coadread", tumour=True, lineages=True))
    show("592 colorectal tumours: TPM", found.expression.loc[MARKERS].T, ".0f")
    groups = {"metadata": data("tumours/tcga_coadread/patients.tsv"), "groupby": "msi"}
    found = deconv.impute(data(TUMOURS), cohort_run("coadread"), levels=["MSS", "MSI"], **groups)
    silenced = found.differences.query("gene == 'MLH1'").set_index("cell_type").dropna()
    show("MLH1 under MSI", silenced.drop(columns="gene"), ".2g")


def speed() -> None:
    """Measure the processor time for all genes of 592 tumours, from a table in memory."""
    mixture = table(data(TUMOURS)).drop(columns="Entrez_Gene_Id").fillna(0)
    shares = cohort_run("coadread").rna_shares
    arms = _random_arms(shares.index, len(shares) // 2, np.random.default_rng(0))
    work = {
        "levels": lambda: deconv.impute(mixture, shares),
        "with differences": lambda: deconv.impute(mixture, shares, metadata=arms),
        "NNLS": lambda: plain_nnls(mixture, shares),
    }
    seconds = {name: timeit(own, timer=process_time, number=1) for name, own in work.items()}
    show(f"{shares.shape[1]} types: processor seconds", pd.DataFrame([seconds]), ".1f")


if __name__ == "__main__":
    run_sections(false_findings, power, accuracy, speed)
