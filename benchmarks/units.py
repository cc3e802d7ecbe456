"""How safely units are detected on the real cohorts: python benchmarks/units.py [SECTION ...]."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
from cohorts import TUMOURS, data, table
from measuring import run_sections, show

import deconv
from deconv.prepare.genes.nomenclature import nomenclature, species_of
from deconv.prepare.units.evidence.landmarks import Landmarks

# What each table holds, by its source's own account.
FOLDERS = {
    "array": "cohorts/becht_gse64385 cohorts/newman_fl_gse65135 cohorts/newman_pbmc_gse65133 "
    "cohorts/shenorr_rat_gse19830 compartments/hgsoc_array",
    "TPM or FPKM": "cohorts/finotello_gse107572 cohorts/hoek_pbmc cohorts/racle_melanoma "
    "cohorts/petitprez_mouse compartments/roadmap_pure",
    "TPM, exome capture": "counted/imvigor_bladder counted/liu_melanoma",
    "not stated": "cohorts/linsley_gse60424",
    "reads": "tumours/tcga_acc tumours/tcga_chol tumours/tcga_kich tumours/tcga_ucs "
    "compartments/scdc_mix",
}
LOGS = {"log2p1": 2, "log1p": np.e, "log10p1": 10}


def tables() -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Yield each whole transcriptome's name, its kind and its linear values."""
    import anndata

    for kind, folders in FOLDERS.items():
        for folder in map(data, folders.split()):
            values = table(folder / "mixture.tsv.gz")
            yield folder.name, kind, 2**values if folder.name == "hgsoc_array" else values
    yield "tcga_coadread", "reads", table(data(TUMOURS)).drop(columns="Entrez_Gene_Id")
    counts = table(data("cohorts/finotello_gse107572/counts_8samples.tsv.gz"))
    yield "finotello_gse107572, counts", "reads", counts
    for path in sorted(data("singlecell").glob("*.h5ad")):
        cells = anndata.read_h5ad(path).to_df()
        yield f"{path.stem}, pooled", "UMI", cells.groupby(np.arange(len(cells)) % 4).sum().T


def lengths() -> None:
    """Measure the rise with gene length in every sample."""
    rows = {}
    for name, kind, values in tables():
        genes = list(values.index.fillna(""))
        identify = nomenclature(species_of(genes) or "human").identify
        landmarks = Landmarks([identify(gene).key for gene in genes])
        samples = values.to_numpy(float)[landmarks.columns].T
        found = [landmarks.compare(sample[None]).length_bias for sample in samples]
        rows[name] = [kind, len(found), *np.quantile(found, [0.5, 0, 1])]
    columns = ["holds", "samples", "median", "lowest", "highest"]
    show("Length bias", pd.DataFrame(rows, columns).T.rename_axis("cohort"), ".2f")


def bases() -> None:
    """Log four samples of each human cohort, and count what becomes of them."""
    markers, outcomes = deconv.load_signature("LM22").profiles.index, Counter()
    for _, _, values in tables():
        values = values.iloc[:, :4].clip(lower=0).loc[values.index.notna()]
        cut = values[values.index.str.split("|").str[0].isin(markers)]
        if 2 * len(cut) < len(markers):
            continue
        for extent, linear in (("all genes", values), ("LM22's genes", cut)):
            right = deconv.deconvolve(linear, "LM22").proportions
            for log, base in LOGS.items():
                logged = (np.log1p(linear) / np.log(base)).round(4)
                outcomes[f"{log}, {extent}", _outcome(logged, right)] += 1
    columns = ["right", "right, warned", "wrong, warned", "wrong"]
    counts = pd.Series(outcomes).unstack(fill_value=0).reindex(columns=columns, fill_value=0)
    show("Cohorts by outcome", counts)


def _outcome(logged: pd.DataFrame, right: pd.DataFrame) -> str:
    result = deconv.deconvolve(logged, "LM22")
    is_right = (result.proportions - right).abs().max(axis=None) < 0.02
    is_warned = any("is a guess" in warning for warning in result.provenance["warnings"])
    return ("right" if is_right else "wrong") + ", warned" * is_warned


if __name__ == "__main__":
    run_sections(lengths, bases)
