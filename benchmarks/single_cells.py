"""The figures in docs/single_cells.md. Usage: python benchmarks/single_cells.py [SECTION...]."""

from dataclasses import replace
from typing import Any

import anndata
import pandas as pd
from cohorts import Cohort, data, renormalized, rmse
from measuring import run_sections, show
from tumours import COHORTS, dna, mixture_of

import deconv

BLOOD = ("finotello_gse107572", "hoek_pbmc", "newman_pbmc_gse65133")
OTHER_TISSUES = ("racle_melanoma", "newman_fl_gse65135", "becht_gse64385")
CANCER = "Cancer Epithelial"
_LEUKOCYTES = ["B-cells", "Myeloid", "Plasmablasts", "T-cells"]


def cells(name: str) -> anndata.AnnData:
    """Read the ``blood`` or the ``breast`` tumour."""
    file = {"blood": "hao_pbmc", "breast": "wu_breast_cid4465"}[name]
    return anndata.read_h5ad(data(f"singlecell/{file}.h5ad"))


def built(name: str, **options: str | None) -> deconv.Signature:
    """Build with the defaults."""
    return deconv.tl.build_signature(cells(name), "cell_type", progress=False, **options)


def spelled_out(label: str) -> str:
    """Name a type of blood cell as the cohorts' lineages know it."""
    return label.replace("DC", "Dendritic")


def blood_scores(signature: Any, names: tuple[str, ...] = BLOOD, **options: Any) -> pd.DataFrame:
    """Score against flow cytometry, without the neutrophils that the cells lack."""
    scores = {}
    for name in names:
        cohort = Cohort(data(f"cohorts/{name}"))
        cohort.truth = renormalized(cohort.truth.drop(columns="Neu", errors="ignore"))
        shares = cohort.run(signature, progress=False, **options).proportions
        scores[name] = cohort.score(shares.rename(columns=spelled_out))
    return pd.DataFrame(scores).T


def dna_scores(signature: deconv.Signature, cohort: str) -> pd.Series:
    """Score the breast tumour's signature against purity and leukocyte fraction from DNA."""
    truth = dna(cohort)[["purity", "leukocytes"]]
    run = deconv.deconvolve(mixture_of(cohort), signature, units="counts", progress=False)
    shares = run.proportions.loc[truth.index]
    found = pd.DataFrame({"purity": shares[CANCER], "leukocytes": shares[_LEUKOCYTES].sum(axis=1)})
    found, truth = (own.assign(stroma=1 - own.sum(axis=1, skipna=False)) for own in (found, truth))
    scores = {}
    for name in truth:
        known = truth[[name]].dropna()
        scores |= {f"{name} r": found[name].corr(truth[name]), f"{name} RMSE": rmse(found, known)}
    return pd.Series(
        scores | {"mean cancer": found["purity"].mean(), "mean purity": truth["purity"].mean()}
    )


def blood() -> None:
    """Unmix real blood, and other samples of leukocytes, with single blood cells."""
    signature = built("blood")
    runs = {
        "the defaults": blood_scores(signature),
        "with --batch-correct": blood_scores(signature, batch_correct=True),
        "without the bulk factors": blood_scores(replace(signature, bulk_factors={})),
        "the table without its .json": blood_scores(signature.profiles, fractions="rna"),
        "other tissues": blood_scores(signature, OTHER_TISSUES),
    }
    for title, scores in runs.items():
        scores.loc["mean"] = scores.mean()
        show(f"Blood cells, {title}", scores)


def tumours() -> None:
    """Unmix five kinds of tumour with the cells of one breast tumour."""
    for malignant in (CANCER, None):
        signature = built("breast", malignant=malignant)
        scores = {k: dna_scores(signature, k) for k in COHORTS}
        show(f"Against DNA, with malignant={malignant!r}", pd.DataFrame(scores).T)


def pseudobulks() -> None:
    """Build from half of the cells and unmix the other half, for ten ways of halving."""
    breast = cells("breast")
    breast.obs["merged"] = breast.obs["cell_type"].astype(str).replace("Plasmablasts", "B-cells")
    cases = {
        "blood": (cells("blood"), "cell_type", None),
        "breast tumour": (breast, "cell_type", None),
        "the same, B cells and plasmablasts as one": (breast, "merged", None),
        "and with --malignant": (breast, "merged", CANCER),
    }
    errors = {
        name: [
            deconv.tl.validate_signature(adata, column, malignant=label, seed=seed, progress=False)
            for seed in range(10)
        ]
        for name, (adata, column, label) in cases.items()
    }
    errors = {name: [own.loc["(all)", "rmse"] for own in runs] for name, runs in errors.items()}
    show("Pseudobulks: RMSE", pd.DataFrame(errors).agg(["mean", "min", "max"]).T)


if __name__ == "__main__":
    run_sections(blood, tumours, pseudobulks)
